//! The tensor type: a pattern and values.

use std::marker::PhantomData;

use quesadilla_formats::layouts::{
    ByColumn, ByRow, CompressedLayout, CooLayout, CsfLayout, Layout, LcoLayout, Pattern, Types,
};

use super::erase::Computed;

/// What a tensor can store: any `Copy + Send + Sync` type, `()` and complex numbers included.
pub trait Value: Copy + Send + Sync {}

impl<T: Copy + Send + Sync> Value for T {}

/// A sparse tensor with the index layout `L` and values of type `T`. Use it through its aliases:
/// [`Coo`], [`Csr`], [`Csc`], [`Csf`] and [`Lco`].
///
/// # Rules
///
/// - The entries are always sorted in the storage [order](Tensor::order), and free of duplicates.
/// - Stored zeros stay, until [`prune`](Tensor::prune) drops them.
/// - Each axis length and the entry count fit the index type. Their product may be anything.
/// - Time and memory follow the entries, not the axis lengths, except for the `pos` array of a matrix
///   and dense output. On a `Csr` or `Csc`, a stated cost that follows the entries also takes a step
///   for each lane.
/// - If a large allocation is refused, a call that returns a `Result` gives an error, and any other
///   panics.
/// - Threads come from the caller's rayon pool, and small inputs stay on the calling thread.
///   Results are the same, to the bit, at any thread count.
///
/// Two tensors are `==` if their shapes, storage orders and entries are.
//
// Invariants: `pattern` is valid and owns its arrays, its layout and index type are those of `L`,
// and there is a value for each of its entries.
#[derive(Clone, PartialEq, Eq)]
pub struct Tensor<L, T> {
    pub(crate) pattern: Pattern<'static>,
    pub(crate) values: Vec<T>,
    layout: PhantomData<L>,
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
        self.pattern.axes().shape()
    }

    /// The number of axes.
    pub fn rank(&self) -> usize {
        self.pattern.axes().rank()
    }

    /// The storage order: the axis at each level, outermost first.
    pub fn order(&self) -> &[usize] {
        self.pattern.axes().order()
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
        self.pattern.find(coords).map(|entry| &self.values[entry])
    }

    /// [`get`](Self::get), to change the value in place.
    pub fn get_mut(&mut self, coords: &[usize]) -> Option<&mut T> {
        self.pattern.find(coords).map(|entry| &mut self.values[entry])
    }

    /// Where the entry at `coords` lies in [`values`](Self::values), as [`get`](Self::get) finds it.
    #[doc(alias = "nnz_index")]
    pub fn position(&self, coords: &[usize]) -> Option<usize> {
        self.pattern.find(coords)
    }

    /// The layout and the index type, as run-time values.
    pub(crate) const TYPES: Types = Types::of::<L>();

    /// Puts together a valid `pattern` of these types, and a value for each of its entries.
    #[inline]
    pub(crate) fn new(pattern: Pattern<'static>, values: Vec<T>) -> Self {
        let outline = pattern.outline();
        debug_assert_eq!(outline.types(), Self::TYPES);
        debug_assert_eq!(outline.entries, values.len());
        Self { pattern, values, layout: PhantomData }
    }

    /// [`Tensor::new`], for the result of an operation.
    #[inline]
    pub(crate) fn of(computed: Computed<T>) -> Self {
        let (pattern, values) = computed;
        Self::new(pattern, values)
    }
}
