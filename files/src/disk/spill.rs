//! The way in: entries are collected, and each time memory is full they leave it as a sorted run.

use std::collections::VecDeque;
use std::sync::Arc;

use quesadilla_formats::Index;
use quesadilla_formats::runtime::Element;

use super::batch::{Batch, Columns, Record, Sorting, Threads, sliced};
use super::census::Census;
use super::extremes::Extremes;
use super::merge::{Merger, Spilled};
use super::runs::{Recode, Run};
use super::tuning::{BLOCK, RUNS_IN_FLIGHT, SORT_PERCENT, SPILL_PERCENT};
use crate::budget::TempFile;
use crate::bytes::task::Task;
use crate::listing::overflow::Expected;
use crate::{Budget, Error, Phase, Result};

pub(super) struct Spiller {
    budget: Budget,
    pub census: Census,
    /// Those of a sort in the background.
    pub threads: Threads,
    batch: Batch,
    /// The least and the greatest coordinate that `batch` may have at each level.
    extremes: Vec<Extremes>,
    /// The bytes that it may take.
    room: usize,
    /// Each also writes what it has sorted.
    tasks: VecDeque<Sorting>,
    /// Sorted arrays that have been written.
    spent: Option<Batch>,
    file: Option<Arc<TempFile>>,
    runs: Vec<Run>,
    /// How many entries there will be, and whether that is certain.
    expected: Option<Expected>,
}

impl Spiller {
    /// For entries with such a `value`, whose level `l` has the axis `levels[l]` of their source.
    /// They stay in memory if they can be sorted within so many `percent` of the budget.
    pub(super) fn new(levels: &[usize], value: Element, budget: &Budget, percent: u64) -> Self {
        let record = Record { rank: levels.len(), index: Element::integer::<u32>(), value };
        Self {
            budget: budget.clone(),
            census: Census::new(levels),
            threads: Threads::All,
            batch: Batch::new(record),
            extremes: vec![Extremes::NONE; levels.len()],
            room: (budget.share(percent) / (100 + SORT_PERCENT) * 100).max(run_bytes(budget)),
            tasks: VecDeque::new(),
            spent: None,
            file: None,
            runs: Vec::new(),
            expected: None,
        }
    }

    /// Notes that there will be about so many `entries` in all. If that `is_certain`, a lack of room
    /// on the disk is found at once.
    pub(super) fn expect(&mut self, entries: usize, is_certain: bool) -> Result<()> {
        self.expected = Some(Expected { entries, is_certain });
        if is_certain && entries > self.capacity() {
            self.room = run_bytes(&self.budget);
            self.file()?;
        }
        Ok(())
    }

    /// Takes entries whose coordinates may have either width.
    pub(super) fn push(&mut self, columns: &Columns<'_>) -> Result<()> {
        let len = columns[0].len();
        for start in (0..len).step_by(BLOCK) {
            let mut block = sliced(columns, start..len.min(start + BLOCK));
            self.census.note(&block);
            self.hold(
                self.census.extremes.iter().map(|extremes| extremes.greatest).max().unwrap_or(0),
            )?;
            while !block[0].is_empty() {
                if self.batch.len() >= self.capacity() {
                    self.spill()?;
                }
                let left = block[0].len();
                let capacity = self.capacity();
                let taken = left.min(capacity - self.batch.len());
                let len = self.batch.len();
                self.batch.reserve(len + taken, capacity.min(4 * len))?;
                self.batch.append(&sliced(&block, 0..taken));
                block = sliced(&block, taken..left);
                for (all, &latest) in self.extremes.iter_mut().zip(&self.census.latest) {
                    *all = all.union(latest);
                }
            }
        }
        Ok(())
    }

    /// Widens the indices, unless they can hold this `coord`.
    pub(super) fn hold(&mut self, coord: usize) -> Result<()> {
        let record = self.batch.record;
        if coord < record.index_type().limit {
            return Ok(());
        } else if coord == <u64 as Index>::LIMIT {
            return Err(Error::out_of_range(format!("the coordinate {coord} cannot be spilled")));
        }
        let mut wide = Batch::new(Record { index: Element::integer::<u64>(), ..record });
        if self.batch.len() * wide.record.bytes() > self.room {
            self.spill()?;
        }
        wide.reserve(self.batch.len(), 0)?;
        wide.append(&self.batch.columns());
        self.batch = wide;
        Ok(())
    }

    /// Has the values so far undergo `recode`.
    pub(super) fn recode(&mut self, recode: &Recode) {
        recode(self.batch.arrays[self.batch.record.rank].as_mut());
        self.runs.iter_mut().for_each(|run| run.recodes.push(Arc::clone(recode)));
    }

    /// The entries in order, once. If they are all in memory, they never leave it.
    pub(super) fn into_merger(mut self, percent: u64) -> Result<Merger> {
        match self.runs.is_empty() {
            true => self.sort_in_memory(),
            false => self.finish(percent)?.merger(),
        }
    }

    /// Lends `work` such a merger, and then starts afresh, as `fresh` would but in the same arrays.
    pub(super) fn drain(
        &mut self,
        fresh: Self,
        percent: u64,
        work: &mut dyn FnMut(&mut Merger) -> Result<()>,
    ) -> Result<()> {
        let mut full = std::mem::replace(self, fresh);
        if !full.runs.is_empty() {
            return work(&mut full.into_merger(percent)?);
        }
        let mut merger = full.sort_in_memory()?;
        work(&mut merger)?;
        self.batch = full.batch.truncated(0);
        self.spent = merger.take_spent();
        Ok(())
    }

    fn sort_in_memory(&mut self) -> Result<Merger> {
        let sorted = self.batch.sorted(self.census.unsorted(), self.spent.take(), Threads::All)?;
        Ok(Merger::of_sorted(sorted, self.census.is_distinct))
    }

    /// The entries on disk, to be merged within so many `percent` of the budget.
    pub(super) fn finish(mut self, percent: u64) -> Result<Spilled> {
        if self.batch.len() > 0 {
            self.start_run()?;
        }
        self.tasks.drain(..).try_for_each(|task| task.wait().map(drop))?;
        let Self { budget, census, batch, runs, spent, file, threads, .. } = self;
        let record = batch.record;
        let unsorted = census.unsorted();
        drop((batch, spent, file));
        let bytes = budget.share(percent);
        Spilled { runs, record, unsorted, is_distinct: census.is_distinct, bytes, threads }
            .joined(&budget)
    }

    /// The entries that can be pushed before the next run is made.
    pub(super) fn capacity(&self) -> usize {
        (self.room / self.batch.record.bytes()).clamp(1, <u32 as Index>::LIMIT)
    }

    fn file(&mut self) -> Result<&Arc<TempFile>> {
        let file = match self.file.take() {
            Some(file) => file,
            None => Arc::new(self.budget.temp_file()?),
        };
        if let Some(Expected { entries, is_certain }) = self.expected {
            // Later runs are likely to be as narrow as the last. None takes less than a byte a level.
            let Record { rank, value, .. } = self.batch.record;
            let least = rank + value.size();
            let bytes = |each: usize| (entries as u64).saturating_mul(each as u64);
            let likely = self.runs.last().map_or(self.batch.record.bytes(), Run::entry_bytes);
            file.expect(bytes(likely), if is_certain { bytes(least) } else { 0 })?;
        }
        Ok(self.file.insert(file))
    }

    /// Empties `batch`. It gets the arrays of the oldest task, once there are enough of those.
    fn spill(&mut self) -> Result<()> {
        self.start_run()?;
        // A first batch that was larger than a run leaves no memory for other work.
        let was_larger = self.room > run_bytes(&self.budget);
        self.room = run_bytes(&self.budget);
        if was_larger || self.tasks.len() > RUNS_IN_FLIGHT {
            let (batch, sorted) = self.tasks.pop_front().expect("one has just started").wait()?;
            if !was_larger && batch.record == self.batch.record {
                self.batch = batch.truncated(0);
                self.spent = Some(sorted);
            }
        }
        self.batch.reserve(self.capacity(), 0)
    }

    fn start_run(&mut self) -> Result<()> {
        let record = self.batch.record;
        let len = self.batch.len();
        let extremes = std::mem::replace(&mut self.extremes, vec![Extremes::NONE; record.rank]);
        let run = Run::new(self.file()?, len, extremes, record.value.size());
        self.runs.push(run.clone());
        self.file()?;
        let batch = std::mem::replace(&mut self.batch, Batch::new(record));
        let unsorted = self.census.unsorted();
        let spent = self.spent.take();
        // A first batch that is larger than a run is awaited at once.
        let threads = if self.room > run_bytes(&self.budget) { Threads::All } else { self.threads };
        let work = move || {
            let sorted = batch.sorted(unsorted, spent, threads)?;
            run.write(0, &sorted.columns()).map(|()| (batch, sorted))
        };
        self.tasks.push_back(Task::spawn(len < BLOCK, Box::new(work)));
        self.budget.tell(
            Phase::Spilling,
            self.census.len,
            self.expected.map(|expected| expected.entries),
        );
        Ok(())
    }
}

/// The bytes of a run. There is one more task for a moment than there is in flight.
fn run_bytes(budget: &Budget) -> usize {
    budget.share(SPILL_PERCENT) / ((RUNS_IN_FLIGHT + 1) * (100 + SORT_PERCENT)) * 100
}
