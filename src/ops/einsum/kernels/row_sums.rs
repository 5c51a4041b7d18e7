//! The sums of one task.

use std::ops::Range;

use quesadilla_formats::runtime::{Fallible, memory};

/// The entries of some consecutive rows of the result.
pub(super) struct RowSums<T> {
    pub rows: Range<usize>,
    /// Where each row ends.
    pub ends: Vec<usize>,
    /// The number of each entry's column. They ascend within a row.
    pub columns: Vec<u64>,
    pub values: Vec<T>,
}

impl<T> RowSums<T> {
    pub(super) fn new() -> Self {
        Self { rows: 0..0, ends: Vec::new(), columns: Vec::new(), values: Vec::new() }
    }

    /// How many entries and rows it has room for.
    pub(super) fn size(&self) -> usize {
        self.values.capacity().min(self.columns.capacity()) + self.ends.capacity()
    }

    /// Empties it, with room for the ends of these `rows`.
    pub(super) fn reset(&mut self, rows: Range<usize>) -> Fallible {
        self.ends.clear();
        self.columns.clear();
        self.values.clear();
        self.rows = rows;
        memory::reserve(&mut self.ends, self.rows.len())
    }
}
