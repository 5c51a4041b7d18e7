//! What the kernels start from: the row of the table that each streamed entry multiplies.

use std::ops::Range;

use quesadilla_formats::layouts::Pattern;
use quesadilla_formats::runtime::{ArrayRef, simd};

use crate::ops::einsum::factor::Factor;
use crate::ops::einsum::planning::expression::Expression;
use crate::ops::tuning::ROW_LOOKAHEAD;

/// The patterns of two flattened operands, matched.
pub(crate) struct Products<'a> {
    pub expression: &'a Expression,
    pub streamed: Indexed<'a>,
    pub table: Indexed<'a>,
    /// How many leading levels of the table make its rows.
    pub shared: usize,
    pub matches: Matches<'a>,
}

/// The pattern of a flattened operand.
#[derive(Clone, Copy)]
pub(crate) struct Indexed<'a> {
    pub pattern: &'a Pattern<'a>,
    /// The index at each of its levels.
    pub indices: &'a [usize],
}

/// The start and the end of the table's row, for each streamed entry. One of the slices is empty,
/// so the bounds check on the first also tells the width.
#[derive(Clone, Copy)]
pub(crate) struct Matches<'a> {
    narrow: &'a [[u32; 2]],
    wide: &'a [[u64; 2]],
}

impl<'a> Matches<'a> {
    /// Those that a directory has looked up.
    #[inline]
    pub(crate) fn new(found: ArrayRef<'a>) -> Self {
        match found.element().size() {
            4 => Self { narrow: found.words().as_chunks().0, wide: &[] },
            _ => Self { narrow: &[], wide: found.words().as_chunks().0 },
        }
    }

    /// The number of streamed entries.
    #[inline]
    pub(crate) fn len(self) -> usize {
        self.narrow.len() + self.wide.len()
    }

    /// The entries of the table that a streamed `entry` multiplies: none, if there is no such entry.
    #[inline(always)]
    pub(crate) fn of(self, entry: usize) -> Range<usize> {
        match self.narrow.get(entry) {
            Some(&[start, end]) => start as usize..end as usize,
            None => self.wide.get(entry).map_or(0..0, |&[start, end]| start as usize..end as usize),
        }
    }

    /// Of at `most` so many entries that follow `entry` at steps of `stride`, how many each meet the
    /// next row of the table, and find it as long.
    #[inline(always)]
    pub(crate) fn meeting_next_rows(self, entry: usize, stride: usize, most: usize) -> usize {
        if self.wide.is_empty() {
            following(&self.narrow[entry..], stride, most)
        } else {
            following(&self.wide[entry..], stride, most)
        }
    }
}

/// [`Matches::meeting_next_rows`], for the first of these `rows`.
#[inline(always)]
fn following<W: Copy + Into<u64>>(rows: &[[W; 2]], stride: usize, most: usize) -> usize {
    let [start, mut end] = rows[0].map(W::into);
    let len = end - start;
    for count in 0..most {
        let [next_start, next_end] = rows[(count + 1) * stride].map(W::into);
        if next_start != end || next_end != end + len {
            return count;
        }
        end = next_end;
    }
    most
}

/// The values of the two operands.
#[derive(Clone, Copy)]
pub(crate) struct Factors<'a, T> {
    pub streamed: &'a [T],
    pub table: &'a [T],
    /// Whether the second operand is the streamed one.
    pub swapped: bool,
}

impl<'a, T: Factor> Factors<'a, T> {
    /// A streamed `entry` times a `row` of the table.
    #[inline(always)]
    pub(crate) fn products(
        self,
        entry: usize,
        row: Range<usize>,
    ) -> impl ExactSizeIterator<Item = T> {
        let factor = self.streamed[entry];
        let values = self.table[row].iter();
        values.map(move |&value| self.product(factor, value))
    }

    /// A `streamed` value times one of the `table`. That of the first operand is on the left.
    #[inline(always)]
    pub(crate) fn product(self, streamed: T, table: T) -> T {
        if self.swapped { table * streamed } else { streamed * table }
    }
}

/// The products, as slices that a kernel can hold in registers.
#[derive(Clone, Copy)]
pub(crate) struct Terms<'a, T> {
    pub matches: Matches<'a>,
    pub factors: Factors<'a, T>,
    /// The number of each table entry's column.
    pub columns: &'a [u64],
}

impl<'a, T: Factor> Terms<'a, T> {
    /// The columns of the products of a streamed `entry`, which ascend.
    #[inline(always)]
    pub(crate) fn columns_of(self, entry: usize) -> &'a [u64] {
        &self.columns[self.matches.of(entry)]
    }

    /// Those columns, and the products. It also fetches the ends of the row that an entry soon after needs.
    #[inline(always)]
    pub(crate) fn of(self, entry: usize) -> (&'a [u64], impl ExactSizeIterator<Item = T>) {
        let row = self.matches.of(entry);
        let later = self.matches.of(entry + ROW_LOOKAHEAD);
        for at in [later.start, later.end.wrapping_sub(1)] {
            simd::prefetch(simd::address(self.columns, at));
            simd::prefetch(simd::address(self.factors.table, at));
        }
        (&self.columns[row.clone()], self.factors.products(entry, row))
    }
}
