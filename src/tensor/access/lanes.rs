//! Walking a `Csr` by rows, and a `Csc` by columns.

use quesadilla_formats::Index;
use quesadilla_formats::layouts::{CompressedLayout, LayoutKind, Orientation, Pattern};
use rayon::prelude::*;

use super::fibre::{Fibre, shared, wrong_format};
use crate::tensor::types::{Csc, Csr, Tensor};
use crate::tensor::view::View;

impl<T, I: Index, O: Orientation> Tensor<CompressedLayout<I, O>, T> {
    /// Each lane in turn, empty ones included: the rows of a `Csr`, or the columns of a `Csc`. Each
    /// step is O(1).
    ///
    /// ```
    /// let a = quesadilla::Csr::<f64>::from_triplets([3, 3], [(0, 0, 1.), (0, 2, 2.), (2, 1, 4.)])?;
    /// let sums: Vec<f64> = a.lanes().map(|row| row.values().iter().sum()).collect();
    /// assert_eq!((&sums[..], a.row(0).crd()), (&[3., 0., 4.][..], &[0, 2][..]));
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    #[inline]
    #[doc(alias = "outer_iterator")]
    pub fn lanes(
        &self,
    ) -> impl ExactSizeIterator<Item = Fibre<'_, T, I>> + DoubleEndedIterator + Clone {
        lanes(&self.pattern, &self.values)
    }

    /// [`lanes`](Self::lanes), in the caller's rayon pool. A small matrix stays on the calling thread.
    pub fn par_lanes(&self) -> impl IndexedParallelIterator<Item = Fibre<'_, T, I>>
    where
        T: Sync,
    {
        par_lanes(&self.pattern, &self.values)
    }

    /// The lane with this `number`. O(1).
    ///
    /// # Panics
    /// If there is no such lane.
    #[inline]
    #[track_caller]
    #[doc(alias = "outer_view")]
    pub fn lane(&self, number: usize) -> Fibre<'_, T, I> {
        lane(&self.pattern, &self.values, number)
    }
}

impl<T, I: Index> Csr<T, I> {
    /// The entries of a `row`. O(1).
    ///
    /// # Panics
    /// If there is no such row.
    #[inline]
    #[track_caller]
    pub fn row(&self, row: usize) -> Fibre<'_, T, I> {
        self.lane(row)
    }
}

impl<T, I: Index> Csc<T, I> {
    /// The entries of a `column`. O(1).
    ///
    /// # Panics
    /// If there is no such column.
    #[inline]
    #[track_caller]
    #[doc(alias = "col")]
    pub fn column(&self, column: usize) -> Fibre<'_, T, I> {
        self.lane(column)
    }
}

/// The arrays and walks of a matrix. Each panics unless the view [is](View::is) of a format that has it.
impl<T, I: Index> View<'_, T, I> {
    /// [`Csr::pos`].
    #[inline]
    #[track_caller]
    pub fn pos(&self) -> &[I] {
        self.compressed().arrays()[0].words()
    }

    /// [`Csr::crd`].
    #[inline]
    #[track_caller]
    pub fn crd(&self) -> &[I] {
        self.compressed().arrays()[1].words()
    }

    /// [`Tensor::lanes`].
    #[inline]
    #[track_caller]
    pub fn lanes(
        &self,
    ) -> impl ExactSizeIterator<Item = Fibre<'_, T, I>> + DoubleEndedIterator + Clone {
        lanes(self.compressed(), self.values)
    }

    /// [`Tensor::par_lanes`].
    #[track_caller]
    pub fn par_lanes(&self) -> impl IndexedParallelIterator<Item = Fibre<'_, T, I>>
    where
        T: Sync,
    {
        par_lanes(self.compressed(), self.values)
    }

    /// [`Tensor::lane`].
    #[inline]
    #[track_caller]
    pub fn lane(&self, number: usize) -> Fibre<'_, T, I> {
        lane(self.compressed(), self.values, number)
    }

    /// [`Csr::row`].
    #[inline]
    #[track_caller]
    pub fn row(&self, row: usize) -> Fibre<'_, T, I> {
        lane(self.pattern_of(LayoutKind::Csr), self.values, row)
    }

    /// [`Csc::column`].
    #[inline]
    #[track_caller]
    pub fn column(&self, column: usize) -> Fibre<'_, T, I> {
        lane(self.pattern_of(LayoutKind::Csc), self.values, column)
    }

    #[inline]
    #[track_caller]
    fn compressed(&self) -> &Pattern<'_> {
        if !self.pattern.outline().kind.is_compressed() {
            wrong_format(&self.pattern, "Csr or Csc");
        }
        &self.pattern
    }

    /// Its pattern, which must have the layout `kind`.
    #[inline]
    #[track_caller]
    pub(in crate::tensor) fn pattern_of(&self, kind: LayoutKind) -> &Pattern<'_> {
        if self.pattern.outline().kind != kind {
            wrong_format(&self.pattern, kind.name());
        }
        &self.pattern
    }
}

#[inline]
fn lanes<'a, T, I: Index>(
    matrix: &'a Pattern<'a>,
    values: &'a [T],
) -> impl ExactSizeIterator<Item = Fibre<'a, T, I>> + DoubleEndedIterator + Clone {
    (0..count(matrix)).map(lane_at(matrix, values))
}

fn par_lanes<'a, T: Sync, I: Index>(
    matrix: &'a Pattern<'a>,
    values: &'a [T],
) -> impl IndexedParallelIterator<Item = Fibre<'a, T, I>> {
    shared(0..count(matrix), values.len()).map(lane_at(matrix, values))
}

#[inline]
#[track_caller]
fn lane<'a, T, I: Index>(
    matrix: &'a Pattern<'a>,
    values: &'a [T],
    number: usize,
) -> Fibre<'a, T, I> {
    let len = count(matrix);
    let axis = matrix.axes().order()[0];
    assert!(number < len, "index {number} is out of bounds for axis {axis} of length {len}");
    lane_at(matrix, values)(number)
}

/// The number of lanes.
#[inline]
fn count(matrix: &Pattern<'_>) -> usize {
    matrix.arrays()[0].len() - 1
}

/// Makes a lane from its number. The arrays are looked up once.
#[inline]
fn lane_at<'a, T, I: Index>(
    matrix: &'a Pattern<'a>,
    values: &'a [T],
) -> impl Fn(usize) -> Fibre<'a, T, I> + Clone {
    let pos = matrix.arrays()[0].words::<I>();
    let crd = matrix.arrays()[1].words();
    move |lane| Fibre::new(lane, &pos[lane..], crd, values)
}
