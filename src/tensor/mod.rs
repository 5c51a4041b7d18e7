//! The tensor type: a shape, a storage order, a layout and values.

pub(crate) mod assemble;
mod convert;
mod display;
mod duplicates;
mod edit;
mod entries;
pub(crate) mod from;
mod iter;
pub(crate) mod lanes;
mod maps;
mod parts;
pub(crate) mod select;
pub(crate) mod stream;
#[cfg(test)]
mod tests;
mod transpose;
mod walk;

pub use convert::{Convert, Format};
pub use duplicates::Duplicates;
pub use entries::Entries;
pub use iter::{Coords, Iter};
pub use maps::{Assembly, Permutation};
use quesadilla_formats::{
    ByColumn, ByRow, CompressedLayout, CooLayout, CsfLayout, Index, Layout, LcoLayout, MAX_RANK,
    Unpack,
};
pub use walk::{Fibre, Slice};

use crate::Error;
use crate::plan::order;

/// A sparse tensor with the index layout `L` and values of type `T`. Use it through its aliases:
/// [`Coo`], [`Csr`], [`Csc`], [`Csf`] and [`Lco`].
///
/// # Rules
///
/// - The entries are always sorted in the storage [order](Tensor::order), and free of duplicates.
/// - Stored zeros stay, until [`prune`](Tensor::prune) drops them.
/// - Each axis length and the entry count fit the index type. Their product may be anything.
/// - Time and memory follow the entries, not the axis lengths. The exceptions, the `pos` array of a
///   matrix and dense output, are allocated fallibly when a conversion makes them. On a `Csr` or
///   `Csc`, a stated cost that follows the entries also takes a step for each lane.
/// - Threads come from the caller's rayon pool, and small inputs stay on the calling thread.
///   Results are the same, to the bit, at any thread count.
///
/// Two tensors are `==` if their shapes, storage orders and entries are.
//
// Invariants, which unsafe code relies on:
// 1. `order` is a permutation of the axes, and equals `L::ORDER` if there is one.
// 2. `layout` meets the invariants of a layout whose level `l` has the length `shape[order[l]]`.
// 3. There is a value for each entry of `layout`.
#[derive(Clone, PartialEq, Eq)]
pub struct Tensor<L, T> {
    shape: Vec<usize>,
    order: Vec<usize>,
    layout: L,
    values: Vec<T>,
}

/// Coordinate format: a column of coordinates for each axis, beside the values.
///
/// Entry `e` has the coordinate `coords(axis)[e]` on each axis.
pub type Coo<T, I = u32> = Tensor<CooLayout<I>, T>;

/// Compressed sparse rows: a matrix whose row `r` has entries in the columns
/// `crd()[pos()[r]..pos()[r + 1]]`.
pub type Csr<T, I = u32> = Tensor<CompressedLayout<I, ByRow>, T>;

/// Compressed sparse columns: a matrix whose column `c` has entries in the rows
/// `crd()[pos()[c]..pos()[c + 1]]`.
pub type Csc<T, I = u32> = Tensor<CompressedLayout<I, ByColumn>, T>;

/// Compressed sparse fibres: a tree with a level for each axis, whose leaves are the entries.
///
/// Node `n` of level `l - 1` has the children `pos(l)[n]..pos(l)[n + 1]`, at least one, whose
/// coordinates are in `crd(l)`. Level 0 hangs from a single root.
pub type Csf<T, I = u32> = Tensor<CsfLayout<I>, T>;

/// Linearised coordinates: one key for each entry, a mixed-radix number whose digits are the
/// coordinates. The outermost axis is the most significant.
pub type Lco<T, I = u32, K = u64> = Tensor<LcoLayout<I, K>, T>;

impl<L: Layout, T> Tensor<L, T> {
    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The number of axes.
    pub fn rank(&self) -> usize {
        self.shape.len()
    }

    /// The storage order: the axis at each level, outermost first.
    pub fn order(&self) -> &[usize] {
        &self.order
    }

    /// The number of entries, stored zeros included.
    pub fn nnz(&self) -> usize {
        self.values.len()
    }

    /// The value of each entry, in storage order.
    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// The value of each entry, in storage order, to be changed in place.
    pub fn values_mut(&mut self) -> &mut [T] {
        &mut self.values
    }

    /// The value at `coords`, one for each axis, in O(rank · log nnz). It is `None` if no entry is
    /// stored there, or if `coords` is no place in this shape.
    pub fn get(&self, coords: &[usize]) -> Option<&T> {
        self.position(coords).map(|entry| &self.values[entry])
    }

    /// [`get`](Self::get), to change the value in place.
    pub fn get_mut(&mut self, coords: &[usize]) -> Option<&mut T> {
        self.position(coords).map(|entry| &mut self.values[entry])
    }

    fn position(&self, coords: &[usize]) -> Option<usize> {
        if coords.len() != self.rank() || coords.iter().zip(&self.shape).any(|(c, len)| c >= len) {
            return None;
        }
        let mut by_level = [0; MAX_RANK];
        by_level.iter_mut().zip(&self.order).for_each(|(coord, &axis)| *coord = coords[axis]);
        self.layout.find(&by_level[..self.rank()])
    }

    /// Puts a tensor together.
    ///
    /// # Safety
    /// The parts meet the invariants of a tensor.
    pub(crate) unsafe fn new_unchecked(
        shape: Vec<usize>,
        order: Vec<usize>,
        layout: L,
        values: Vec<T>,
    ) -> Self {
        debug_assert_eq!(order::check(&order, shape.len()), Ok(()));
        debug_assert_eq!(layout.unpacker().entries(), values.len());
        Self { shape, order, layout, values }
    }

    /// The coordinates, by level, for a [`Reader`](quesadilla_formats::Reader) to stream.
    pub(crate) fn unpacker(&self) -> impl Unpack<L::Index> + Send {
        self.layout.unpacker()
    }

    /// The length of each level.
    pub(crate) fn lens(&self) -> Vec<usize> {
        order::picked(&self.shape, &self.order)
    }
}

/// Checks that a tensor of this `shape` and so many `entries` can have the index type `I`.
pub(crate) fn check_sizes<I: Index>(shape: &[usize], entries: usize) -> Result<(), Error> {
    if shape.len() > MAX_RANK {
        return Err(Error::RankTooHigh { rank: shape.len() });
    }
    if let Some(axis) = shape.iter().position(|&len| len > I::LIMIT) {
        return Err(Error::AxisTooLong { axis, len: shape[axis], index: I::NAME });
    }
    if entries > I::LIMIT {
        return Err(Error::TooManyEntries { entries, index: I::NAME });
    }
    Ok(())
}

/// The order in which the layout `L` stores a tensor of this `rank`, unless told otherwise.
pub(crate) fn natural_order<L: Layout>(rank: usize) -> Result<Vec<usize>, Error> {
    match L::ORDER {
        None => Ok((0..rank).collect()),
        Some(order) if rank == 2 => Ok(order.to_vec()),
        Some(_) => Err(Error::WrongRank { format: L::NAME, expected: 2, rank }),
    }
}
