//! Builds the result row by row, as Gustavson's algorithm does.
//!
//! Each row is summed by one thread, in the order of the streamed entries, by an accumulator and by a
//! sorter alike. So neither that choice nor the thread count can change a bit. No row takes more
//! products than the table has entries.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};

use quesadilla_engine::plan::order;
use quesadilla_engine::sort::sampled;
use quesadilla_engine::tuning::{NEAR, Tuning};
use quesadilla_formats::by_width;
use quesadilla_formats::layouts::{Axes, LayoutKind, Outline, Pattern};
use quesadilla_formats::runtime::{Exec, Fallible, Refused, Unfilled, collect_at_most, map_ahead};

use super::accumulator::Accumulator;
use super::placement::{Claim, Reservations, Slots};
use super::room::Room;
use super::row_sums::RowSums;
use super::schedule::Schedule;
use super::sorter::ProductSorter;
use crate::error::Error;
use crate::ops::einsum::factor::Factor;
use crate::ops::einsum::matching::columns::ColumnNumbers;
use crate::ops::einsum::matching::products::{Factors, Products, Terms};
use crate::ops::einsum::planning::kernel::Kernel;
use crate::ops::einsum::planning::scheme::levels_of;
use crate::ops::operand::{Computed, stored_as};
use crate::ops::runs::Runs;
use crate::ops::tuning::{
    EARLY_BUCKETS, FEWEST_TRIALS, GUESS_MARGIN, SCRATCH_SHARE, SORTED_DENSITY, TASKS_PER_TRIAL,
    TRIALS,
};

/// Multiplies by any `kernel` that works on rows. [`Kernel::Auto`] may use an accumulator.
pub(in crate::ops) fn multiply<T: Factor>(
    products: &Products<'_>,
    factors: Factors<'_, T>,
    kernel: Kernel,
) -> Result<Computed<T>, Error> {
    let (Products { expression, streamed, table, shared, matches }, tuning) =
        (products, Tuning::get());
    let (output, own) = (&expression.output, &table.1[*shared..]);
    let rows = Runs::new(streamed.0, output.len() - own.len())?;
    let order = levels_of(output, &[&streamed.1[..output.len() - own.len()], own].concat());
    let columns = ColumnNumbers::new(table.0, *shared)?;
    let width = usize::try_from(columns.len).unwrap_or(usize::MAX);
    let schedule = Schedule::new(*matches, &rows, width, &tuning)?;
    let exec = tuning.exec(schedule.products.saturating_add(matches.len()));
    let terms = Terms { matches: *matches, factors, columns: &columns.numbers };
    let room =
        Room { index: table.0.outline().index, rank: output.len(), value_bytes: size_of::<T>() };
    let mut work =
        Rowwise { terms, rows, columns: &columns, schedule, room, cells: 0, exec, tuning };
    let density = work.trial()?;
    work.cells = match kernel {
        Kernel::Auto => work.cells(width, density),
        Kernel::Compressed | Kernel::DoublyCompressed => width,
        _ => 0,
    };
    // Memory that is never written costs little, so the result gets room for a guess. Only if that
    // is vast, or proves too small, are the entries counted first.
    let (axes, copies) =
        (Axes::new(&expression.shape(), &order), if order.is_sorted() { 1 } else { 2 });
    let guess = work.schedule.guess(density);
    let fits = (guess == work.schedule.least || guess <= tuning.uncounted)
        && room.check(guess, copies).is_ok();
    let result = match fits.then(|| work.fill(guess, &axes)) {
        Some(Ok(result)) => result,
        _ => work.fill(work.count(copies)?, &axes)?,
    };
    stored_as(result, LayoutKind::Coo, order::identity(order.len())?)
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
    exec: Exec,
    tuning: Tuning,
}

/// One thread's working arrays, each made on first use.
type Summers<T> = (Option<Accumulator<T>>, Option<ProductSorter<T>>);

impl<T: Factor> Rowwise<'_, T> {
    /// The bytes that a thread may take for one purpose, beyond its constant.
    fn allowance(&self) -> usize {
        self.schedule.least.saturating_mul(self.room.entry_bytes())
            / (SCRATCH_SHARE * self.exec.threads())
    }

    /// The most sums for each product in a few tasks, or 1 if they are not worth trying out.
    fn trial(&self) -> Fallible<f64> {
        let Schedule { tasks, least, most, .. } = &self.schedule;
        let trials = TRIALS.min(tasks.len() / TASKS_PER_TRIAL);
        if trials < FEWEST_TRIALS || most - least <= least / GUESS_MARGIN {
            return Ok(1.);
        }
        // The bits of positive numbers ascend as they do.
        let densest = AtomicU64::new(0);
        self.exec.in_order(trials, &|numbers| {
            let (mut sorter, mut sums) =
                (ProductSorter::new(self.columns.len, &self.tuning), RowSums::new());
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
    fn sum(
        &self,
        task: usize,
        (accumulator, sorter): &mut Summers<T>,
        sums: &mut RowSums<T>,
    ) -> Fallible {
        sums.reset(self.schedule.tasks[task].clone())?;
        let Some(first) = self.first_cell(sums.rows.clone()) else {
            let sorter =
                sorter.get_or_insert_with(|| ProductSorter::new(self.columns.len, &self.tuning));
            return sorter.sum(self.terms, &self.rows, sums).map(drop);
        };
        let accumulator = match accumulator {
            Some(accumulator) => accumulator,
            None => accumulator.insert(Accumulator::new(self.cells, self.exec.isa)?),
        };
        accumulator.sum(self.terms, &self.rows, first, sums)
    }

    /// The column at which an accumulator must start to hold these `rows`, if it can.
    fn first_cell(&self, rows: Range<usize>) -> Option<u64> {
        if self.cells as u64 >= self.columns.len {
            return Some(0);
        }
        let (mut first, mut last) = (u64::MAX, 0);
        for entry in self.rows.entries(rows.start).start..self.rows.entries(rows.end - 1).end {
            let columns = self.terms.of(entry).0;
            let (Some(&low), Some(&high)) = (columns.first(), columns.last()) else { continue };
            (first, last) = (first.min(low), last.max(high));
            if last - first >= self.cells as u64 {
                return None;
            }
        }
        Some(first)
    }

    /// Counts the entries by a dry run, for as long as there is room for so many `copies` of them.
    fn count(&self, copies: usize) -> Result<usize, Error> {
        let room = |len| self.room.check(len, copies);
        room(self.schedule.least)?;
        let count = AtomicUsize::new(0);
        let counted = self.exec.in_order(self.schedule.tasks.len(), &|tasks| {
            let (mut summers, mut sums) = ((None, None), RowSums::new());
            for task in tasks {
                self.sum(task, &mut summers, &mut sums)?;
                let so_far =
                    count.fetch_add(sums.values.len(), Ordering::Relaxed) + sums.values.len();
                room(so_far).or(Err(Refused::new(so_far, size_of::<T>())))?;
            }
            Ok(())
        });
        let count = count.into_inner();
        room(count).and(counted.map_err(Error::from)).map(|()| count)
    }

    /// The result, which has these `axes`. It is refused if it has more than `capacity` entries.
    fn fill(&self, capacity: usize, axes: &Axes) -> Result<Computed<T>, Error> {
        let (Room { index, rank, .. }, tasks) = (self.room, self.schedule.tasks.len());
        let mut columns = Vec::new();
        for _ in 0..rank {
            columns.push(Unfilled::new(index.element, capacity)?);
        }
        let values = collect_at_most(capacity, |values| {
            let placement = Reservations::new(
                tasks,
                Slots {
                    columns: columns.iter_mut().map(Unfilled::filler).collect(),
                    values,
                    more: Some(capacity),
                },
            )?;
            self.exec.in_order(tasks, &|tasks| self.run(tasks, &placement))?;
            let rest = placement.rest();
            rest.columns.into_iter().for_each(|column| column.give_up());
            Ok(rest.values)
        })?;
        let arrays = columns.into_iter().map(Unfilled::finish_tight);
        let outline =
            Outline { kind: LayoutKind::Coo, index, axes: axes.clone(), entries: values.len() };
        Ok((Pattern::new(outline, arrays.collect())?, values))
    }

    /// Sums one thread's `tasks`, and writes them while they are in cache. It keeps those that are
    /// done early and goes on, unless they have outgrown its allowance.
    fn run(
        &self,
        tasks: &mut dyn Iterator<Item = usize>,
        placement: &Reservations<'_, '_, T>,
    ) -> Fallible {
        let most = self.allowance() / (size_of::<T>() + size_of::<u64>())
            + EARLY_BUCKETS * self.tuning.bucket;
        let (mut summers, mut early, mut spare, mut held) =
            ((None, None), VecDeque::new(), None, 0);
        loop {
            let next = tasks.next();
            if let Some(task) = next {
                let mut claim = Claim { placement, task, len: 0 };
                let mut sums = spare.take().unwrap_or_else(RowSums::new);
                self.sum(task, &mut summers, &mut sums)?;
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
                self.write(sums, slots)?;
                held -= sums.size();
                spare = early.pop_front().map(|(_, sums)| sums);
            }
            if next.is_none() {
                return Ok(());
            }
        }
    }

    fn write(
        &self,
        sums: &RowSums<T>,
        Slots { mut columns, mut values, more }: Slots<'_, '_, T>,
    ) -> Fallible {
        let more = more.ok_or(Refused::new(sums.values.len(), size_of::<T>()))?;
        map_ahead(values.addresses(), more * size_of::<T>());
        values.extend(sums.values.iter().copied());
        columns
            .iter()
            .for_each(|column| map_ahead(column.addresses(), more * column.element().size()));
        let heads = self.rows.heads.arrays();
        for (column, heads) in columns.iter_mut().zip(heads) {
            let mut start = 0;
            by_width!(heads.element(), W => for (&head, &end) in heads.words::<W>()[sums.rows.clone()].iter().zip(&sums.ends) {
                column.extend((start..end).map(|_| head));
                start = end;
            });
        }
        self.columns.decode(&sums.columns, &mut columns[heads.len()..], self.exec)
    }
}
