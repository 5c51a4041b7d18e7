//! Changing the values of a `Csr` or `Csc` while its structure is read.

use std::iter::FusedIterator;
use std::ops::Range;

use quesadilla_formats::Index;
use quesadilla_formats::layouts::{CompressedLayout, Orientation};
use rayon::iter::plumbing::{Consumer, Producer, ProducerCallback, UnindexedConsumer, bridge};
use rayon::prelude::*;

use super::fibre::least_split;
use crate::tensor::types::Tensor;

/// A row of a [`Csr`](crate::Csr) or a column of a [`Csc`](crate::Csc), whose values can be changed.
#[derive(Debug)]
pub struct FibreMut<'a, T, I = u32> {
    coord: usize,
    start: usize,
    crd: &'a [I],
    values: &'a mut [T],
}

impl<T, I: Index, O: Orientation> Tensor<CompressedLayout<I, O>, T> {
    /// `pos`, `crd`, and the values to be changed in place. O(1).
    #[inline]
    pub fn parts_mut(&mut self) -> (&[I], &[I], &mut [T]) {
        let arrays = self.pattern.arrays();
        (arrays[0].words(), arrays[1].words(), &mut self.values)
    }

    /// [`lanes`](Self::lanes), to change the values in place. Each step is O(1).
    ///
    /// ```
    /// let mut a = quesadilla::Csr::<f64>::from_triplets([2, 2], [(0, 0, 1.), (0, 1, 2.), (1, 1, 4.)])?;
    /// let scale = [10., 100.];
    /// for mut row in a.lanes_mut() {
    ///     let left = scale[row.coord()];
    ///     row.iter_mut().for_each(|(column, value)| *value *= left * scale[column]);
    /// }
    /// assert_eq!(a.values(), [100., 2000., 40000.]);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    #[inline]
    #[doc(alias = "outer_iterator_mut")]
    pub fn lanes_mut(
        &mut self,
    ) -> impl ExactSizeIterator<Item = FibreMut<'_, T, I>> + DoubleEndedIterator {
        self.all_lanes()
    }

    /// [`lanes_mut`](Self::lanes_mut), in the caller's rayon pool. A small matrix stays on the
    /// calling thread.
    pub fn par_lanes_mut(&mut self) -> impl IndexedParallelIterator<Item = FibreMut<'_, T, I>>
    where
        T: Send,
    {
        let least = least_split(self.nnz());
        ParallelLanes(self.all_lanes()).with_min_len(least)
    }

    #[inline]
    fn all_lanes(&mut self) -> Lanes<'_, T, I> {
        let (pos, crd, values) = self.parts_mut();
        Lanes { numbers: 0..pos.len() - 1, pos, crd, values }
    }
}

impl<'a, T, I: Index> FibreMut<'a, T, I> {
    /// The number of its row or column. O(1).
    #[inline]
    pub fn coord(&self) -> usize {
        self.coord
    }

    /// The coordinate of each of its entries, in ascending order. O(1).
    #[inline]
    pub fn crd(&self) -> &'a [I] {
        self.crd
    }

    /// The value of each of its entries. O(1).
    #[inline]
    pub fn values(&self) -> &[T] {
        self.values
    }

    /// The value of each of its entries, to be changed. O(1).
    #[inline]
    pub fn values_mut(&mut self) -> &mut [T] {
        self.values
    }

    /// The positions of its entries in the matrix, for arrays that run beside the values. O(1).
    #[inline]
    pub fn positions(&self) -> Range<usize> {
        self.start..self.start + self.crd.len()
    }

    /// The coordinate and the value of each of its entries. Each step is O(1).
    #[inline]
    pub fn iter_mut(
        &mut self,
    ) -> impl ExactSizeIterator<Item = (usize, &mut T)> + DoubleEndedIterator {
        self.crd.iter().map(|coord| coord.as_usize()).zip(self.values.iter_mut())
    }
}

/// Consecutive lanes.
struct Lanes<'a, T, I> {
    numbers: Range<usize>,
    /// The arrays of the whole matrix.
    pos: &'a [I],
    crd: &'a [I],
    /// The values of these lanes alone.
    values: &'a mut [T],
}

impl<'a, T, I: Index> Lanes<'a, T, I> {
    #[inline]
    fn entries(&self, lane: usize) -> Range<usize> {
        self.pos[lane].as_usize()..self.pos[lane + 1].as_usize()
    }

    #[inline]
    fn lane(&self, coord: usize, values: &'a mut [T]) -> FibreMut<'a, T, I> {
        let start = self.pos[coord].as_usize();
        FibreMut { coord, start, crd: &self.crd[start..][..values.len()], values }
    }
}

impl<'a, T, I: Index> Iterator for Lanes<'a, T, I> {
    type Item = FibreMut<'a, T, I>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let lane = self.numbers.next()?;
        let values = self.values.split_off_mut(..self.entries(lane).len())?;
        Some(self.lane(lane, values))
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.numbers.size_hint()
    }
}

impl<T, I: Index> DoubleEndedIterator for Lanes<'_, T, I> {
    #[inline]
    fn next_back(&mut self) -> Option<Self::Item> {
        let lane = self.numbers.next_back()?;
        let values = self.values.split_off_mut(self.values.len() - self.entries(lane).len()..)?;
        Some(self.lane(lane, values))
    }
}

impl<T, I: Index> ExactSizeIterator for Lanes<'_, T, I> {}
impl<T, I: Index> FusedIterator for Lanes<'_, T, I> {}

impl<'a, T: Send, I: Index> Producer for Lanes<'a, T, I> {
    type Item = FibreMut<'a, T, I>;
    type IntoIter = Self;

    fn into_iter(self) -> Self {
        self
    }

    fn split_at(self, count: usize) -> (Self, Self) {
        let Self { numbers, pos, crd, values } = self;
        let middle = numbers.start + count;
        let before = pos[middle].as_usize() - pos[numbers.start].as_usize();
        let (front, back) = values.split_at_mut(before);
        let front = Self { numbers: numbers.start..middle, pos, crd, values: front };
        let back = Self { numbers: middle..numbers.end, pos, crd, values: back };
        (front, back)
    }
}

/// [`Lanes`] for rayon.
struct ParallelLanes<'a, T, I>(Lanes<'a, T, I>);

impl<'a, T: Send, I: Index> ParallelIterator for ParallelLanes<'a, T, I> {
    type Item = FibreMut<'a, T, I>;

    fn drive_unindexed<C: UnindexedConsumer<Self::Item>>(self, consumer: C) -> C::Result {
        bridge(self, consumer)
    }

    fn opt_len(&self) -> Option<usize> {
        Some(self.len())
    }
}

impl<T: Send, I: Index> IndexedParallelIterator for ParallelLanes<'_, T, I> {
    fn len(&self) -> usize {
        self.0.len()
    }

    fn drive<C: Consumer<Self::Item>>(self, consumer: C) -> C::Result {
        bridge(self, consumer)
    }

    fn with_producer<C: ProducerCallback<Self::Item>>(self, callback: C) -> C::Output {
        callback.callback(self.0)
    }
}
