//! What every layout provides.

use crate::sealed::Sealed;
use crate::{CooLayout, CsfLayout, Defect, Exec, Grouped, Index, Pack, Unpack, repack, vectorised};

/// The index arrays of a format: the `L` of `Tensor<L, T>`.
///
/// Use it as a bound, to write a function for every format. The trait is sealed.
//
// Invariants of every layout, which unsafe code relies on:
// 1. Each coordinate is below the length of its level, and not negative.
// 2. The lengths and the entry count are at most `Index::LIMIT`.
// 3. Entries ascend, level by level. They ascend strictly, except in the middle of an assembly.
pub trait Layout: Sealed + Clone + Eq + Send + Sync + 'static {
    /// The type of coordinates and positions.
    type Index: Index;

    /// The same format with the index type `J`.
    type Indexed<J: Index>: Layout<Index = J>;

    /// The format's name, for messages.
    #[doc(hidden)]
    const NAME: &str;

    /// The only storage order, if the format has just one.
    #[doc(hidden)]
    const ORDER: Option<[usize; 2]> = None;

    /// Whether the format keeps its lower levels as columns, so that [`Layout::from_grouped`]
    /// moves them.
    #[doc(hidden)]
    const COLUMNAR: bool = true;

    /// Adopts a tree, if the format is one.
    #[doc(hidden)]
    #[expect(clippy::type_complexity, reason = "an alias would be public")]
    const FROM_TREE: Option<fn(CsfLayout<Self::Index>) -> Self> = None;

    /// The tree, if the format is one.
    #[doc(hidden)]
    fn as_tree(&self) -> Option<&CsfLayout<Self::Index>> {
        None
    }

    /// Streams the coordinates.
    #[doc(hidden)]
    fn unpacker(&self) -> impl Unpack<Self::Index> + Send;

    /// Starts a layout of `len` entries whose levels have these lengths.
    #[doc(hidden)]
    fn packer(
        lens: &[usize],
        len: usize,
        exec: Exec,
    ) -> Result<impl Pack<Self::Index, Layout = Self> + use<Self>, Defect>;

    /// The position of the entry with these coordinates, given by level and in bounds.
    #[doc(hidden)]
    fn find(&self, coords: &[usize]) -> Option<usize>;

    /// A copy with the index type `J`.
    ///
    /// # Safety
    /// The lengths and the entry count are at most `J::LIMIT`.
    #[doc(hidden)]
    unsafe fn to_index_type<J: Index>(&self, exec: Exec) -> Self::Indexed<J>;

    /// A column for each level, reusing the arrays that are columns already.
    #[doc(hidden)]
    fn into_columns(self, exec: Exec) -> CooLayout<Self::Index>;

    /// Packs columns, reusing those that the format keeps.
    ///
    /// # Safety
    /// `lens` bounds the columns.
    #[doc(hidden)]
    unsafe fn from_columns(
        columns: CooLayout<Self::Index>,
        lens: &[usize],
        exec: Exec,
    ) -> Result<Self, Defect> {
        // SAFETY: the columns ascend, and the caller bounds them.
        unsafe { repack(&columns.unpacker(), lens, exec) }
    }

    /// Packs the result of a histogram pass, reusing the arrays that the format keeps.
    ///
    /// # Safety
    /// `grouped` meets the invariants of a layout with these `lens`.
    #[doc(hidden)]
    unsafe fn from_grouped(
        grouped: Grouped<Self::Index>,
        lens: &[usize],
        exec: Exec,
    ) -> Result<Self, Defect> {
        // SAFETY: the caller's promise.
        unsafe { Self::from_columns(grouped.into_columns(exec), lens, exec) }
    }
}

/// A layout that holds any rank in any storage order: that of `Coo`, `Csf` or `Lco`.
pub trait Reorderable: Layout {}

/// What a validator checks against. Lengths and the entry count must be at most [`Index::LIMIT`].
#[derive(Clone, Copy)]
pub struct Levels<'a> {
    /// The length of each axis.
    pub shape: &'a [usize],
    /// The axis stored at each level.
    pub order: &'a [usize],
    /// The number of values.
    pub entries: usize,
    /// The resources for checking.
    pub exec: Exec,
}

impl Levels<'_> {
    /// The length of each level.
    pub fn lens(&self) -> Vec<usize> {
        self.order.iter().map(|&axis| self.shape[axis]).collect()
    }

    /// Checks that there is one `array` for each level.
    pub fn check_count(&self, array: &'static str, found: usize) -> Result<(), Defect> {
        let expected = self.order.len();
        if found == expected { Ok(()) } else { Err(Defect::ArrayCount { array, expected, found }) }
    }

    /// Checks the length of an `array` of `level`.
    pub fn check_length(
        &self,
        array: &'static str,
        level: usize,
        expected: usize,
        found: usize,
    ) -> Result<(), Defect> {
        if found == expected {
            return Ok(());
        }
        Err(Defect::ArrayLength { array, axis: self.order[level], expected, found })
    }

    /// Checks that `crd` holds coordinates of `level`.
    pub fn check_bounds<I: Index>(&self, level: usize, crd: &[I]) -> Result<(), Defect> {
        let axis = self.order[level];
        let len = self.shape[axis];
        let (zero, end) = (I::default(), I::of_usize(len));
        let outside = move |c: &I| (*c < zero) | (*c >= end);
        let position = self.first(crd.len(), |range| {
            let crd = &crd[range.clone()];
            let any = vectorised!(self.exec.isa, crd.iter().fold(false, |any, c| any | outside(c)));
            any.then(|| crd.iter().position(outside)).flatten().map(|at| range.start + at)
        });
        position.map_or(Ok(()), |position| {
            Err(Defect::OutOfBounds { axis, position, value: crd[position].as_i128(), len })
        })
    }

    /// The defect of a coordinate of `level` that is not above the one before it.
    pub(crate) fn not_ascending<I: Index>(
        &self,
        level: usize,
        crd: &[I],
        position: usize,
    ) -> Defect {
        let axis = self.order[level];
        let (previous, value) = (crd[position - 1].as_usize(), crd[position].as_usize());
        if value == previous {
            Defect::Repeated { axis, position, value }
        } else {
            Defect::Unsorted { axis, position, value, previous }
        }
    }

    /// Checks the entry count of a tensor of rank 0.
    pub(crate) fn check_scalar(&self) -> Result<(), Defect> {
        if self.order.is_empty() && self.entries > 1 {
            return Err(Defect::RepeatedScalar { position: 1 });
        }
        Ok(())
    }

    /// The first finding of `search` over `0..len`, whose shares are searched in parallel.
    pub(crate) fn first<R: Send>(
        &self,
        len: usize,
        search: impl Fn(std::ops::Range<usize>) -> Option<R> + Sync,
    ) -> Option<R> {
        self.exec.map_shares(0..len, |_, share| search(share)).into_iter().flatten().next()
    }
}
