//! Sums a row by the plan of an earlier one.
//!
//! In bands and on grids, most rows have the products of the row before, some columns further on.
//! Each product then falls on the same entry of its row as before, so nothing need be marked or
//! sorted. The products are added in their usual order, and give the same bits.

use std::ops::Range;

use quesadilla_formats::runtime::{Fallible, memory};

use super::row_sums::RowSums;
use crate::ops::einsum::factor::Factor;
use crate::ops::einsum::matching::products::Terms;
use crate::ops::tuning::{TEMPLATE_MISSES, TEMPLATE_PAYBACK, TEMPLATE_PRODUCTS};

/// The plan of a row, and how well it has served.
pub(super) struct Template {
    /// Its products, in order.
    products: Vec<Planned>,
    /// The columns of its entries.
    columns: Vec<u64>,
    /// The rows that it has fitted.
    hits: usize,
    /// The rows since the last of those.
    misses: usize,
    /// After so many misses, another row is taken for the template.
    patience: usize,
}

#[derive(Clone, Copy)]
struct Planned {
    column: u64,
    /// The entry of the row that it is added to.
    slot: usize,
}

impl Template {
    #[inline]
    pub(super) fn new() -> Self {
        let products = Vec::new();
        Self { products, columns: Vec::new(), hits: 0, misses: 0, patience: TEMPLATE_MISSES }
    }

    /// Whether it is worth trying on the next row.
    #[inline]
    pub(super) fn is_promising(&self) -> bool {
        self.misses < TEMPLATE_MISSES && !self.products.is_empty()
    }

    /// Appends the row of some streamed `entries` to `out`, if it fits. Tells whether it did.
    #[inline(always)]
    pub(super) fn apply<T: Factor>(
        &mut self,
        terms: Terms<'_, T>,
        entries: Range<usize>,
        out: &mut RowSums<T>,
    ) -> Fallible<bool> {
        let start = out.values.len();
        memory::reserve(&mut out.values, self.columns.len())?;
        out.values.resize(start + self.columns.len(), T::zero());
        let Some(shift) = self.add_products(terms, entries, &mut out.values[start..]) else {
            out.values.truncate(start);
            return Ok(false);
        };
        memory::reserve(&mut out.columns, self.columns.len())?;
        out.columns.extend(self.columns.iter().map(|column| column.wrapping_add(shift)));
        self.hits += 1;
        self.misses = 0;
        Ok(true)
    }

    /// Adds each product to its planned sum, and gives the distance between the two rows' columns.
    /// It stops at the first product that is not where the plan has it.
    #[inline(always)]
    fn add_products<T: Factor>(
        &self,
        terms: Terms<'_, T>,
        entries: Range<usize>,
        sums: &mut [T],
    ) -> Option<u64> {
        let mut plan = &self.products[..];
        let shift = terms.columns_of(entries.start).first()?.wrapping_sub(plan.first()?.column);
        for entry in entries {
            let row = terms.matches.of(entry);
            let columns = &terms.columns[row.clone()];
            let planned = plan.split_off(..columns.len())?;
            let products = terms.factors.products(entry, row);
            for ((planned, &column), product) in planned.iter().zip(columns).zip(products) {
                if column != planned.column.wrapping_add(shift) {
                    return None;
                }
                sums[planned.slot] = sums[planned.slot] + product;
            }
        }
        plan.is_empty().then_some(shift)
    }

    /// Notes that the row of some streamed `entries` was summed otherwise, and has these `columns`.
    #[inline(always)]
    pub(super) fn note_miss<T: Factor>(
        &mut self,
        terms: Terms<'_, T>,
        entries: Range<usize>,
        columns: &[u64],
    ) -> Fallible {
        self.misses += 1;
        if self.misses < self.patience {
            return Ok(());
        }
        self.learn(&mut entries.flat_map(|entry| terms.columns_of(entry)).copied(), columns)
    }

    /// Becomes the plan of a row, given the column of each of its `products` and of its entries.
    /// Each template that has not paid doubles the wait for the next.
    #[cold]
    #[inline]
    fn learn(&mut self, products: &mut dyn Iterator<Item = u64>, columns: &[u64]) -> Fallible {
        // An odd wait does not keep falling on the edge of a grid.
        let has_paid = self.hits >= TEMPLATE_PAYBACK;
        self.patience = if has_paid { TEMPLATE_MISSES } else { 2 * self.patience + 1 };
        self.hits = 0;
        self.misses = 0;
        self.products.clear();
        self.columns.clear();
        for column in products {
            if self.products.len() == TEMPLATE_PRODUCTS {
                self.products.clear();
                return Ok(());
            }
            let slot = columns.partition_point(|&other| other < column);
            memory::push(&mut self.products, Planned { column, slot })?;
        }
        memory::extend(&mut self.columns, columns)
    }
}
