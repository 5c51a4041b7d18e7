//! Builds the result row by row, as Gustavson's algorithm does.
//!
//! Each row is summed by one thread, in the order of the streamed entries, which is why the thread
//! count cannot change a bit. No row takes more products than the table has entries.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use quesadilla_formats::{CooLayout, Exec, Index};

use super::accumulator::Accumulator;
use super::flatten::Rows;
use super::numbering::Numbering;
use super::products::{Products, Terms};
use super::sink::{Batch, Sink};
use super::sorter::Sorter;
use super::{Kernel, Scalar, room};
use crate::plan::order;
use crate::tensor::stream::Request;
use crate::tuning::Tuning;
use crate::{Coo, Error};

/// How many tasks are tried out to choose a kernel, and the fewest tasks that are worth one trial.
const PROBES: usize = 8;
const TASKS_PER_PROBE: usize = 32;
/// An accumulator so many times smaller than the last cache is quick wherever the products fall.
const NEAR: usize = 16;

/// One thread's way to sum the products of a row that fall in the same column.
pub(super) trait Summer<T, I> {
    /// Appends to `batch` the sums of its rows, each with ascending columns.
    fn sum(&mut self, terms: Terms<'_, T, I>, rows: &Rows<I>, batch: &mut Batch<T>);
}

/// The rows, cut into tasks that fit the cache.
struct Schedule {
    tasks: Vec<Range<usize>>,
    products: usize,
    /// Bounds on the entries of the result.
    least: usize,
    most: usize,
}

impl Schedule {
    fn new<T: Scalar, I: Index>(
        products: &Products<'_, T, I>,
        rows: &Rows<I>,
        columns: usize,
        tuning: &Tuning,
    ) -> Self {
        let (exec, size) = (tuning.exec(products.spans.len()), tuning.bucket.div_ceil(4));
        let shares = exec.map_shares(0..rows.len(), |_, share| {
            let mut part = Self { tasks: Vec::new(), products: 0, least: 0, most: 0 };
            let (mut start, mut work) = (share.start, 0);
            for row in share.clone() {
                let lens = rows.entries(row).map(|entry| products.span(entry).len());
                let (sum, max) = lens.fold((0, 0), |(sum, max), len| (sum + len, len.max(max)));
                part.products = part.products.saturating_add(sum);
                part.least = part.least.saturating_add(max);
                part.most = part.most.saturating_add(sum.min(columns));
                work += sum + rows.entries(row).len();
                if work >= size || row + 1 == share.end {
                    part.tasks.push(start..row + 1);
                    (start, work) = (row + 1, 0);
                }
            }
            part
        });
        let total = |field: fn(&Self) -> usize| room::total(shares.iter().map(field));
        Self {
            products: total(|part| part.products),
            least: total(|part| part.least),
            most: total(|part| part.most),
            tasks: shares.into_iter().flat_map(|part| part.tasks).collect(),
        }
    }

    /// Whether the products of a few tasks spread over more than so many `columns`, and under a
    /// third of them fall where another did. Sorting them is then faster than an accumulator.
    fn products_scatter<T: Scalar, I: Index>(
        &self,
        terms: Terms<'_, T, I>,
        rows: &Rows<I>,
        mut sorter: Sorter<T>,
        columns: usize,
    ) -> bool {
        let step = (self.tasks.len() / PROBES).max(TASKS_PER_PROBE);
        let (mut products, mut sums, mut spread, mut batch) = (0, 0, 0, Batch::default());
        for task in self.tasks.iter().skip(step / 2).step_by(step) {
            batch.reset(task.clone());
            sorter.sum(terms, rows, &mut batch);
            (products, sums) = (products + sorter.products(), sums + batch.len());
            let ends = batch.columns.iter().min().zip(batch.columns.iter().max());
            spread = spread.max(ends.map_or(0, |(first, last)| last - first));
        }
        // Too few tasks for a trial are also too few to repay clearing an accumulator.
        products == 0 || spread > columns as u64 && 2 * products <= 3 * sums
    }
}

/// Multiplies by any `kernel` that works on rows. [`Kernel::Auto`] may use an accumulator.
pub(super) fn multiply<T: Scalar, I: Index>(
    products: &Products<'_, T, I>,
    kernel: Kernel,
) -> Result<Coo<T, I>, Error> {
    let (Products { streamed, table, route, .. }, output) = (products, &products.expression.output);
    let (own, tuning) = (&table.indices[route.shared..], Tuning::get());
    let kept = output.len() - own.len();
    let rows = Rows::new(streamed.source(), &streamed.lens()[..kept])?;
    let (numbering, numbers) = Numbering::new(table.source(), &table.lens()[route.shared..])?;
    let width = usize::try_from(numbering.len).unwrap_or(usize::MAX);
    let schedule = Schedule::new(products, &rows, width, &tuning);
    let exec = tuning.exec(schedule.products.saturating_add(products.spans.len()));
    let terms = products.terms(&numbers);
    let sorter = || Sorter::new(numbering.len, &tuning);
    // Both ways add a row's products in the same order, so this choice cannot change a bit.
    let sorts = match kernel {
        Kernel::Auto => {
            let near = tuning.cached_bytes / NEAR / size_of::<T>().max(1);
            width > near && schedule.products_scatter(terms, &rows, sorter(), near)
        }
        _ => kernel == Kernel::NoAccumulator,
    };
    let summer = || -> Result<Box<dyn Summer<T, I>>, Error> {
        Ok(if sorts { Box::new(sorter()) } else { Box::new(Accumulator::new(width, &tuning)?) })
    };
    let work = Work { terms, rows: &rows, schedule: &schedule, exec, summer: &summer };

    let levels = streamed.indices[..kept].iter().chain(own);
    let order: Vec<_> = levels.map(|&index| order::level_of(output, index)).collect();
    let copies = if order.is_sorted() { 1 } else { 2 };
    let capacity = work.capacity(&|entries| room::check::<T, I>(entries, order.len(), copies))?;
    let (columns, values) = Sink::fill(capacity, order.len(), &rows, &numbering, exec, |sink| {
        work.run(&|task, batch| {
            sink.put(task, batch);
            Ok(())
        })
    })?;
    // SAFETY: the rows ascend strictly, and so do the columns of each. All coordinates are those
    // of an operand's entry, and the capacity fits `I`.
    let result = unsafe {
        let layout = CooLayout::new_unchecked(columns, values.len());
        Coo::new_unchecked(products.shape(), order, layout, values)
    };
    if copies == 1 {
        return Ok(result);
    }
    let natural = Vec::from_iter(0..output.len());
    result.rearranged(Request::stored_in(&natural))
}

/// The tasks, and all that it takes to run them.
struct Work<'a, T, I> {
    terms: Terms<'a, T, I>,
    rows: &'a Rows<I>,
    schedule: &'a Schedule,
    exec: Exec,
    summer: &'a NewSummer<'a, T, I>,
}

type NewSummer<'a, T, I> = dyn Fn() -> Result<Box<dyn Summer<T, I> + 'a>, Error> + Sync + 'a;
type Finish<'a, T> = dyn Fn(usize, &mut Batch<T>) -> Result<(), Error> + Sync + 'a;

impl<T: Scalar, I: Index> Work<'_, T, I> {
    /// A number of entries that the result does not exceed, and for which there is `room`.
    ///
    /// Memory that is never written costs nothing, so the upper bound will usually do. If it is
    /// vast, a dry run counts the entries, for as long as there is room for them.
    fn capacity(&self, room: &(dyn Fn(usize) -> Result<(), Error> + Sync)) -> Result<usize, Error> {
        let Schedule { least, most, .. } = *self.schedule;
        if (most == least || most <= Tuning::get().uncounted) && room(most).is_ok() {
            return Ok(most);
        }
        room(least)?;
        let count = AtomicUsize::new(0);
        self.run(&|_, batch| room(count.fetch_add(batch.len(), Ordering::Relaxed) + batch.len()))?;
        Ok(count.into_inner())
    }

    /// Hands the sums of each task to `finish`. Threads take the tasks in order.
    fn run(&self, finish: &Finish<'_, T>) -> Result<(), Error> {
        let (tasks, next) = (&self.schedule.tasks, AtomicUsize::new(0));
        let outcomes = self.exec.map(self.exec.threads.min(tasks.len()), |_| {
            let (mut summer, mut batch) = ((self.summer)()?, Batch::default());
            loop {
                let task = next.fetch_add(1, Ordering::Relaxed);
                let Some(rows) = tasks.get(task) else { return Ok(()) };
                batch.reset(rows.clone());
                summer.sum(self.terms, self.rows, &mut batch);
                finish(task, &mut batch)?;
            }
        });
        outcomes.into_iter().collect()
    }
}
