//! The distributed tensor type.

use std::fmt;
use std::ops::Range;

use quesadilla::{Layout, Tensor};
use quesadilla_engine::typed::TypedView;

use crate::error::Error;
use crate::ownership::Partition;
use crate::team::Team;

/// A sparse tensor in the format `F`, divided among the processes of a [`Team`].
///
/// Each process has a [range](Self::range) of the *leading axis*, the first of the storage order, and a
/// [local](Self::local) tensor of those slices. There the leading coordinate counts from the start of
/// the range, and the others are global: a `Csr` is a block of rows, as in PETSc.
///
/// - The local tensors, end to end, are the whole tensor in storage order. Its entries and values are
///   the same, to the bit, on any number of processes and threads.
/// - Each axis length fits the index type, and so does each local entry count. Their sum need not.
pub struct Distributed<'t, F> {
    pub(super) team: &'t Team,
    pub(super) partition: Partition,
    pub(super) local: F,
}

impl<'t, L: Layout, T> Distributed<'t, Tensor<L, T>> {
    /// Puts the processes' blocks end to end along the leading axis. Nothing is copied or sent, and a
    /// block may have no slices.
    ///
    /// # Errors
    /// If the blocks differ in storage order or in another axis, or the whole axis is beyond the index type.
    pub fn from_local(team: &'t Team, local: Tensor<L, T>) -> Result<Self, Error> {
        let partition = Partition::of_blocks(team, local.view().pattern().outline())?;
        Ok(Self { team, partition, local })
    }

    /// The values of the local tensor, to be changed in place.
    pub fn values_mut(&mut self) -> &mut [T] {
        self.local.values_mut()
    }
}

impl<'t, F> Distributed<'t, F> {
    /// The team that holds it.
    pub fn team(&self) -> &'t Team {
        self.team
    }

    /// This process's slices.
    pub fn local(&self) -> &F {
        &self.local
    }

    /// [`local`](Self::local), without a copy.
    pub fn into_local(self) -> F {
        self.local
    }

    /// The length of each axis of the whole tensor.
    pub fn shape(&self) -> &[usize] {
        self.partition.axes.shape()
    }

    /// The storage order: the axis at each level, outermost first.
    pub fn order(&self) -> &[usize] {
        self.partition.axes.order()
    }

    /// The number of entries on all processes.
    pub fn nnz(&self) -> usize {
        self.partition.entries()
    }

    /// This process's range of the leading axis.
    pub fn range(&self) -> Range<usize> {
        self.ranges()[self.team.process()].clone()
    }

    /// The range of each process. They ascend and cover the axis. Neighbours share a slice only under
    /// [`Ownership::Entries`](crate::Ownership::Entries).
    pub fn ranges(&self) -> &[Range<usize>] {
        &self.partition.ranges
    }

    /// Process `p` has the entries `offsets()[p]..offsets()[p + 1]` of the whole tensor.
    pub fn offsets(&self) -> &[usize] {
        &self.partition.offsets
    }
}

/// What all processes know, without the entries.
impl<F> fmt::Debug for Distributed<'_, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Distributed")
            .field("shape", &self.shape())
            .field("order", &self.order())
            .field("ranges", &self.ranges())
            .field("offsets", &self.offsets())
            .finish_non_exhaustive()
    }
}
