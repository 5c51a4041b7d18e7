//! What the kernels start from: the row of the table that each streamed entry multiplies.

use std::ops::Range;

use quesadilla_formats::{Index, memory};

use super::Scalar;
use super::directory::Span;
use super::expression::Expression;
use super::flatten::Flat;
use super::route::Route;
use crate::plan::order;

/// How many streamed entries ahead a row of the table is fetched.
const LOOKAHEAD: usize = 12;

/// Two flattened operands, matched.
pub(super) struct Products<'a, T, I> {
    pub expression: &'a Expression,
    pub route: &'a Route,
    pub streamed: Flat<'a, T, I>,
    pub table: Flat<'a, T, I>,
    /// The table's row for each streamed entry.
    pub spans: Vec<Span<I>>,
}

impl<T: Scalar, I: Index> Products<'_, T, I> {
    /// The shape of the result.
    pub(super) fn shape(&self) -> Vec<usize> {
        order::picked(&self.expression.lens, &self.expression.output)
    }

    /// The entries of the table that a streamed `entry` multiplies.
    #[inline]
    pub(super) fn span(&self, entry: usize) -> Range<usize> {
        range(self.spans[entry])
    }

    /// The arrays of the inner loops, given the number of each table entry's column.
    pub(super) fn terms<'a>(&'a self, columns: &'a [u64]) -> Terms<'a, T, I> {
        let (factors, values) = (self.streamed.values(), self.table.values());
        Terms { spans: &self.spans, factors, columns, values, swapped: self.route.swapped }
    }
}

/// The products, as slices that a kernel can hold in registers.
#[derive(Clone, Copy)]
pub(super) struct Terms<'a, T, I> {
    spans: &'a [Span<I>],
    factors: &'a [T],
    columns: &'a [u64],
    values: &'a [T],
    swapped: bool,
}

impl<'a, T: Scalar, I: Index> Terms<'a, T, I> {
    /// The columns of the products of a streamed `entry`. They ascend.
    #[inline(always)]
    pub(super) fn columns(self, entry: usize) -> &'a [u64] {
        &self.columns[range(self.spans[entry])]
    }

    /// The products of a streamed `entry`. The first operand's value is always on the left.
    #[inline(always)]
    pub(super) fn products(self, entry: usize) -> impl ExactSizeIterator<Item = T> {
        let (factor, values) = (self.factors[entry], &self.values[range(self.spans[entry])]);
        values.iter().map(move |&value| if self.swapped { value * factor } else { factor * value })
    }

    /// Fetches the ends of the row that an entry soon after `entry` needs.
    #[inline(always)]
    pub(super) fn prefetch_after(self, entry: usize) {
        if let Some(&[start, end]) = self.spans.get(entry + LOOKAHEAD) {
            for at in [start.as_usize(), end.as_usize().wrapping_sub(1)] {
                memory::prefetch(self.columns.as_ptr().wrapping_add(at));
                memory::prefetch(self.values.as_ptr().wrapping_add(at));
            }
        }
    }
}

#[inline(always)]
fn range<I: Index>([start, end]: Span<I>) -> Range<usize> {
    start.as_usize()..end.as_usize()
}
