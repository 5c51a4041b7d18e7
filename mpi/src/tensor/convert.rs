//! A distributed conversion with every choice spelled out, and its shortcuts.

use std::borrow::Cow;
use std::fmt;

use quesadilla::layout::Reorderable;
use quesadilla::{Format, Index, Layout, Tensor, View};
use quesadilla_engine::Origins;
use quesadilla_engine::typed::{TypedMap, TypedView};
use quesadilla_formats::layouts::Types;

use super::distributed::Distributed;
use super::erase::{self, Value, erased};
use super::maps::Permutation;
use crate::error::Error;
use crate::ownership::{Ownership, Partition};
use crate::team::Team;
use crate::untyped::{Conversion, Converted};

/// A conversion being set up, from [`Distributed::convert`] or [`Convert::from_local`].
///
/// If the leading axis stays first and ownership stays, nothing is sent. Otherwise each entry is sent at most once.
///
/// ```no_run
/// # use quesadilla::{Coo, Csf};
/// # use quesadilla_mpi::{Distributed, Error, Ownership};
/// # fn demo(coo: Distributed<'_, Coo<f64>>) -> Result<(), Error> {
/// let by_third_axis = coo.convert().reordered([2, 0, 1]).owned(Ownership::Entries).run::<Csf<f64>>()?;
/// # Ok(()) }
/// ```
#[must_use = "nothing is converted until `run`"]
pub struct Convert<'a, 't, T, I = u32> {
    conversion: Conversion<'a, 't>,
    local: View<'a, T, I>,
}

impl<'a, 't, T: Value, I: Index> Convert<'a, 't, T, I> {
    /// Starts a conversion of blocks in borrowed arrays, such as a solver's own.
    ///
    /// # Errors
    /// As for [`Distributed::from_local`].
    pub fn from_local(team: &'t Team, local: View<'a, T, I>) -> Result<Self, Error> {
        let from = Partition::of_blocks(team, local.pattern().outline())?;
        Ok(Self { conversion: Conversion::new(team, Cow::Owned(from)), local })
    }

    /// Makes axis `k` of the result the axis `order[k]` of the source.
    pub fn transposed(mut self, order: impl AsRef<[usize]>) -> Self {
        self.conversion.axes = Some(order.as_ref().to_vec());
        self
    }

    /// Stores the result in this `order` of its own axes, outermost first.
    ///
    /// Without it, a transposed result is stored in its natural order, and any other keeps the order of
    /// the source. A `Csr` or `Csc` has only one.
    pub fn reordered(mut self, order: impl AsRef<[usize]>) -> Self {
        self.conversion.order = Some(order.as_ref().to_vec());
        self
    }

    /// Gives the result this `ownership`.
    ///
    /// Without it, the ranges stay if the leading axis stays first, unless a split slice has to be reordered.
    /// Otherwise the result is balanced: by `Entries` if the source was, and else by `Slices`.
    pub fn owned(mut self, ownership: Ownership) -> Self {
        self.conversion.ownership = Some(ownership);
        self
    }

    /// Builds the result in the format `F`, in O(rank · local entries) on each process.
    ///
    /// # Errors
    /// If an order is no permutation of the axes, given ranges do not fit the leading axis, or `F`
    /// cannot hold a process's part of the result.
    pub fn run<F: Format<T, I>>(&self) -> Result<Distributed<'t, F>, Error> {
        Ok(self.finish(false)?.0)
    }

    /// [`run`](Self::run), with the [`Permutation`] that takes the source's values to the result's.
    ///
    /// # Errors
    /// As for `run`.
    pub fn run_mapped<F: Format<T, I>>(
        &self,
    ) -> Result<(Distributed<'t, F>, Permutation<'t, I>), Error> {
        self.finish(true).map(|(result, map)| (result, map.expect("it was asked for")))
    }

    fn finish<F: Format<T, I>>(
        &self,
        mapped: bool,
    ) -> Result<(Distributed<'t, F>, Option<Permutation<'t, I>>), Error> {
        let values = erased(self.local.values());
        let kind = Types::of::<F::Layout>().kind;
        let Converted { local, partition, map } =
            self.conversion.run(self.local.pattern(), values, kind, mapped)?;
        let map = map.map(|map| {
            let origins = Origins { sources: map.sources, ..Origins::default() };
            let local = TypedMap::from_origins(origins, map.arriving);
            Permutation { crossing: map.crossing, inputs: values.array.len(), local }
        });
        let local = F::adopt(erase::tensor(local));
        Ok((Distributed { team: self.conversion.team, partition, local }, map))
    }
}

/// The choices made so far.
impl<T, I> fmt::Debug for Convert<'_, '_, T, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Conversion { axes, order, ownership, .. } = &self.conversion;
        f.debug_struct("Convert")
            .field("axes", axes)
            .field("order", order)
            .field("ownership", ownership)
            .finish_non_exhaustive()
    }
}

impl<'t, L: Layout, T: Value> Distributed<'t, Tensor<L, T>> {
    /// Starts a conversion to any format, order and ownership.
    pub fn convert(&self) -> Convert<'_, 't, T, L::Index> {
        Convert {
            conversion: Conversion::new(self.team, Cow::Borrowed(&self.partition)),
            local: self.local.view(),
        }
    }

    /// NumPy's `transpose`, in the same format: axis `k` of the result is axis `order[k]` of this tensor.
    ///
    /// # Errors
    /// As for [`Convert::run`].
    pub fn transposed(&self, order: impl AsRef<[usize]>) -> Result<Self, Error> {
        self.convert().transposed(order).run()
    }

    /// The same tensor, stored and divided in another `order`: what a CP solver keeps for each mode.
    ///
    /// # Errors
    /// As for [`Convert::run`].
    pub fn reordered(&self, order: impl AsRef<[usize]>) -> Result<Self, Error>
    where
        L: Reorderable,
    {
        self.convert().reordered(order).run()
    }
}
