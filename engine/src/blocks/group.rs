//! From sorted rows to blocks: first which blocks there are, and then their values.

use std::ops::Range;

use quesadilla_formats::layouts::Pattern;
use quesadilla_formats::runtime::{Array, ArrayRef, Exec, Fallible, Filler, Stock, memory};
use quesadilla_formats::{Index, by_width};

use super::moves::{self, Runs};
use super::{area, shares};
use crate::tuning;

/// The blocks that hold the entries of a valid `Csr`, whose shape the block divides.
pub(super) struct Grouping<'a> {
    csr: &'a Pattern<'a>,
    block: [usize; 2],
    exec: Exec,
    /// What each thread has found.
    shares: Vec<Share>,
}

/// The blocks of some block rows.
#[derive(Default)]
struct Share {
    block_rows: Range<usize>,
    /// Where the blocks of each of them end in `crd`.
    ends: Array<'static>,
    /// The block column of each block.
    crd: Array<'static>,
}

impl<'a> Grouping<'a> {
    /// Finds the blocks, in O(rows + entries + blocks · rows of a block).
    pub(super) fn new(csr: &'a Pattern<'a>, block: [usize; 2]) -> Fallible<Self> {
        let pos = csr.arrays()[0].as_ref();
        let exec = tuning::exec(csr.outline().entries.max(pos.len()));
        let block_rows = shares(pos, block[0], exec);
        let shares = exec.map(block_rows.len(), &|thread| {
            by_width!(pos.element(), W => Rows::<W>::of(csr, block).find(&block_rows[thread]))
        })?;
        Ok(Self { csr, block, exec, shares })
    }

    /// The number of blocks.
    pub(super) fn blocks(&self) -> usize {
        self.shares.iter().map(|share| share.crd.len()).sum()
    }

    /// The `pos` and the `crd` of the grid.
    pub(super) fn arrays(&self, stock: &mut Stock) -> Fallible<Vec<Array<'static>>> {
        let element = self.csr.outline().index.element;
        let mut sizes = self.sizes(|share| share.ends.len());
        sizes[0] += 1;
        let pos = stock.take_column(0, element, sizes.iter().sum())?;
        let pos = pos.by_parts(self.exec, &sizes, &|thread, out| {
            out.repeat(0, usize::from(thread == 0));
            let before: usize = self.shares[..thread].iter().map(|share| share.crd.len()).sum();
            let ends = &self.shares[thread].ends;
            by_width!(element, W => out.extend(ends.words::<W>().iter().map(|end| end + before as W)));
            Ok(())
        })?;
        let crd = stock.take_column(1, element, self.blocks())?;
        let crd =
            crd.by_parts(self.exec, &self.sizes(|share| share.crd.len()), &|thread, out| {
                out.copy(self.shares[thread].crd.as_ref());
                Ok(())
            })?;
        Ok(vec![pos, crd])
    }

    /// The values of the blocks: the `values` of the entries, and `zero` where there is no entry.
    pub(super) fn values(
        &self,
        values: ArrayRef<'_>,
        zero: ArrayRef<'_>,
        stock: &mut Stock,
    ) -> Fallible<Array<'static>> {
        let sizes = self.sizes(|share| share.crd.len() * area(self.block));
        let blocked = stock.take(values.element(), sizes.iter().sum())?;
        blocked.by_parts(self.exec, &sizes, &|thread, out| {
            let share = &self.shares[thread];
            by_width!(share.crd.element(), W => {
                Rows::<W>::of(self.csr, self.block).fill(share, values, zero, out)
            })
        })
    }

    fn sizes(&self, size: impl Fn(&Share) -> usize) -> Vec<usize> {
        self.shares.iter().map(size).collect()
    }
}

/// The `Csr`, with the width of its indices.
struct Rows<'a, W> {
    pos: &'a [W],
    crd: &'a [W],
    height: usize,
    width: usize,
}

impl<'a, W: Index> Rows<'a, W> {
    fn of(csr: &'a Pattern<'_>, block: [usize; 2]) -> Self {
        let arrays = csr.arrays();
        Self { pos: arrays[0].words(), crd: arrays[1].words(), height: block[0], width: block[1] }
    }

    /// The columns of each row of a `block_row`.
    fn rows(&self, block_row: usize) -> impl Iterator<Item = &'a [W]> {
        let crd = self.crd;
        let pos = &self.pos[block_row * self.height..=(block_row + 1) * self.height];
        pos.windows(2).map(move |row| &crd[row[0].as_usize()..row[1].as_usize()])
    }

    /// The blocks of these `block_rows`.
    fn find(&self, block_rows: &Range<usize>) -> Fallible<Share> {
        let mut ends = memory::with_capacity(block_rows.len())?;
        let mut crd = Vec::new();
        let mut rows = Vec::new();
        for block_row in block_rows.clone() {
            rows.clear();
            for row in self.rows(block_row) {
                // The unknowns of one node mostly have the same columns.
                if !row.is_empty() && rows.last() != Some(&row) {
                    memory::push(&mut rows, row)?;
                }
            }
            self.merge(&mut rows, &mut crd)?;
            ends.push(W::of_usize(crd.len()));
        }
        Ok(Share { block_rows: block_rows.clone(), ends: ends.into(), crd: crd.into() })
    }

    /// Uses up the sorted `rows`, and appends each block column that they meet to `out`.
    fn merge(&self, rows: &mut [&[W]], out: &mut Vec<W>) -> Fallible {
        while let Some(least) = rows.iter().filter_map(|row| row.first().copied()).min() {
            let block_column = least.as_usize() / self.width;
            memory::push(out, W::of_usize(block_column))?;
            let last = (block_column * self.width).saturating_add(self.width - 1);
            for row in rows.iter_mut() {
                let inside = row.iter().take_while(|column| column.as_usize() <= last).count();
                *row = &row[inside..];
            }
        }
        Ok(())
    }

    /// Appends the values of the blocks of a `share`.
    fn fill(
        &self,
        share: &Share,
        values: ArrayRef<'_>,
        zero: ArrayRef<'_>,
        out: &mut Filler<'_>,
    ) -> Fallible {
        let area = area([self.height, self.width]);
        let mut row_starts = Vec::new();
        let mut start = 0;
        for (block_row, end) in share.block_rows.clone().zip(share.ends.words::<W>()) {
            let blocks = &share.crd.words::<W>()[start..end.as_usize()];
            start = end.as_usize();
            let first = self.pos[block_row * self.height].as_usize();
            let values = values.slice(first..self.pos[(block_row + 1) * self.height].as_usize());
            if values.len() < blocks.len() * area {
                let rows = self.rows(block_row).enumerate();
                let places = rows.flat_map(|(row, columns)| self.places(row, columns, blocks));
                moves::scatter(values, places, zero, blocks.len() * area, out);
                continue;
            }
            // Every block is full, so each takes the next few values of every row.
            let offsets = memory::at_least(&mut row_starts, self.height)?;
            for (row, offset) in offsets.iter_mut().enumerate() {
                *offset = row * blocks.len() * self.width;
            }
            let starts = (0..blocks.len()).map(|block| block * self.width);
            moves::gather(values, starts, Runs { offsets, len: self.width }, out);
        }
        Ok(())
    }

    /// Where the entries in these `columns` lie among the values of the `blocks` of their block row,
    /// of which they are this `row`.
    fn places(&self, row: usize, columns: &[W], blocks: &[W]) -> impl Iterator<Item = usize> {
        let mut block = 0;
        columns.iter().map(move |column| {
            let column = column.as_usize();
            while column - blocks[block].as_usize() * self.width >= self.width {
                block += 1;
            }
            let inside = column - blocks[block].as_usize() * self.width;
            (block * self.height + row) * self.width + inside
        })
    }
}
