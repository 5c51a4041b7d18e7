//! One thread's part in a [grouping](super::group). Whether an entry starts a block is as good as
//! random, so no loop here branches on that.

use std::mem::swap;
use std::ops::Range;

use quesadilla_formats::Index;
use quesadilla_formats::layouts::Pattern;
use quesadilla_formats::runtime::{Array, ArrayRef, Fallible, Filler, memory};
use strength_reduce::StrengthReducedU64;

use super::area;
use super::moves::{self, Runs};
use crate::tuning::CELLS_PER_LOOKUP;

/// The blocks of some block rows.
#[derive(Default)]
pub(super) struct Share {
    block_rows: Range<usize>,
    /// Where the blocks of each of them end in `crd`.
    pub ends: Array<'static>,
    /// The block column of each block.
    pub crd: Array<'static>,
}

/// A valid `Csr`, with the width of its indices.
pub(super) struct Rows<'a, W> {
    pos: &'a [W],
    crd: &'a [W],
    height: usize,
    width: usize,
    block_columns: usize,
    /// The width again, to divide by.
    divisor: StrengthReducedU64,
}

impl<'a, W: Index> Rows<'a, W> {
    pub(super) fn of(csr: &'a Pattern<'_>, block: [usize; 2]) -> Self {
        let [height, width] = block;
        Self {
            pos: csr.arrays()[0].words(),
            crd: csr.arrays()[1].words(),
            height,
            width,
            block_columns: csr.axes().len(1) / width,
            divisor: StrengthReducedU64::new(width as u64),
        }
    }

    /// The blocks of these `block_rows`.
    pub(super) fn find(&self, block_rows: &Range<usize>) -> Fallible<Share> {
        let mut ends = memory::with_capacity(block_rows.len())?;
        let mut crd = Vec::new();
        let mut so_far = Vec::new();
        let mut of_row = Vec::new();
        let mut spare = Vec::new();
        for block_row in block_rows.clone() {
            let mut blocks = 0;
            let mut previous: &[W] = &[];
            for row in self.rows(block_row) {
                // The unknowns of one node mostly have the same columns.
                if row.is_empty() || row == previous {
                    continue;
                }
                previous = row;
                let met = self.blocks_met(row, memory::at_least(&mut of_row, row.len())?);
                let room = memory::at_least(&mut spare, blocks + met.len())?;
                blocks = unite(&so_far[..blocks], met, room);
                swap(&mut so_far, &mut spare);
            }
            memory::extend(&mut crd, &so_far[..blocks])?;
            ends.push(W::of_usize(crd.len()));
        }
        Ok(Share { block_rows: block_rows.clone(), ends: ends.into(), crd: crd.into() })
    }

    /// Appends the values of the blocks of a `share`.
    pub(super) fn fill(
        &self,
        share: &Share,
        values: ArrayRef<'_>,
        zero: ArrayRef<'_>,
        out: &mut Filler<'_>,
    ) -> Fallible {
        let area = area([self.height, self.width]);
        let has_table =
            self.block_columns / CELLS_PER_LOOKUP <= self.entries(&share.block_rows).len();
        let mut table = Vec::new();
        let mut scratch = Vec::new();
        let mut start = 0;
        for (block_row, end) in share.block_rows.clone().zip(share.ends.words::<W>()) {
            let blocks = &share.crd.words::<W>()[start..end.as_usize()];
            start = end.as_usize();
            let values = values.slice(self.entries(&(block_row..block_row + 1)));
            if values.len() == blocks.len() * area {
                // Every block is full, so each takes the next few values of every row.
                let offsets = memory::at_least(&mut scratch, self.height)?;
                for (row, offset) in offsets.iter_mut().enumerate() {
                    *offset = row * blocks.len() * self.width;
                }
                let starts = (0..blocks.len()).map(|block| block * self.width);
                moves::gather(values, starts, Runs { offsets, len: self.width, lines: 1 }, out);
                continue;
            }
            let places = memory::at_least(&mut scratch, values.len())?;
            if has_table {
                let ranks = memory::at_least(&mut table, self.block_columns)?;
                for (rank, block_column) in blocks.iter().enumerate() {
                    ranks[block_column.as_usize()] = W::of_usize(rank);
                }
                self.place(block_row, places, |block_column| ranks[block_column].as_usize());
            } else {
                let rank = |sought| blocks.partition_point(|block| block.as_usize() < sought);
                self.place(block_row, places, rank);
            }
            moves::scatter(values, places, zero, blocks.len() * area, out);
        }
        Ok(())
    }

    /// The positions of the entries of some `block_rows`.
    fn entries(&self, block_rows: &Range<usize>) -> Range<usize> {
        let start = |block_row: usize| self.pos[block_row * self.height].as_usize();
        start(block_rows.start)..start(block_rows.end)
    }

    /// The columns of each row of a `block_row`.
    fn rows(&self, block_row: usize) -> impl Iterator<Item = &'a [W]> {
        let crd = self.crd;
        let pos = &self.pos[block_row * self.height..=(block_row + 1) * self.height];
        pos.windows(2).map(move |row| &crd[row[0].as_usize()..row[1].as_usize()])
    }

    #[inline(always)]
    fn block_column(&self, column: W) -> usize {
        (column.as_usize() as u64 / self.divisor) as usize
    }

    /// The block columns that a `row` meets, in a `room` that is as long.
    #[inline(never)]
    fn blocks_met<'r>(&self, row: &[W], room: &'r mut [W]) -> &'r [W] {
        let mut len = 0;
        let mut previous = usize::MAX;
        for &column in row {
            let block_column = self.block_column(column);
            room[len] = W::of_usize(block_column);
            len += usize::from(block_column != previous);
            previous = block_column;
        }
        &room[..len]
    }

    /// Finds the `places` of the entries of a `block_row` among the values of its blocks. `rank`
    /// tells how many of those come before the one in a block column.
    #[inline(never)]
    fn place(&self, block_row: usize, mut places: &mut [usize], rank: impl Fn(usize) -> usize) {
        let width = self.width;
        let area = self.height * width;
        for (row, columns) in self.rows(block_row).enumerate() {
            let of_row = places.split_off_mut(..columns.len()).expect("each entry has a place");
            for (place, &column) in of_row.iter_mut().zip(columns) {
                let block_column = self.block_column(column);
                let inside = column.as_usize() - block_column * width;
                *place = rank(block_column) * area + row * width + inside;
            }
        }
    }
}

/// Writes the union of two ascending lists to `out`, and gives its length.
#[inline(never)]
fn unite<W: Index>(left: &[W], right: &[W], out: &mut [W]) -> usize {
    let mut len = 0;
    let mut on_left = 0;
    let mut on_right = 0;
    while on_left < left.len() && on_right < right.len() {
        let least = left[on_left].min(right[on_right]);
        let is_left = left[on_left] <= right[on_right];
        let is_right = right[on_right] <= left[on_left];
        out[len] = least;
        len += 1;
        on_left += usize::from(is_left);
        on_right += usize::from(is_right);
    }
    let rest = if on_left < left.len() { &left[on_left..] } else { &right[on_right..] };
    out[len..][..rest.len()].copy_from_slice(rest);
    len + rest.len()
}
