//! What the cost model asks of the top target level, before it chooses a histogram pass.

use std::cell::OnceCell;
use std::ops::Range;

use quesadilla_formats::layouts::Span;
use quesadilla_formats::runtime::{Fallible, marks, memory};
use quesadilla_formats::stream::Reader;

use crate::plan::Evidence;
use crate::sort::job::{Job, mix, sampled};
use crate::tuning::{ENTRIES_PER_PLACE, HEAVY_SAMPLE, STRETCH_PER_STREAM, STRETCHES};

/// Answers from the entries themselves.
pub(in crate::sort) struct TopLevel<'a> {
    job: &'a Job<'a>,
    windows: OnceCell<Vec<Range<usize>>>,
}

impl<'a> TopLevel<'a> {
    pub(in crate::sort) fn new(job: &'a Job<'a>) -> Self {
        Self { job, windows: OnceCell::new() }
    }

    /// The range of the coordinates in each thread's share.
    pub(super) fn windows(&self) -> Fallible<&[Range<usize>]> {
        if let Some(windows) = self.windows.get() {
            return Ok(windows);
        }
        let Job { source, exec, levels, .. } = *self.job;
        let windows = exec.map(exec.threads(), &|thread| {
            let mut span = Span::default();
            let share = exec.share(source.entries(), thread);
            source.for_each_of(levels[0], share, exec, &mut |top| {
                span = span.with(Span::of(top, exec))
            })?;
            Ok(span.range())
        })?;
        Ok(self.windows.get_or_init(|| windows))
    }
}

impl Evidence for TopLevel<'_> {
    fn places(&self) -> Fallible<usize> {
        let Job { source, exec, levels, tuning, .. } = *self.job;
        let entries = self.job.target.entries;
        let stretch = (tuning.streams.div_ceil(levels.len()) * STRETCH_PER_STREAM).min(entries);
        let shift = (ENTRIES_PER_PLACE / (entries / self.job.bins()).max(1)).max(1).ilog2();
        // A bit for each place, hashed into a table that is mostly empty.
        let words = (stretch / 4).next_power_of_two();
        let mut places = 0;
        for number in 0..STRETCHES {
            let start = (entries - stretch) / (2 * STRETCHES) * (2 * number + 1);
            let mut seen = memory::filled(words, 0u64)?;
            source.for_each_of(levels[0], start..start + stretch, exec, &mut |top| {
                for hash in (0..top.len()).map(|at| mix((top.index(at) >> shift) as u64)) {
                    seen[(hash / 64) as usize & (words - 1)] |= 1 << (hash % 64);
                }
            })?;
            places += marks::count(&seen, exec.isa);
        }
        Ok(places / STRETCHES)
    }

    fn cells(&self) -> Fallible<usize> {
        Ok(self.windows()?.iter().map(Range::len).sum())
    }

    fn heaviest(&self, low_bits: u32) -> Fallible<usize> {
        let job = self.job;
        let exec = self.job.exec;
        let entries = self.job.target.entries;
        let samples = (HEAVY_SAMPLE * exec.threads()).min(entries);
        let coords = exec.collect(samples, |numbers, coords| {
            let mut reader = Reader::new(job.source, exec.isa);
            for number in numbers {
                coords.push(reader.coord(sampled(number, samples, entries), job.levels[0])?);
            }
            Ok(())
        })?;
        let mut hits = memory::filled((job.bins() >> low_bits) + 1, 0usize)?;
        coords.iter().for_each(|coord| hits[coord >> low_bits] += 1);
        Ok(entries / samples * hits.into_iter().fold(0, usize::max))
    }
}
