//! Walking a `Csr` by rows, and a `Csc` by columns.

use quesadilla_formats::Index;
use quesadilla_formats::layouts::{CompressedLayout, Orientation};
use rayon::prelude::*;

use super::walk::{Fibre, shared};
use crate::tensor::types::{Csc, Csr, Tensor};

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
        (0..self.pos().len() - 1).map(self.lane_at())
    }

    /// [`lanes`](Self::lanes), in the caller's rayon pool. A small matrix stays on the calling thread.
    pub fn par_lanes(&self) -> impl IndexedParallelIterator<Item = Fibre<'_, T, I>>
    where
        T: Sync,
    {
        shared(0..self.pos().len() - 1, self.nnz()).map(self.lane_at())
    }

    /// The lane with this `number`. O(1).
    ///
    /// # Panics
    /// If there is no such lane.
    #[inline]
    #[track_caller]
    #[doc(alias = "outer_view")]
    pub fn lane(&self, number: usize) -> Fibre<'_, T, I> {
        let (axis, len) = (self.order()[0], self.pos().len() - 1);
        assert!(number < len, "index {number} is out of bounds for axis {axis} of length {len}");
        self.lane_at()(number)
    }

    /// Makes a lane from its number. The arrays are looked up once.
    #[inline]
    fn lane_at<'a>(&'a self) -> impl Fn(usize) -> Fibre<'a, T, I> + Clone {
        let (pos, crd, values) = (self.pos(), self.crd(), self.values());
        move |lane| Fibre::new(lane, &pos[lane..], crd, values)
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
