//! Builds the result row by row, as Gustavson's algorithm does.
//!
//! Each row is summed by one thread, in the order of the streamed entries, by an accumulator and by a
//! sorter alike. So neither that choice nor the thread count can change a bit. No row takes more
//! products than the table has entries.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};

use quesadilla_engine::check::natural_order;
use quesadilla_engine::sort::sampled;
use quesadilla_engine::tuning::{NEAR, Tuning};
use quesadilla_formats::layouts::{Axes, LayoutKind, Outline, Pattern};
use quesadilla_formats::runtime::{Exec, Fallible, Refused, Unfilled, collect_at_most};

use super::accumulator::Accumulator;
use super::placement::{Claim, Reservations, Slots};
use super::room::Room;
use super::row_sums::RowSums;
use super::schedule::{Counts, Schedule};
use super::sorter::ProductSorter;
use super::writer::Writer;
use crate::error::Error;
use crate::ops::einsum::factor::Factor;
use crate::ops::einsum::matching::columns::ColumnNumbers;
use crate::ops::einsum::matching::products::{Factors, Products, Terms};
use crate::ops::einsum::planning::kernel::Kernel;
use crate::ops::einsum::planning::scheme::levels_of;
use crate::ops::einsum::settings::Settings;
use crate::ops::operand::{Computed, stored_as};
use crate::ops::runs::Runs;
use crate::ops::tuning::{
    EARLY_BUCKETS, FEWEST_TRIALS, GUESS_MARGIN, SCRATCH_SHARE, SORTED_DENSITY, TASKS_PER_TRIAL,
    TRIALS,
};

/// Multiplies by any kernel that works on rows. [`Kernel::Auto`] may use an accumulator.
pub(in crate::ops::einsum) fn multiply<T: Factor>(
    products: &Products<'_>,
    factors: Factors<'_, T>,
    settings: Settings<'_>,
) -> Result<Computed<T>, Error> {
    let Products { expression, streamed, table, shared, matches } = *products;
    let rank = expression.output.len();
    let column_indices = &table.indices[shared..];
    let row_indices = &streamed.indices[..rank - column_indices.len()];

    let tuning = Tuning::get();
    let rows = Runs::new(streamed.pattern, row_indices.len())?;
    let columns = ColumnNumbers::new(table.pattern, shared)?;
    let width = usize::try_from(columns.len).unwrap_or(usize::MAX);
    let schedule = Schedule::new(matches, &rows, width, &tuning)?;
    let mut work = Rowwise {
        terms: Terms { matches, factors, columns: &columns.numbers },
        rows,
        columns: &columns,
        room: Room { index: table.pattern.outline().index, rank, value_bytes: size_of::<T>() },
        cells: 0,
        checkpoint: settings.checkpoint,
        exec: tuning.exec(schedule.counts.products.saturating_add(matches.len())),
        schedule,
        tuning,
    };
    let density = work.trial()?;
    work.cells = match settings.kernel {
        Kernel::Auto => work.cells(width, density),
        Kernel::Compressed | Kernel::DoublyCompressed => width,
        _ => 0,
    };

    let order = levels_of(&expression.output, &[row_indices, column_indices].concat());
    let axes = Axes::new(&expression.shape(), &order);
    let wanted_order = natural_order(settings.kind, rank)?;
    let is_in_order = order == wanted_order;
    let copies = if is_in_order { 1 } else { 2 };
    let compresses = settings.kind.is_compressed() && is_in_order && row_indices.len() == 1;
    let kind = if compresses { settings.kind } else { LayoutKind::Coo };

    // Memory that is never written costs little, so the result gets room for a guess. Only if that
    // is vast, or proves too small, are the entries counted first.
    let guess = work.schedule.counts.guess(density);
    let is_modest = guess == work.schedule.counts.least || guess <= tuning.uncounted;
    let fits = is_modest && work.room.check(guess, copies).is_ok();
    let result = match fits.then(|| work.fill(guess, kind, &axes)) {
        Some(Ok(result)) => result,
        _ => work.fill(work.count(copies)?, kind, &axes)?,
    };
    (settings.checkpoint)();
    stored_as(result, settings.kind, wanted_order)
}

/// The tasks, and all that it takes to run them.
struct Rowwise<'a, T> {
    terms: Terms<'a, T>,
    rows: Runs,
    columns: &'a ColumnNumbers,
    schedule: Schedule,
    room: Room,
    /// The length of an accumulator. The tasks whose columns spread over more are sorted.
    cells: usize,
    checkpoint: &'a (dyn Fn() + Sync),
    exec: Exec,
    tuning: Tuning,
}

/// One thread's working arrays, each made on first use.
struct Workspace<T> {
    accumulator: Option<Accumulator<T>>,
    sorter: Option<ProductSorter<T>>,
}

impl<T> Workspace<T> {
    const EMPTY: Self = Self { accumulator: None, sorter: None };
}

impl<T: Factor> Rowwise<'_, T> {
    /// The bytes that a thread may take for one purpose, beyond its constant.
    fn allowance(&self) -> usize {
        self.schedule.counts.least.saturating_mul(self.room.entry_bytes())
            / (SCRATCH_SHARE * self.exec.threads())
    }

    /// The most sums for each product in a few tasks, or 1 if they are not worth trying out.
    fn trial(&self) -> Fallible<f64> {
        let tasks = &self.schedule.tasks;
        let Counts { least, most, .. } = self.schedule.counts;
        let trials = TRIALS.min(tasks.len() / TASKS_PER_TRIAL);
        if trials < FEWEST_TRIALS || most - least <= least / GUESS_MARGIN {
            return Ok(1.);
        }
        // The bits of positive numbers ascend as they do.
        let densest = AtomicU64::new(0);
        self.exec.in_order(trials, &|numbers| {
            let mut sorter = ProductSorter::new(self.columns.len, &self.tuning);
            let mut sums = RowSums::new();
            for number in numbers {
                sums.reset(tasks[sampled(number, trials, tasks.len())].clone())?;
                let products = sorter.sum(self.terms, &self.rows, &mut sums)?;
                let density = (sums.values.len() + 1) as f64 / (products + 1) as f64;
                densest.fetch_max(density.to_bits(), Ordering::Relaxed);
            }
            Ok(())
        })?;
        Ok(f64::from_bits(densest.into_inner()))
    }

    /// The best length for an accumulator, if the table has this `width`. One that leaves the nearer
    /// caches must be affordable, and beats sorting only if there are few sums for each product.
    fn cells(&self, width: usize, density: f64) -> usize {
        let bytes = size_of::<T>().max(1);
        let whole = density < SORTED_DENSITY && width <= self.allowance() / bytes;
        if whole { width } else { width.min(self.tuning.cached_bytes / NEAR / bytes) }
    }

    /// Replaces `sums` with those of `task`.
    fn sum(&self, task: usize, workspace: &mut Workspace<T>, sums: &mut RowSums<T>) -> Fallible {
        (self.checkpoint)();
        let rows = &self.schedule.tasks[task];
        if self.cells > 0 {
            let accumulator = match &mut workspace.accumulator {
                Some(accumulator) => accumulator,
                vacant => vacant.insert(Accumulator::new(self.cells, self.exec.isa)?),
            };
            sums.reset(rows.clone())?;
            if accumulator.sum(self.terms, &self.rows, self.columns.len, sums)? {
                return Ok(());
            }
        }
        sums.reset(rows.clone())?;
        let new = || ProductSorter::new(self.columns.len, &self.tuning);
        workspace.sorter.get_or_insert_with(new).sum(self.terms, &self.rows, sums)?;
        Ok(())
    }

    /// Counts the entries by a dry run, for as long as there is room for so many `copies` of them.
    fn count(&self, copies: usize) -> Result<usize, Error> {
        let room = |len| self.room.check(len, copies);
        room(self.schedule.counts.least)?;
        let count = AtomicUsize::new(0);
        let counted = self.exec.in_order(self.schedule.tasks.len(), &|tasks| {
            let mut workspace = Workspace::EMPTY;
            let mut sums = RowSums::new();
            for task in tasks {
                self.sum(task, &mut workspace, &mut sums)?;
                let so_far =
                    count.fetch_add(sums.values.len(), Ordering::Relaxed) + sums.values.len();
                room(so_far).or(Err(Refused::new(so_far, size_of::<T>())))?;
            }
            Ok(())
        });
        let count = count.into_inner();
        room(count).and(counted.map_err(Error::from)).map(|()| count)
    }

    /// The result, which has this layout and these `axes`. It is refused if it has more than
    /// `capacity` entries.
    fn fill(&self, capacity: usize, kind: LayoutKind, axes: &Axes) -> Result<Computed<T>, Error> {
        let index = self.room.index;
        let tasks = &self.schedule.tasks;
        let mut pos = None;
        if kind.is_compressed() {
            pos = Some(Unfilled::new(index.element, axes.len(0).saturating_add(1))?);
        }
        let mut columns = Vec::new();
        for _ in usize::from(pos.is_some())..self.room.rank {
            columns.push(Unfilled::new(index.element, capacity)?);
        }
        let values = collect_at_most(capacity, |values| {
            let mut writer = Writer::new(&self.rows.heads, self.columns, self.exec);
            if let Some(pos) = &mut pos {
                writer.compress(tasks, pos.filler())?;
            }
            let columns = columns.iter_mut().map(Unfilled::filler).collect();
            let all = Slots { columns, values, start: 0, more: Some(capacity) };
            let placement = Reservations::new(tasks.len(), all)?;
            self.exec.in_order(tasks.len(), &|tasks| self.run(tasks, &placement, &writer))?;
            let rest = placement.rest();
            rest.columns.into_iter().for_each(|column| column.give_up());
            Ok(rest.values)
        })?;
        let mut arrays = Vec::from_iter(pos.map(Unfilled::finish));
        arrays.extend(columns.into_iter().map(Unfilled::finish_tight));
        let outline = Outline { kind, index, axes: axes.clone(), entries: values.len() };
        Ok((Pattern::new(outline, arrays)?, values))
    }

    /// Sums one thread's `tasks`, and writes them while they are in cache. It keeps those that are
    /// done early and goes on, unless they have outgrown its allowance.
    fn run(
        &self,
        tasks: &mut dyn Iterator<Item = usize>,
        placement: &Reservations<'_, '_, T>,
        writer: &Writer<'_, '_>,
    ) -> Fallible {
        let most = self.allowance() / (size_of::<T>() + size_of::<u64>())
            + EARLY_BUCKETS * self.tuning.bucket;
        let mut workspace = Workspace::EMPTY;
        let mut early = VecDeque::new();
        let mut spare = None;
        let mut held = 0;
        loop {
            let next = tasks.next();
            if let Some(task) = next {
                let mut claim = Claim { placement, task, len: 0 };
                let mut sums = spare.take().unwrap_or_else(RowSums::new);
                self.sum(task, &mut workspace, &mut sums)?;
                claim.len = sums.values.len();
                held += sums.size();
                early
                    .try_reserve(1)
                    .or(Err(Refused::new(early.len() + 1, size_of::<RowSums<T>>())))?;
                early.push_back((task, sums));
            }
            while let Some((task, sums)) = early.front()
                && let Some(slots) = placement.slots(*task, held > most || next.is_none())
            {
                writer.write(*task, sums, slots)?;
                held -= sums.size();
                spare = early.pop_front().map(|(_, sums)| sums);
            }
            if next.is_none() {
                return Ok(());
            }
        }
    }
}
