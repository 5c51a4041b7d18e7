//! Sums a row without an accumulator: lists its products, sorts them stably and sums the runs.

use quesadilla_engine::sort::RunSorter;
use quesadilla_engine::tuning::Tuning;
use quesadilla_formats::runtime::{Fallible, memory};

use super::row_sums::RowSums;
use crate::ops::einsum::factor::Factor;
use crate::ops::einsum::matching::products::Terms;
use crate::ops::runs::Runs;

/// The products of a task, whose rows are all sorted in one go.
pub(super) struct ProductSorter<T> {
    columns: RunSorter,
    products: Vec<T>,
}

impl<T: Factor> ProductSorter<T> {
    /// A sorter for so many `columns`.
    pub(super) fn new(columns: u64, tuning: &Tuning) -> Self {
        Self { columns: RunSorter::new(columns, tuning), products: Vec::new() }
    }

    /// Fills in the `sums` of their rows, and returns the number of products.
    pub(super) fn sum(
        &mut self,
        terms: Terms<'_, T>,
        rows: &Runs,
        sums: &mut RowSums<T>,
    ) -> Fallible<usize> {
        let products = &mut self.products;
        let RowSums { rows: task, ends, columns, values } = sums;
        products.clear();
        for row in task.clone() {
            for entry in rows.entries(row) {
                let (their_columns, theirs) = terms.of(entry);
                memory::reserve(columns, theirs.len())?;
                memory::reserve(products, theirs.len())?;
                columns.extend(their_columns.iter().copied());
                products.extend(theirs);
            }
            ends.push(products.len());
        }
        let order = self.columns.sort(columns, ends)?;
        memory::reserve(values, products.len())?;
        values.resize(products.len(), T::zero());
        let sorted = &mut columns[..];
        let totals = &mut values[..];
        let mut start = 0;
        let mut len = 0;
        for end in ends {
            // No column has this number.
            let mut previous = u64::MAX;
            for at in start..*end {
                len += usize::from(sorted[at] != previous);
                previous = sorted[at];
                sorted[len - 1] = previous;
                totals[len - 1] = totals[len - 1] + products[order[at]];
            }
            start = std::mem::replace(end, len);
        }
        columns.truncate(len);
        values.truncate(len);
        Ok(products.len())
    }
}
