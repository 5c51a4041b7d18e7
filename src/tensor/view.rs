//! The view type: a tensor of any format, in borrowed arrays.

use std::marker::PhantomData;
use std::sync::Arc;

use quesadilla_engine::check::{Checked, outline};
use quesadilla_engine::typed::TypedView;
use quesadilla_formats::Index;
use quesadilla_formats::layouts::{Layout, LayoutKind, Pattern, Types};
use quesadilla_formats::runtime::Array;

use super::build::column;
use super::convert::Format;
use super::lent::Lent;
use super::types::Tensor;
use crate::error::{self, Error};

/// A tensor of any format whose arrays are borrowed: those of a [`Tensor`], of another crate's
/// matrix, or your own. It keeps the [rules](Tensor#rules) of a tensor.
///
/// A view can be converted, iterated, stacked, written to a file and be an operand. A clone is O(1).
///
/// ```
/// use quesadilla::{Csr, View};
///
/// let (pos, crd, values) = ([0, 2, 3], [0, 2, 1], [1., 2., 3.]);
/// let a = View::csr([2, 3], &pos, &crd, &values)?;
/// let mut at: Csr<f64> = a.convert().transposed([1, 0]).run()?;
/// assert_eq!(at.get(&[2, 0]), Some(&2.));
/// a.convert().transposed([1, 0]).run_into(&mut at)?; // in the arrays that `at` has
/// # Ok::<(), quesadilla::Error>(())
/// ```
//
// Invariants: the index type of `pattern` is `I`, and there is a value for each of its entries.
pub struct View<'a, T, I = u32> {
    pub(crate) pattern: Lent<'a>,
    pub(crate) values: &'a [T],
    index: PhantomData<I>,
}

impl<L: Layout, T> Tensor<L, T> {
    /// Lends this tensor, in O(1).
    #[inline]
    pub fn view(&self) -> View<'_, T, L::Index> {
        View { pattern: Lent::Tensor(&self.pattern), values: &self.values, index: PhantomData }
    }
}

impl<'a, L: Layout, T> From<&'a Tensor<L, T>> for View<'a, T, L::Index> {
    fn from(tensor: &'a Tensor<L, T>) -> Self {
        tensor.view()
    }
}

impl<'a, T, I> From<&View<'a, T, I>> for View<'a, T, I> {
    fn from(view: &Self) -> Self {
        view.clone()
    }
}

impl<'a, T, I: Index> View<'a, T, I> {
    /// The view of a caller's arrays, listed as [`Checked::from_parts`] wants them.
    pub(crate) fn checked(
        kind: LayoutKind,
        shape: &[usize],
        order: Option<&[usize]>,
        pos: Vec<Array<'a>>,
        crd: Vec<Array<'a>>,
        values: &'a [T],
    ) -> Result<Self, Error> {
        let outline = outline(Types { kind, index: I::INDEX_TYPE }, shape, order, values.len())?;
        Ok(Self::from_checked(Checked::from_parts(outline, pos, crd)?, values))
    }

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
    pub fn values(&self) -> &'a [T] {
        self.values
    }

    /// [`Coo::coords`](crate::Coo::coords).
    ///
    /// # Panics
    /// Unless it [is](Self::is) a view of a `Coo` that has this axis.
    #[track_caller]
    pub fn coords(&self, axis: usize) -> &[I] {
        column(self.pattern_of(LayoutKind::Coo), axis).words()
    }

    /// The value at `coords`, as [`Tensor::get`] finds it.
    pub fn get(&self, coords: &[usize]) -> Option<&'a T> {
        self.pattern.find(coords).map(|entry| &self.values[entry])
    }

    /// Where the entry at `coords` lies in [`values`](Self::values), as [`Tensor::get`] finds it.
    pub fn position(&self, coords: &[usize]) -> Option<usize> {
        self.pattern.find(coords)
    }

    /// Whether its arrays are those of the format `F`, so that it can be walked as an `F` can.
    ///
    /// ```
    /// use quesadilla::{Csc, Csr, View};
    ///
    /// let a = View::csr([2, 3], &[0, 2, 3], &[0, 2, 1], &[1., 2., 3.])?;
    /// assert!(a.is::<Csr<f64>>() && !a.is::<Csc<f64>>());
    /// assert_eq!(a.row(0).crd(), [0, 2]);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    pub fn is<F: Format<T, I>>(&self) -> bool {
        self.pattern.outline().kind == F::Layout::LAYOUT_KIND
    }

    /// The same coordinates with other `values`, in O(1): the arrays are not checked again.
    ///
    /// # Errors
    /// Unless there is a value for each entry.
    pub fn with_values<U>(&self, values: &'a [U]) -> Result<View<'a, U, I>, Error> {
        error::check_len("values", self.nnz(), values.len())?;
        Ok(View { pattern: self.pattern.clone(), values, index: PhantomData })
    }
}

impl<'a, T, I: Index> TypedView<'a, T> for View<'a, T, I> {
    fn pattern(&self) -> &Pattern<'a> {
        &self.pattern
    }

    fn from_checked(pattern: Checked<'a>, values: &'a [T]) -> Self {
        let outline = pattern.outline();
        assert!(outline.index == I::INDEX_TYPE && outline.entries == values.len());
        Self { pattern: Lent::Checked(Arc::new(pattern)), values, index: PhantomData }
    }
}

impl<T, I> Clone for View<'_, T, I> {
    fn clone(&self) -> Self {
        Self { pattern: self.pattern.clone(), ..*self }
    }
}
