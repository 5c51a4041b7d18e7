//! From blocks whose order is known to the arrays of a result. Each is written once, from left to
//! right.

use std::ops::Range;

use quesadilla_formats::layouts::{LayoutKind, Pattern, pos};
use quesadilla_formats::runtime::{Array, ArrayRef, Exec, Fallible, Filler, Stock, memory, simd};
use quesadilla_formats::{Index, by_width};

use super::moves::{self, Runs};
use super::{area, shares};
use crate::tuning::{self, BLOCK_BATCH, BLOCK_LOOKAHEAD};

/// Stored blocks, listed by block row or by block column.
pub(super) struct Listed<'a> {
    /// The grid as a `Csr` or a `Csc`. Its coordinates are in bounds.
    pub grid: &'a Pattern<'a>,
    /// Which stored block each of its entries is, unless they are stored in this order.
    pub sources: Option<ArrayRef<'a>>,
    pub block: [usize; 2],
    pub values: ArrayRef<'a>,
}

impl Listed<'_> {
    /// The `pos` and `crd` of the values, in the layout of the grid.
    pub(super) fn expanded_arrays(&self, stock: &mut Stock) -> Fallible<Vec<Array<'static>>> {
        let element = self.grid.outline().index.element;
        let exec = self.exec();
        let shares = shares(self.pos(), 1, exec);

        let mut sizes = Vec::from_iter(shares.iter().map(|lanes| lanes.len() * self.lines()));
        sizes[0] += 1;
        let pos = stock.take_column(0, element, sizes.iter().sum())?;
        let pos = pos.by_parts(exec, &sizes, &|thread, out| {
            out.repeat(0, usize::from(thread == 0));
            by_width!(element, W => self.append_ends::<W>(shares[thread].clone(), out));
            Ok(())
        })?;

        let crd = stock.take_column(1, element, self.values.len())?;
        let crd = crd.by_parts(exec, &self.values_in(&shares), &|thread, out| {
            by_width!(element, W => self.append_crd::<W>(shares[thread].clone(), out));
            Ok(())
        })?;
        Ok(vec![pos, crd])
    }

    /// The values, in the order of [`Listed::expanded_arrays`].
    pub(super) fn expanded_values(&self, stock: &mut Stock) -> Fallible<Array<'static>> {
        let expanded = stock.take(self.values.element(), self.values.len())?;
        if self.values.is_empty() {
            return Ok(expanded.finish());
        }
        let [height, width] = self.block;
        let is_by_row = self.grid.outline().kind == LayoutKind::Csr;
        let offsets = if is_by_row { row_starts(self.block)? } else { by_column(self.block)? };
        let runs = match is_by_row {
            true => Runs { offsets: &offsets, len: width, lines: height },
            false => Runs { offsets: &offsets, len: 1, lines: width },
        };
        let shares = shares(self.pos(), 1, self.exec());
        expanded.by_parts(self.exec(), &self.values_in(&shares), &|thread, out| {
            for lane in shares[thread].clone() {
                let blocks = pos::children(self.pos(), lane);
                self.prefetch_after(&blocks);
                self.gather(blocks, runs, out);
            }
            Ok(())
        })
    }

    /// The values of each block in turn, column by column.
    pub(super) fn transposed_values(&self, stock: &mut Stock) -> Fallible<Array<'static>> {
        let transposed = stock.take(self.values.element(), self.values.len())?;
        if self.values.is_empty() {
            return Ok(transposed.finish());
        }
        let area = area(self.block);
        let offsets = by_column(self.block)?;
        let exec = self.exec().with_block(BLOCK_BATCH);
        let blocks = self.grid.outline().entries;
        let sizes = Vec::from_iter(exec.share_sizes(blocks).iter().map(|blocks| blocks * area));
        transposed.by_parts(exec, &sizes, &|thread, out| {
            for batch in exec.blocks(exec.share(blocks, thread)) {
                self.prefetch_after(&batch);
                self.gather(batch, Runs { offsets: &offsets, len: 1, lines: 1 }, out);
            }
            Ok(())
        })
    }

    /// The position among the stored values of an `entry` of the expanded `Csr`.
    pub(super) fn stored_position(&self, entry: usize) -> usize {
        let area = area(self.block);
        let width = self.block[1];
        let blocks = pos::children(self.pos(), pos::parent(self.pos(), entry / area, 0));
        let in_block_row = entry - blocks.start * area;
        let row = in_block_row / (blocks.len() * width);
        let in_row = in_block_row % (blocks.len() * width);
        let listed = blocks.start + in_row / width;
        let stored = self.sources.map_or(listed, |sources| sources.index(listed));
        stored * area + row * width + in_row % width
    }

    fn pos(&self) -> ArrayRef<'_> {
        self.grid.arrays()[0].as_ref()
    }

    /// How many *lines*, which are lanes of the result, one lane of the grid makes.
    fn lines(&self) -> usize {
        self.block[self.grid.axes().order()[0]]
    }

    /// How many values one block has in a line.
    fn span(&self) -> usize {
        self.block[self.grid.axes().order()[1]]
    }

    fn exec(&self) -> Exec {
        tuning::exec(self.values.len().max(self.pos().len()))
    }

    /// The number of values in each of these `shares` of the lanes.
    fn values_in(&self, shares: &[Range<usize>]) -> Vec<usize> {
        let blocks =
            |lanes: &Range<usize>| self.pos().index(lanes.end) - self.pos().index(lanes.start);
        shares.iter().map(|lanes| blocks(lanes) * area(self.block)).collect()
    }

    /// Appends where each line of these `lanes` ends.
    fn append_ends<W: Index>(&self, lanes: Range<usize>, out: &mut Filler<'_>) {
        let lines = self.lines();
        let span = self.span();
        for lane in self.pos().words::<W>()[lanes.start..=lanes.end].windows(2) {
            let start = lane[0].as_usize() * lines * span;
            let len = (lane[1].as_usize() - lane[0].as_usize()) * span;
            out.extend((0..lines).map(|line| W::of_usize(start + (line + 1) * len)));
        }
    }

    /// Appends the coordinates along each line of these `lanes`.
    fn append_crd<W: Index>(&self, lanes: Range<usize>, out: &mut Filler<'_>) {
        let lines = self.lines();
        let span = self.span();
        let crd = self.grid.arrays()[1].words::<W>();
        for lane in lanes {
            let before = out.written().len();
            let coords = &crd[pos::children(self.pos(), lane)];
            // With a span that is known to the compiler, a block takes a store or two.
            match span {
                2 => append_spans(coords, 2, out),
                3 => append_spans(coords, 3, out),
                _ => append_spans(coords, span, out),
            }
            let first_line = out.written().slice(before..out.written().len());
            for _ in 1..lines {
                out.copy(first_line);
            }
        }
    }

    /// Appends the `runs` of each of these listed `blocks`.
    #[inline]
    fn gather(&self, blocks: Range<usize>, runs: Runs<'_>, out: &mut Filler<'_>) {
        let area = area(self.block);
        let Some(sources) = self.sources else {
            return moves::gather(self.values, blocks.map(|block| block * area), runs, out);
        };
        by_width!(sources.element(), W => {
            let starts = sources.words::<W>()[blocks].iter().map(|&block| block as usize * area);
            moves::gather(self.values, starts, runs, out);
        });
    }

    /// Starts to load both ends of as many blocks as these, a little further down the list.
    #[inline]
    fn prefetch_after(&self, blocks: &Range<usize>) {
        let bytes = area(self.block) * self.values.element().size();
        let prefetch =
            |block: usize| simd::prefetch(simd::address(self.values.bytes(), block * bytes));
        let listed = self.grid.outline().entries;
        let later =
            listed.min(blocks.start + BLOCK_LOOKAHEAD)..listed.min(blocks.end + BLOCK_LOOKAHEAD);
        let Some(sources) = self.sources else { return later.for_each(prefetch) };
        by_width!(sources.element(), W => for &block in &sources.words::<W>()[later] {
            prefetch(block as usize);
            prefetch(block as usize + 1);
        });
    }
}

/// Appends the `span` coordinates that each of these `coords` of blocks stands for.
#[inline(always)]
fn append_spans<W: Index>(coords: &[W], span: usize, out: &mut Filler<'_>) {
    for coord in coords {
        let first = coord.as_usize() * span;
        out.extend((0..span).map(|inside| W::of_usize(first + inside)));
    }
}

/// Where each row starts in a `block`.
fn row_starts(block: [usize; 2]) -> Fallible<Vec<usize>> {
    let [height, width] = block;
    let mut starts = memory::with_capacity(height)?;
    starts.extend((0..height).map(|row| row * width));
    Ok(starts)
}

/// The places of a `block`, column by column.
fn by_column(block: [usize; 2]) -> Fallible<Vec<usize>> {
    let [height, width] = block;
    let mut places = memory::with_capacity(area(block))?;
    places.extend((0..area(block)).map(|place| place % height * width + place / height));
    Ok(places)
}
