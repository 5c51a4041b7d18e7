//! The lanes of one matrix, under a rule that keeps each entry in its lane.

use std::ops::Range;

use quesadilla_formats::layouts::AnyTensor;
use quesadilla_formats::runtime::{ArrayRef, Isa, marks};
use quesadilla_formats::{Index, by_lane, vectorised};

use super::{Task, appended, cut};
use crate::error::Error;
use crate::lanes::room::{Output, Room};
use crate::lanes::rule::{Rule, is_within};
use crate::lanes::tuning::{FOUND_RUNS, LIGHT_WORK, PICKED_RUNS, STRIDE};
use crate::memory::Memory;
use crate::tuning::{Path, Tuning};

/// The lanes that a `rule` makes, each in the order of the source. It declines a `pos` that is broken.
#[inline]
pub(in crate::lanes) fn apply<W: Index>(
    rule: &Rule<'_, W>,
    output: Output<'_, '_>,
    tuning: &Tuning,
) -> Result<Option<AnyTensor<'static>>, Error> {
    let is_supplied = matches!(output.memory, Memory::Supplied(_));
    // A copy is checked once it is made, which is too late for the caller's own memory.
    if !rule.is_checked && (is_supplied || rule.picks.is_none()) {
        return Ok(None);
    }
    let all = 0..rule.outers();
    let mut work = rule.entries_read().max(all.len());
    if tuning.is_serial(all.len()) {
        let Some(read) = rule.count_read(all.clone()) else { return Ok(None) };
        work = read.max(all.len());
        if !is_supplied && tuning.is_serial(read / LIGHT_WORK) && read <= output.outline.index.limit
        {
            // A small result is not counted, but gets room for all the entries that are read.
            let fill = |room: &mut Room<'_>| {
                rule.fill(all, room, tuning.isa);
                Ok(())
            };
            return output.build(read, fill).map(Some);
        }
    }
    apply_counted(rule, output, work, tuning)
}

/// [`apply`] in tasks that are counted first, for so much `work`.
#[inline(never)]
fn apply_counted<W: Index>(
    rule: &Rule<'_, W>,
    output: Output<'_, '_>,
    work: usize,
    tuning: &Tuning,
) -> Result<Option<AnyTensor<'static>>, Error> {
    tuning.reach(Path::CountedLanes);
    let exec = tuning.exec(work / LIGHT_WORK);
    let before = |lane: usize| if rule.picks.is_some() { lane } else { rule.pos[lane].as_usize() };
    let cuts = cut(rule.outers(), &before, exec);
    let counts = exec.map(cuts.len(), &|task| Ok(rule.count(cuts[task].clone(), tuning.isa)))?;
    let task = |(lanes, entries): (_, Option<_>)| Some(Task { lanes, entries: entries? });
    let tasks: Option<Vec<_>> = cuts.into_iter().zip(counts).map(task).collect();
    let Some(tasks) = tasks else { return Ok(None) };
    let fill =
        |task: usize, room: &mut Room<'_>| rule.fill(tasks[task].lanes.clone(), room, tuning.isa);
    appended(&tasks, output, exec, &fill).map(Some)
}

impl<W: Index> Rule<'_, W> {
    /// How many entries the source has in these `lanes`, unless `pos` is broken there.
    #[inline]
    fn count_read(&self, mut lanes: Range<usize>) -> Option<usize> {
        if self.picks.is_none() {
            return Some(self.pos[lanes.end].as_usize() - self.pos[lanes.start].as_usize());
        }
        lanes.try_fold(0, |count: usize, lane| {
            Some(count.saturating_add(self.crd.get(self.run(lane))?.len()))
        })
    }

    /// How many of those are kept.
    fn count(&self, lanes: Range<usize>, isa: Isa) -> Option<usize> {
        if !self.keeps_runs() {
            return Some(self.count_chosen(lanes));
        }
        if self.side.is_none() {
            return self.count_read(lanes);
        }
        let mut count = 0usize;
        self.for_each_batch(lanes, isa, &mut |runs| {
            count = runs.iter().fold(count, |count, run| count.saturating_add(run.len()));
        });
        Some(count)
    }

    fn count_chosen(self, lanes: Range<usize>) -> usize {
        let count = |run: Range<usize>, wanted: Range<usize>| {
            let entries = run.clone().zip(&self.crd[run]);
            entries.filter(|&(at, coord)| self.choose(at, coord.as_usize(), &wanted).1).count()
        };
        if self.picks.is_none() && self.side.is_none() {
            let entries = self.pos[lanes.start].as_usize()..self.pos[lanes.end].as_usize();
            return count(entries, 0..self.lens[1]);
        }
        let counts = lanes.map(|lane| {
            self.fetch_ahead(lane);
            count(self.run(lane), self.wanted(lane))
        });
        counts.sum()
    }

    /// Appends these `lanes` to a `room`.
    fn fill(&self, lanes: Range<usize>, room: &mut Room<'_>, isa: Isa) {
        let Self { crd, values, .. } = *self;
        if !self.keeps_runs() {
            return by_lane!(values.element(), N => self.filter_entries::<N>(lanes, room));
        }
        self.for_each_batch(lanes, isa, &mut |runs| {
            by_lane!(values.element(), N => copy_runs::<W, N>(crd, values, runs, room, isa));
        });
    }

    /// Shows `visit` the run that is kept of each of these `lanes`, a few at a time.
    #[inline(never)]
    fn for_each_batch(
        self,
        mut lanes: Range<usize>,
        isa: Isa,
        visit: &mut dyn FnMut(&[Range<usize>]),
    ) {
        let mut batch = [const { 0..0 }; FOUND_RUNS];
        // A burst of fetches for a whole batch would stall the core.
        let size = if self.picks.is_some() { PICKED_RUNS } else { FOUND_RUNS };
        while !lanes.is_empty() {
            let first = lanes.start;
            let runs = &mut batch[..lanes.len().min(size)];
            lanes.start += runs.len();
            if self.picks.is_some() {
                for (lane, run) in (first..).zip(&mut *runs) {
                    self.fetch_ahead(lane);
                    *run = self.run(lane);
                }
            } else {
                for (ends, run) in self.pos[first..].windows(2).zip(&mut *runs) {
                    *run = ends[0].as_usize()..ends[1].as_usize();
                }
            }
            if let Some(side) = self.side {
                let runs = &mut *runs;
                vectorised!(widest isa, for (lane, run) in (first..).zip(runs) {
                    *run = side.part(run.clone(), border(self.crd, run.clone(), side.edge(lane)));
                });
            }
            visit(runs);
        }
    }

    #[inline(never)]
    fn filter_entries<const N: usize>(self, lanes: Range<usize>, room: &mut Room<'_>) {
        let source = room.source::<W, N>(self.crd, self.values);
        room.append(lanes, |lane, writer| {
            self.fetch_ahead(lane);
            let wanted = self.wanted(lane);
            writer.filter(&source, self.run(lane), |at, coord| self.choose(at, coord, &wanted));
        });
    }

    /// Whether what it keeps of each lane is one run, whose coordinates stay.
    fn keeps_runs(&self) -> bool {
        self.table.is_none() && self.kept.is_none()
    }

    /// The new coordinate of the entry at `position`, and whether it is kept.
    #[inline(always)]
    fn choose(&self, position: usize, coord: usize, wanted: &Range<usize>) -> (usize, bool) {
        let coord = self.renumbered(coord);
        (coord, is_within(coord, wanted) & self.keeps(position))
    }
}

/// The position of the first coordinate in a `run` of `crd` that is not below `edge`.
#[inline(always)]
fn border<W: Index>(crd: &[W], run: Range<usize>, edge: usize) -> usize {
    let window = crd[run.start..].first_chunk::<{ 2 * STRIDE }>();
    let below = match window.filter(|window| run.len() <= window.len()) {
        // A short lane is compared all at once. It ascends, so what follows it can only add to a full count.
        Some(window) => {
            let edge = W::of_usize(edge);
            let reached = marks::of(window.iter(), |&coord| coord >= edge);
            run.len().min(reached.trailing_zeros() as usize)
        }
        None => crd[run.clone()].partition_point(|coord| coord.as_usize() < edge),
    };
    run.start + below
}

/// Appends a lane for each of some `runs` of a source that has this `crd` and these `values`.
#[inline(never)]
fn copy_runs<W: Index, const N: usize>(
    crd: &[W],
    values: ArrayRef<'_>,
    runs: &[Range<usize>],
    room: &mut Room<'_>,
    isa: Isa,
) {
    vectorised!(isa, {
        let source = room.source::<W, N>(crd, values);
        room.append(
            runs.iter(),
            #[inline(always)]
            |run, writer| writer.copy(&source, run.clone(), 0),
        );
    });
}
