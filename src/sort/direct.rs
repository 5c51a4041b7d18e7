//! One histogram pass straight into the output: Gustavson's HALFPERM, at any rank.

use std::cell::OnceCell;
use std::ops::Range;

use quesadilla_formats::memory::Output;
use quesadilla_formats::{Grouped, Index, Reader, vectorised};

use super::Job;
use super::histogram::{Histogram, accumulate};
use super::scatter::{Column, scatter, scatter_one};
use crate::Value;
use crate::plan::{Problem, Reach, Survey};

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
                let mut window = (I::of_usize(job.lens[0]), I::default());
                for_each_top(job, share, |top| {
                    let widen = |(min, max): (I, I), &coord| (min.min(coord), max.max(coord));
                    window = vectorised!(job.exec.isa, top.iter().fold(window, widen));
                });
                window.0.min(window.1).as_usize()..window.1.as_usize() + 1
            })
        })
    }

    /// Groups the entries by their top coordinate.
    ///
    /// # Safety
    /// The job is valid, and has a value for each entry.
    pub(super) unsafe fn run<T: Value>(&self, values: &[T], reach: Reach) -> (Grouped<I>, Vec<T>) {
        let (job, entries) = (self.job, values.len());
        let lower = job.levels[1..].iter().map(|_| Output::new(entries)).collect();
        let pass = Pass { job, reach, values, sorted: Output::new(entries), lower };
        // SAFETY: the job is valid, and either way scatters every entry once.
        unsafe {
            let pos = match self.problem.threads_for(reach) {
                2.. if reach == Reach::Streams => {
                    pass.by_shares(self.problem.narrow_histograms().then(|| self.windows()))
                }
                threads => pass.by_arrays(threads),
            };
            let lower = pass.lower.into_iter().map(|column| column.into_vec()).collect();
            (Grouped { pos, lower }, pass.sorted.into_vec())
        }
    }
}

/// The arrays that a pass reads and writes.
struct Pass<'a, I, T> {
    job: &'a Job<'a, I>,
    reach: Reach,
    values: &'a [T],
    sorted: Output<T>,
    /// The target's levels from 1 down.
    lower: Vec<Output<I>>,
}

impl<I: Index, T: Value> Pass<'_, I, T> {
    /// Runs the pass with a share of the entries for each thread, whose histogram covers its one of
    /// the `windows`, or else every coordinate. Returns `pos`.
    ///
    /// # Safety
    /// The job is valid, and nothing else writes the arrays.
    unsafe fn by_shares(&self, windows: Option<&[Range<usize>]>) -> Vec<I> {
        let (exec, all, len) = (self.job.exec, 0..self.values.len(), self.job.lens[0]);
        let mut tables = exec.map_shares(all.clone(), |thread, share| {
            self.count(share, windows.map_or(0..len, |windows| windows[thread].clone()))
        });
        let pos = accumulate(exec, &mut tables, len);
        exec.map_items(tables.into_iter().enumerate().collect(), |(thread, cursors)| {
            // SAFETY: a source reads the same each time, so this is the share that was counted.
            unsafe { self.scatter_share(exec.share(&all, thread), cursors) }
        });
        pos
    }

    /// Runs the pass with one histogram, and an array at a time for each of the `threads` if there
    /// are several. Returns `pos`. Small inputs come here, and each allocation shows in their time.
    ///
    /// # Safety
    /// As for [`Pass::by_shares`].
    unsafe fn by_arrays(&self, threads: usize) -> Vec<I> {
        let (job, all) = (self.job, 0..self.values.len());
        let mut cursors = self.count(all.clone(), 0..job.lens[0]);
        let pos = accumulate(job.exec, std::slice::from_mut(&mut cursors), job.lens[0]);
        // SAFETY: a source reads the same each time, so these are the entries that were counted.
        unsafe {
            if threads == 1 {
                self.scatter_share(all, cursors);
            } else {
                job.exec.map(job.levels.len(), |level| self.scatter_array(level, cursors.clone()));
            }
        }
        pos
    }

    /// Counts the entries in `share`, whose top coordinates are among the `bins`.
    fn count(&self, share: Range<usize>, bins: Range<usize>) -> Histogram<I> {
        let mut counts = Histogram::new(bins);
        for_each_top(self.job, share, |top| counts.count_column(top));
        counts
    }

    /// Scatters every array of the entries in `share`.
    ///
    /// # Safety
    /// `cursors` are those of that share, which no other call scatters.
    unsafe fn scatter_share(&self, share: Range<usize>, mut cursors: Histogram<I>) {
        let (job, mut places) = (self.job, Vec::new());
        let mut reader = Reader::new(job.source, job.exec.isa);
        for range in job.exec.blocks(share) {
            let block = reader.read(range.clone());
            let values = Column { from: &self.values[range], to: self.sorted.room() };
            let columns = (job.levels[1..].iter().zip(&self.lower))
                .map(|(&level, output)| Column { from: block.level(level), to: output.room() });
            let bins = block.level(job.levels[0]);
            // SAFETY: the caller's promise.
            unsafe { scatter(&mut cursors, bins, values, columns, &mut places, self.reach) };
        }
    }

    /// Scatters one array of every entry: the coordinates of a lower `level`, or for level 0 the values.
    ///
    /// # Safety
    /// `cursors` are those of all the entries, and no other call scatters this array.
    unsafe fn scatter_array(&self, level: usize, mut cursors: Histogram<I>) {
        let (job, [top, own]) = (self.job, [0, level].map(|level| self.job.levels[level]));
        let mut reader = Reader::new(job.source, job.exec.isa);
        for range in job.exec.blocks(0..self.values.len()) {
            let block = reader.read_levels(range.clone(), 1 << top | 1 << own);
            let (cursors, bins) = (&mut cursors, block.level(top));
            // SAFETY: the caller's promise.
            unsafe {
                if let Some(output) = level.checked_sub(1).map(|level| &self.lower[level]) {
                    scatter_one(
                        cursors,
                        bins,
                        Column { from: block.level(own), to: output.room() },
                        self.reach,
                    );
                } else {
                    scatter_one(
                        cursors,
                        bins,
                        Column { from: &self.values[range], to: self.sorted.room() },
                        self.reach,
                    );
                }
            }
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
                    let hash = super::mix((coord.as_usize() >> shift) as u64) as usize;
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
