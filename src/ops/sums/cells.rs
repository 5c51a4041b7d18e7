//! Folding entries into a dense array that has a cell for each place in the kept axes.
//!
//! A cell must meet its entries in order, so threads share the cells and not the entries. Each scans
//! all the coordinates, which vectorises, and folds the entries of its own cells.

use std::array::from_fn;
use std::ops::Range;

use quesadilla_engine::plan::order;
use quesadilla_engine::sort::{RunSorter, sampled};
use quesadilla_engine::tuning::Tuning;
use quesadilla_formats::layouts::{LayoutKind, Outline, Pattern};
use quesadilla_formats::runtime::{Element, Exec, Fallible, Stock, marks, memory, simd};
use quesadilla_formats::stream::{Columns, Reader, Unpack};
use quesadilla_formats::{by_width, vectorised};

use crate::error::Error;
use crate::ops::operand::Computed;
use crate::ops::tuning::{CELL_BATCH, CELL_OVERFLOW, CELL_SAMPLE, CELL_THREADS};
use crate::tensor::Value;

/// The places in the kept axes, numbered in row-major order.
pub(super) struct Cells<'a> {
    pattern: &'a Pattern<'a>,
    /// The level of each kept axis.
    levels: Vec<usize>,
    /// The first cell of each thread, and then the number of cells.
    bounds: Vec<u64>,
    exec: Exec,
}

/// A thread's own entries in one block.
struct OwnEntries<'e> {
    /// The position of the block's first entry.
    start: usize,
    /// How far each is from that.
    offsets: &'e [u32],
    /// The cell of each, counted from the thread's first.
    cells: &'e [u32],
}

/// One thread's cells.
struct Share<U> {
    values: Vec<U>,
    /// Whether each has met an entry. Until then its value means nothing.
    is_met: Vec<bool>,
}

impl<U> Default for Share<U> {
    fn default() -> Self {
        Self { values: Vec::new(), is_met: Vec::new() }
    }
}

impl<'a> Cells<'a> {
    /// The cells of the `kept` axes, of so many `bytes` each, if they beat sorting the entries.
    pub(super) fn new(
        pattern: &'a Pattern<'a>,
        kept: &[usize],
        bytes: usize,
    ) -> Fallible<Option<Self>> {
        let tuning = Tuning::get();
        let axes = pattern.axes();
        let entries = pattern.entries();
        let len = kept.iter().fold(1, |len: usize, &axis| len.saturating_mul(axes.shape()[axis]));
        let exec = tuning.exec(entries);
        if !(1..=entries.min(u32::MAX as usize)).contains(&len)
            || len.saturating_mul(bytes) / CELL_OVERFLOW > tuning.cached_bytes
            || exec.threads() > CELL_THREADS
        {
            return Ok(None);
        }
        let levels = order::picked(&order::inverse(axes.order()), kept);
        let mut cells = Self { pattern, levels, bounds: vec![0], exec };
        if exec.threads() > 1 {
            // The quantiles of a sample give each thread about as many entries.
            let samples = entries.min(CELL_SAMPLE * exec.threads());
            let mut sample = Vec::new();
            let mut reader = Reader::new(pattern, exec.isa);
            let mut cell = [0];
            for number in 0..samples {
                cells.find(&mut reader, sampled(number, samples, entries), &mut cell)?;
                sample.push(u64::from(cell[0]));
            }
            RunSorter::new(len as u64, &tuning).sort(&mut sample, &[samples])?;
            for thread in 1..exec.threads() {
                cells.bounds.push(sample[exec.share(samples, thread).start]);
            }
        }
        cells.bounds.push(len as u64);
        Ok(Some(cells))
    }

    /// Folds the `values` of each cell: the `first` of them, and then each `next`. The result has
    /// the cells that were met.
    pub(super) fn fold<T: Value, U: Value>(
        &self,
        values: &[T],
        first: impl Fn(T) -> U + Sync,
        next: impl Fn(U, T) -> U + Sync,
    ) -> Result<Computed<U>, Error> {
        let shares = self.exec.map(self.exec.threads(), &|thread| {
            let len = self.share(thread).len();
            let mut share = Share {
                values: memory::filled(len, first(values[0]))?,
                is_met: memory::filled(len, false)?,
            };
            self.scan(thread, &mut |entries| share.fold(entries, values, &first, &next))?;
            Ok(share)
        })?;
        let count = |share: &Share<U>| share.is_met.iter().filter(|&&is_met| is_met).count();
        let sizes = Vec::from_iter(shares.iter().map(count));
        let keys = self.exec.collect_parts(&sizes, |thread, keys| {
            for cells in met(&shares[thread].is_met) {
                keys.extend(cells.map(|cell| self.bounds[thread] + cell as u64));
            }
            Ok(())
        })?;
        let folded = self.exec.collect_parts(&sizes, |thread, folded| {
            let Share { values, is_met } = &shares[thread];
            for cells in met(is_met) {
                folded.extend(cells.map(|cell| values[cell]));
            }
            Ok(())
        })?;
        Ok((self.pattern_of(keys)?, folded))
    }

    fn share(&self, thread: usize) -> Range<usize> {
        self.bounds[thread] as usize..self.bounds[thread + 1] as usize
    }

    /// Finds the `cells` of the entries from `start` on.
    fn find(&self, reader: &mut Reader<'_>, start: usize, cells: &mut [u32]) -> Fallible {
        let block = reader.read(start..start + cells.len(), Columns::of(&self.levels))?;
        for &level in &self.levels {
            let len =
                if level == self.levels[0] { 0 } else { self.pattern.axes().len(level) as u32 };
            let cells = cells.iter_mut();
            let column = block.column(level);
            by_width!(column.element(), W => vectorised!(self.exec.isa, {
                for (cell, &coord) in cells.zip(column.words::<W>()) {
                    *cell = *cell * len + coord as usize as u32;
                }
            }));
        }
        Ok(())
    }

    /// Shows `fold` the entries of `thread` in every block.
    fn scan(&self, thread: usize, fold: &mut dyn FnMut(OwnEntries<'_>)) -> Fallible {
        let isa = self.exec.isa;
        let first = self.share(thread).start as u32;
        let len = self.share(thread).len() as u32;
        let words = self.exec.block().div_ceil(64);
        let mut all = vec![[0u32; 64]; words];
        let mut cells = vec![0; 64 * words];
        let mut offsets = vec![0; 64 * words];
        let mut reader = Reader::new(self.pattern, isa);
        for block in self.exec.blocks(0..self.pattern.entries()) {
            self.find(&mut reader, block.start, &mut all.as_flattened_mut()[..block.len()])?;
            let entries = block.len();
            let groups = all.iter().zip((0..entries).step_by(64));
            let own_cells = &mut cells[..];
            let own_offsets = &mut offsets[..];
            let count = vectorised!(widest isa, {
                let mut count = 0;
                for (group, start) in groups {
                    let group = group.map(|cell| cell.wrapping_sub(first));
                    let is_own = marks::of(group.iter(), |&cell| cell < len);
                    let is_own = is_own & marks::first(entries - start);
                    let places = from_fn(|place| (start + place) as u32);
                    simd::select(&places, is_own, room(own_offsets, count), isa);
                    count += simd::select(&group, is_own, room(own_cells, count), isa);
                }
                count
            });
            fold(OwnEntries {
                start: block.start,
                offsets: &offsets[..count],
                cells: &cells[..count],
            });
        }
        Ok(())
    }

    /// The `Coo` of the cells that have these `keys`.
    fn pattern_of(&self, keys: Vec<u64>) -> Result<Pattern<'static>, Error> {
        let axes =
            self.pattern.axes().rearranged(&self.levels, order::identity(self.levels.len())?);
        let kind = LayoutKind::Lco(Element::integer::<u64>());
        let index = self.pattern.outline().index;
        let keyed =
            Pattern::new(Outline { kind, index, axes, entries: keys.len() }, vec![keys.into()])?;
        Ok(keyed.into_layout(LayoutKind::Coo, self.exec, &mut Stock::default())?)
    }
}

impl<U: Value> Share<U> {
    /// Folds some `entries` into their cells. `values` has those of the whole tensor.
    fn fold<T: Value>(
        &mut self,
        entries: OwnEntries<'_>,
        values: &[T],
        first: impl Fn(T) -> U,
        next: impl Fn(U, T) -> U,
    ) {
        let values = &values[entries.start..];
        let so_far = &mut self.values[..];
        let is_met = &mut self.is_met[..so_far.len()];
        let mut step = |cell: u32, value: T| {
            let cell = cell as usize;
            if is_met[cell] {
                so_far[cell] = next(so_far[cell], value);
            } else {
                so_far[cell] = first(value);
                is_met[cell] = true;
            }
        };
        let (cells, last_cells) = entries.cells.as_chunks::<CELL_BATCH>();
        let (offsets, last_offsets) = entries.offsets.as_chunks::<CELL_BATCH>();
        for (&cells, offsets) in cells.iter().zip(offsets) {
            let batch: [T; CELL_BATCH] = from_fn(|at| values[offsets[at] as usize]);
            for at in 0..CELL_BATCH {
                step(cells[at], batch[at]);
            }
        }
        for (&cell, &offset) in last_cells.iter().zip(last_offsets) {
            step(cell, values[offset as usize]);
        }
    }
}

/// The 64 elements of a `list` from `start` on.
#[inline(always)]
fn room(list: &mut [u32], start: usize) -> &mut [u32; 64] {
    list[start..].first_chunk_mut().expect("no more are selected than were seen")
}

/// The cells that were met, ascending, in groups of up to 64.
#[inline]
fn met(is_met: &[bool]) -> impl Iterator<Item = impl ExactSizeIterator<Item = usize>> {
    is_met.chunks(64).zip((0..).step_by(64)).map(|(group, start)| {
        marks::places(marks::of(group.iter(), |&is_met| is_met)).map(move |place| start + place)
    })
}
