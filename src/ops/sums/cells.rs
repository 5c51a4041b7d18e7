//! Folding entries into a dense array that has a cell for each place in the kept axes.
//!
//! A cell must meet its entries in order, so threads share the cells and not the entries. Each scans
//! all the coordinates, which vectorises, and folds the entries of its own cells.

use std::ops::Range;

use quesadilla_engine::plan::order;
use quesadilla_engine::sort::{RunSorter, sampled};
use quesadilla_engine::tuning::Tuning;
use quesadilla_formats::layouts::{LayoutKind, Outline, Pattern};
use quesadilla_formats::runtime::{Element, Exec, Fallible, Stock, marks, memory};
use quesadilla_formats::stream::{Columns, Reader, Unpack};
use quesadilla_formats::{by_width, vectorised};

use crate::error::Error;
use crate::ops::operand::Computed;
use crate::ops::tuning::{CELL_OVERFLOW, CELL_SAMPLE, CELL_THREADS};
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

/// Sees the position of some entries, the cell of each, and a mark on those that are the thread's.
type FoldBlock<'f> = dyn FnMut(usize, &[u32], &[u64]) + 'f;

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

    /// Folds each of `values` into its cell by `step`. The result has the cells that were met.
    pub(super) fn fold<T: Value, U: Value>(
        &self,
        values: &[T],
        step: impl Fn(Option<U>, T) -> U + Sync,
    ) -> Result<Computed<U>, Error> {
        let shares = self.exec.map(self.exec.threads(), &|thread| {
            let mut own = memory::filled(self.share(thread).len(), None)?;
            self.scan(thread, &mut |start, cells, words| {
                let own = &mut own[..];
                let values = &values[start..][..cells.len()];
                for (&word, first) in words.iter().zip((0..).step_by(64)) {
                    for at in marks::places(word).map(|place| first + place) {
                        let cell = &mut own[cells[at] as usize];
                        *cell = Some(step(*cell, values[at]));
                    }
                }
            })?;
            Ok((own.iter().flatten().count(), own))
        })?;
        let sizes = Vec::from_iter(shares.iter().map(|share| share.0));
        let keys = self.exec.collect_parts(&sizes, |thread, keys| {
            let cells = shares[thread].1.iter().zip(self.bounds[thread]..);
            cells.filter(|(cell, _)| cell.is_some()).for_each(|(_, key)| keys.push(key));
            Ok(())
        })?;
        let folded = self.exec.collect_parts(&sizes, |thread, folded| {
            shares[thread].1.iter().flatten().for_each(|&value| folded.push(value));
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

    /// Shows `fold` every block, with the cells counted from the first of `thread`.
    fn scan(&self, thread: usize, fold: &mut FoldBlock<'_>) -> Fallible {
        let exec = self.exec;
        let share = self.share(thread);
        let first = share.start as u32;
        let len = share.len() as u32;
        let most = exec.block().div_ceil(64);
        let mut cells = vec![[0u32; 64]; most];
        let mut words = vec![0; most];
        let mut reader = Reader::new(self.pattern, exec.isa);
        for block in exec.blocks(0..self.pattern.entries()) {
            self.find(&mut reader, block.start, &mut cells.as_flattened_mut()[..block.len()])?;
            let words = &mut words[..block.len().div_ceil(64)];
            let sixty_fours = words.iter_mut().zip(&mut cells);
            vectorised!(
                exec.isa,
                for (word, cells) in sixty_fours {
                    cells.iter_mut().for_each(|cell| *cell = cell.wrapping_sub(first));
                    *word = marks::of(cells.iter(), |&cell| cell < len);
                }
            );
            words[words.len() - 1] &= marks::first((block.len() - 1) % 64 + 1);
            fold(block.start, &cells.as_flattened()[..block.len()], words);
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
