//! Counts, sums and reductions over axes.
//!
//! Each of the three routes folds a group of entries left to right, in storage order, so the
//! choice among them never shows in the result.

#[cfg(test)]
mod tests;

use std::ops::Add;

use quesadilla_formats::{CooLayout, Index, Layout, Reader, marks, memory};

use crate::plan::order;
use crate::tensor::select::Selection;
use crate::tensor::stream::Request;
use crate::tuning::{self, Tuning};
use crate::{Coo, Duplicates, Error, Tensor, Value};

/// One thread fills a table about as fast as so many sort the entries.
const TABLE_THREADS: usize = 8;
/// How many times a table may outgrow the nearest caches. Its misses overlap, so they cost little.
const TABLE_OVERFLOW: usize = 8;

impl<L: Layout, T: Value> Tensor<L, T> {
    /// Sums over `axes`, as NumPy's `sum` does: the result has the other axes, and an entry
    /// wherever there was one to add. It is [`reduce_over`](Self::reduce_over) with `+`.
    ///
    /// ```
    /// let a = quesadilla::Csr::<f64>::from_entries(&[2, 3], vec![vec![0, 0, 1], vec![0, 2, 2]], vec![1., 2., 4.])?;
    /// let columns = a.sum_over([0])?;
    /// assert_eq!((columns.coords(0), columns.values()), (&[0, 2][..], &[1., 6.][..]));
    /// assert_eq!(a.sum_over([0, 1])?.get(&[]), Some(&7.));
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `axes` names an axis twice, or one that the tensor lacks.
    pub fn sum_over(&self, axes: impl AsRef<[usize]>) -> Result<Coo<T, L::Index>, Error>
    where
        T: Add<Output = T>,
    {
        self.reduce_over(axes, T::add)
    }

    /// Merges the entries that differ only in `axes` with `reduce(so_far, next)`. The result has
    /// the other axes, and is stored in its natural order.
    ///
    /// Only stored entries take part. They are met left to right, in storage order, so `reduce`
    /// need not be associative. It takes O(rank · nnz) time and memory, whatever the shape, and
    /// sorts nothing if the other axes lead the storage order.
    ///
    /// ```
    /// let a = quesadilla::Csr::<f64>::from_entries(&[2, 3], vec![vec![0, 0, 1], vec![0, 2, 2]], vec![1., 2., -4.])?;
    /// assert_eq!(a.reduce_over([1], f64::max)?.values(), [2., -4.]);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `axes` names an axis twice, or one that the tensor lacks.
    pub fn reduce_over(
        &self,
        axes: impl AsRef<[usize]>,
        reduce: impl Fn(T, T) -> T + Sync,
    ) -> Result<Coo<T, L::Index>, Error> {
        self.fold_over(axes.as_ref(), self.values(), |first| first, reduce)
    }

    /// Counts the entries over `axes`, stored zeros included: a count for each slice or fibre along
    /// them that is not empty. It costs no more than [`reduce_over`](Self::reduce_over).
    ///
    /// ```
    /// let coords = vec![vec![0, 0, 2], vec![1, 1, 3], vec![0, 1, 1]];
    /// let t = quesadilla::Csf::<f64>::from_entries(&[3, 4, 2], coords, vec![0., 2., 4.])?;
    /// let slices = t.count_over([1, 2])?;
    /// assert_eq!((slices.coords(0), slices.values()), (&[0, 2][..], &[2, 1][..]));
    /// assert_eq!(t.count_over([2])?.get(&[0, 1]), Some(&2));
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `axes` names an axis twice, or one that the tensor lacks.
    pub fn count_over(&self, axes: impl AsRef<[usize]>) -> Result<Coo<usize, L::Index>, Error> {
        self.fold_over(axes.as_ref(), &vec![(); self.nnz()], |()| 1, |count, ()| count + 1)
    }

    /// Folds `values`, one for each entry, over `axes`.
    fn fold_over<U: Value, V: Value>(
        &self,
        axes: &[usize],
        values: &[U],
        first: impl Fn(U) -> V + Sync,
        next: impl Fn(V, U) -> V + Sync,
    ) -> Result<Coo<V, L::Index>, Error> {
        order::check_axes(axes, self.rank())?;
        let kept: Vec<_> = (0..self.rank()).filter(|axis| !axes.contains(axis)).collect();
        let fold = |run: &[U]| run[1..].iter().copied().fold(first(run[0]), &next);
        if self.order()[..kept.len()].iter().all(|axis| kept.contains(axis)) {
            return self.fold_runs(&kept, values, fold);
        }
        if let Some(cells) = self.table_size::<V>(&kept) {
            return self.fold_in_table(&kept, cells, values, |so_far, value| match so_far {
                Some(so_far) => next(so_far, value),
                None => first(value),
            });
        }
        let folded = self.order().iter().filter(|axis| axes.contains(axis));
        let order: Vec<_> = kept.iter().chain(folded).copied().collect();
        let request = Request::stored_in(&order);
        let grouped: Coo<U, L::Index> = self.with_stream(|all| all.collect(values, request))?;
        grouped.fold_runs(&kept, grouped.values(), fold)
    }

    /// Folds each run of entries that agree in the `kept` axes, which lead the storage order.
    fn fold_runs<U: Value, V: Value>(
        &self,
        kept: &[usize],
        values: &[U],
        fold: impl Fn(&[U]) -> V + Sync,
    ) -> Result<Coo<V, L::Index>, Error> {
        let (source, levels) = (self.unpacker(), kept.len());
        let runs = Selection::run_starts(tuning::exec(self.nnz()), &source, levels);
        let values = runs.map_runs(|run| fold(&values[run]));
        let order = self.order()[..levels].iter().map(|&axis| order::level_of(kept, axis));
        // SAFETY: the runs' leading levels ascend strictly, and each run has a value.
        let result = unsafe {
            let layout: CooLayout<_> = runs.layout(&source, &self.lens()[..levels])?;
            Coo::new_unchecked(order::picked(self.shape(), kept), order.collect(), layout, values)
        };
        if result.order().is_sorted() {
            return Ok(result);
        }
        result.try_reordered(Vec::from_iter(0..levels))
    }

    /// The number of places in the `kept` axes, if a table of them beats sorting the entries.
    fn table_size<V>(&self, kept: &[usize]) -> Option<usize> {
        let tuning = Tuning::get();
        let cells =
            kept.iter().try_fold(1, |cells, &axis| self.shape()[axis].checked_mul(cells))?;
        let small = (1..=self.nnz()).contains(&cells)
            && cells.saturating_mul(size_of::<Option<V>>()) / TABLE_OVERFLOW <= tuning.cached_bytes;
        (small && tuning.exec(self.nnz()).threads <= TABLE_THREADS).then_some(cells)
    }

    /// Folds each entry into a table of so many `cells`, one for each place in the `kept` axes.
    fn fold_in_table<U: Value, V: Value>(
        &self,
        kept: &[usize],
        cells: usize,
        values: &[U],
        step: impl Fn(Option<V>, U) -> V,
    ) -> Result<Coo<V, L::Index>, Error> {
        let (source, exec) = (self.unpacker(), tuning::exec(self.nnz()));
        let shape = order::picked(self.shape(), kept);
        let levels = order::picked(&order::inverse(self.order()), kept);
        let wanted = marks::at(levels.iter().copied());
        let (mut reader, mut places) = (Reader::new(&source, exec.isa), Vec::new());
        let mut table = memory::with_capacity(cells);
        table.resize(cells, None);
        for range in exec.blocks(0..self.nnz()) {
            let block = reader.read_levels(range.clone(), wanted);
            places.clear();
            places.resize(range.len(), 0);
            for (&level, len) in levels.iter().zip(&shape) {
                let digits = places.iter_mut().zip(block.level(level));
                digits.for_each(|(place, coord)| *place = *place * len + coord.as_usize());
            }
            for (&place, &value) in places.iter().zip(&values[range]) {
                table[place] = Some(step(table[place], value));
            }
        }
        let mut places: Vec<_> = (0..cells).filter(|&place| table[place].is_some()).collect();
        let mut coords = vec![Vec::new(); shape.len()];
        for (column, len) in coords.iter_mut().zip(&shape).rev() {
            column.extend(places.iter().map(|place| L::Index::of_usize(place % len)));
            places.iter_mut().for_each(|place| *place /= len);
        }
        let values = table.into_iter().flatten().collect();
        Coo::from_entries_with(&shape, coords, values, Duplicates::error())
    }
}
