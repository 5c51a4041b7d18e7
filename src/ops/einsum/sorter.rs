//! Sums a row without an accumulator: lists its products, sorts them stably and sums the runs.

use quesadilla_formats::Index;

use super::Scalar;
use super::flatten::Rows;
use super::products::Terms;
use super::rowwise::Summer;
use super::sink::Batch;
use crate::sort::RunSorter;
use crate::tuning::Tuning;

/// The products of a task, whose rows are all sorted in one go.
pub(super) struct Sorter<T> {
    columns: RunSorter,
    products: Vec<T>,
    /// Where the products of each row end.
    ends: Vec<usize>,
}

impl<T: Scalar> Sorter<T> {
    /// A sorter for so many `columns`.
    pub(super) fn new(columns: u64, tuning: &Tuning) -> Self {
        Self { columns: RunSorter::new(columns, tuning), products: Vec::new(), ends: Vec::new() }
    }

    /// How many products the last batch had.
    pub(super) fn products(&self) -> usize {
        self.products.len()
    }
}

impl<T: Scalar, I: Index> Summer<T, I> for Sorter<T> {
    fn sum(&mut self, terms: Terms<'_, T, I>, rows: &Rows<I>, batch: &mut Batch<T>) {
        let Self { columns, products, ends } = self;
        products.clear();
        ends.clear();
        for row in batch.rows.clone() {
            for entry in rows.entries(row) {
                terms.prefetch_after(entry);
                batch.columns.extend(terms.columns(entry).iter().copied());
                products.extend(terms.products(entry));
            }
            ends.push(products.len());
        }
        let order = columns.sort(&mut batch.columns, ends);
        batch.values.resize(products.len(), T::zero());
        let (sorted, sums) = (&mut batch.columns[..], &mut batch.values[..]);
        let (mut start, mut len) = (0, 0);
        for &end in &*ends {
            // No column has this number.
            let mut previous = u64::MAX;
            for at in start..end {
                len += usize::from(sorted[at] != previous);
                previous = sorted[at];
                sorted[len - 1] = previous;
                sums[len - 1] = sums[len - 1] + products[order[at]];
            }
            batch.ends.push(len);
            start = end;
        }
        batch.columns.truncate(len);
        batch.values.truncate(len);
    }
}
