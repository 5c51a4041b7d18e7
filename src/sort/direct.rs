//! One histogram pass straight into the output: Gustavson's HALFPERM, at any rank.

use std::cell::OnceCell;
use std::ops::Range;

use quesadilla_formats::memory::Output;
use quesadilla_formats::{Grouped, Index, Reader, vectorised};

use super::Job;
use super::histogram::{Histogram, Lane, accumulate, scatter_pair};
use crate::Value;
use crate::plan::{Problem, Survey};

/// Stretches of the input that the sample reads.
const STRETCHES: usize = 4;
/// Entries in a stretch, for each stream that the cache can hold open.
const STRETCH_PER_STREAM: usize = 2;
/// Neighbouring coordinates that hold about so many entries together share their cache lines.
const ENTRIES_PER_PLACE: usize = 64;

/// The pass by the top target level, and what the cost model asks before choosing it.
pub(super) struct Direct<'a, I> {
    job: &'a Job<'a, I>,
    problem: &'a Problem<'a>,
    windows: OnceCell<Vec<Range<usize>>>,
}

impl<'a, I: Index> Direct<'a, I> {
    pub(super) fn new(job: &'a Job<'a, I>, problem: &'a Problem<'a>) -> Self {
        Self { job, problem, windows: OnceCell::new() }
    }

    /// The range of the coordinates in each thread's share.
    fn windows(&self) -> &[Range<usize>] {
        let job = self.job;
        self.windows.get_or_init(|| {
            job.exec.map_shares(0..self.problem.entries, |_, share| {
                let mut window = (I::from_usize(job.lens[0]), I::default());
                for_each_top(job, share, |top| {
                    let widen = |(min, max): (I, I), &coord| (min.min(coord), max.max(coord));
                    window = vectorised!(job.exec.isa, top.iter().fold(window, widen));
                });
                window.0.min(window.1).to_usize()..window.1.to_usize() + 1
            })
        })
    }

    /// Groups the entries by their top coordinate.
    ///
    /// # Safety
    /// The job is valid, and has a value for each entry.
    pub(super) unsafe fn run<T: Value>(&self, values: &[T]) -> (Grouped<I>, Vec<T>) {
        let (job, entries) = (self.job, 0..values.len());
        let (exec, len) = (job.exec, job.lens[0]);
        let windows = self.problem.narrow_histograms().then(|| self.windows());
        let mut tables = exec.map_shares(entries.clone(), |thread, share| {
            let mut counts = Histogram::new(windows.map_or(0..len, |all| all[thread].clone()));
            for_each_top(job, share, |top| counts.count(top.iter().map(|coord| coord.to_usize())));
            counts
        });
        let pos = accumulate(exec, &mut tables, len);

        let lower: Vec<_> = job.levels[1..].iter().map(|_| Output::new(values.len())).collect();
        let sorted = Output::new(values.len());
        exec.map_items(tables.into_iter().enumerate().collect(), |(thread, mut cursors)| {
            let (mut reader, mut places) = (Reader::new(job.source, exec.isa), Vec::new());
            for range in exec.blocks(exec.share(&entries, thread)) {
                let block = reader.read(range.clone());
                let bins = block.level(job.levels[0]).iter().map(|coord| coord.to_usize());
                let values = Lane { from: &values[range], to: sorted.room() };
                let mut lanes = (job.levels[1..].iter().zip(&lower))
                    .map(|(&level, output)| Lane { from: block.level(level), to: output.room() });
                // SAFETY: a source reads the same each time, so this is what was counted.
                unsafe {
                    let Some(first) = lanes.next() else {
                        cursors.scatter(bins, |from, to| values.send(from, to));
                        continue;
                    };
                    let more = (lanes.len() > 0).then_some(&mut places);
                    scatter_pair(&mut cursors, bins, (values, first), more);
                    lanes.for_each(|lane| lane.follow(&places));
                }
            }
        });
        // SAFETY: the scatter has reached every place.
        unsafe {
            let lower = lower.into_iter().map(|column| column.into_vec()).collect();
            (Grouped { pos, lower }, sorted.into_vec())
        }
    }
}

impl<I: Index> Survey for Direct<'_, I> {
    fn places(&self) -> usize {
        let (job, entries) = (self.job, self.problem.entries);
        let stretch = (job.tuning.streams * STRETCH_PER_STREAM).min(entries);
        let per_coord = (entries / job.lens[0]).max(1);
        let shift = (ENTRIES_PER_PLACE / per_coord).max(1).ilog2();
        // A bit for each place, hashed into a table that is mostly empty.
        let bits = (stretch * 16).next_power_of_two().max(64);
        let distinct = |number: usize| {
            let start = (entries - stretch) / (2 * STRETCHES) * (2 * number + 1);
            let mut seen = vec![0u64; bits / 64];
            for_each_top(job, start..start + stretch, |top| {
                for coord in top {
                    let hash = super::mix((coord.to_usize() >> shift) as u64) as usize;
                    seen[(hash & (bits - 1)) / 64] |= 1 << (hash % 64);
                }
            });
            seen.iter().map(|word| word.count_ones() as usize).sum::<usize>()
        };
        (0..STRETCHES).map(distinct).sum::<usize>() / STRETCHES
    }

    fn cells(&self) -> usize {
        self.windows().iter().map(Range::len).sum()
    }
}

/// Streams the coordinates of `range` at the top target level.
fn for_each_top<I: Index>(job: &Job<'_, I>, range: Range<usize>, mut visit: impl FnMut(&[I])) {
    let level = job.levels[0];
    if let Some(column) = job.source.column(level) {
        return visit(&column[range]);
    }
    let mut reader = Reader::new(job.source, job.exec.isa);
    for range in job.exec.blocks(range) {
        visit(reader.read_levels(range, 1 << level).level(level));
    }
}
