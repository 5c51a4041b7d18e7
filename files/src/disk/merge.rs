//! The way out: one bucket is read while the one before is sorted, and the one before that is used.

use std::ops::Range;
use std::sync::Arc;

use quesadilla_engine::Duplicate;
use quesadilla_engine::Merge;
use quesadilla_engine::assemble::merge_duplicates;
use quesadilla_formats::runtime::Array;

use super::batch::{Batch, Record, Sorting, Threads, key};
use super::cut::Cutter;
use super::extremes::Extremes;
use super::runs::Run;
use super::tuning::{
    BLOCK, BUCKET_PER_RUN, BUCKET_PER_THREAD, LONGEST_READ, READ_AHEAD_PERCENT, SHORTEST_READ,
    SORT_PERCENT,
};
use crate::budget::TempFile;
use crate::bytes::task::Task;
use crate::error::refused;
use crate::{Budget, Error, Phase, Result};

/// Entries in sorted runs, in the order in which they came.
pub(super) struct Spilled {
    pub runs: Vec<Run>,
    pub record: Record,
    /// The levels by which a stable sort would put them in order, and so would any pieces of the runs.
    pub unsorted: Range<usize>,
    pub is_distinct: bool,
    /// The memory for merging them.
    pub bytes: usize,
    pub threads: Threads,
}

impl Spilled {
    /// The same entries, in few enough runs to be read side by side.
    pub(super) fn joined(mut self, budget: &Budget) -> Result<Self> {
        let (ahead, bucket) = self.sizes();
        let most = (ahead / SHORTEST_READ).min(bucket / 2).max(2);
        while self.runs.len() > most {
            let file = Arc::new(budget.temp_file()?);
            let mut done = 0;
            let total = self.runs.iter().map(|run| run.len).sum();
            let bytes = self.runs.iter().map(|run| run.len as u64 * run.entry_bytes() as u64).sum();
            file.expect(bytes, bytes)?;
            let mut joined = Vec::new();
            for runs in self.runs.chunks(most) {
                joined.push(self.join(runs, &file, &mut |more| {
                    done += more;
                    budget.tell(Phase::Merging, done, Some(total));
                })?);
            }
            self.runs = joined;
        }
        Ok(self)
    }

    /// Makes one run in `file` of several `runs`, and tells of each bucket that it has `written`.
    fn join(
        &self,
        runs: &[Run],
        file: &Arc<TempFile>,
        written: &mut dyn FnMut(usize),
    ) -> Result<Run> {
        let extremes_of = |level: usize| {
            runs.iter().map(|run| run.extremes[level]).fold(Extremes::NONE, Extremes::union)
        };
        let len = runs.iter().map(|run| run.len).sum();
        let extremes = (0..self.record.rank).map(extremes_of).collect();
        let run = Run::new(file, len, extremes, self.record.value.size());
        let mut merger = self.merger_of(runs)?;
        let mut position = 0;
        while let Some((bucket, _)) = merger.next_bucket()? {
            run.write(position, &bucket.columns())?;
            position += bucket.len();
            written(bucket.len());
            merger.spent = Some(bucket);
        }
        Ok(run)
    }

    pub(super) fn merger(&self) -> Result<Merger> {
        self.merger_of(&self.runs)
    }

    /// The most entries that may be read ahead, and that a bucket may have. Two buckets are in memory,
    /// each with its sorted copy.
    fn sizes(&self) -> (usize, usize) {
        let hundredth = self.bytes / self.record.bytes() / 100;
        let bucket = hundredth * (100 - READ_AHEAD_PERCENT) / (2 * (100 + SORT_PERCENT)) * 100;
        (hundredth * READ_AHEAD_PERCENT, bucket)
    }

    fn merger_of(&self, runs: &[Run]) -> Result<Merger> {
        let (ahead, bucket) = self.sizes();
        let ahead = (ahead / runs.len().max(1)).clamp(1, LONGEST_READ);
        let useful = BUCKET_PER_THREAD * rayon::current_num_threads() + BUCKET_PER_RUN * runs.len();
        let all = runs.iter().map(|run| run.len).sum();
        let buckets = Buckets {
            cutter: Cutter::new(runs, self.record, ahead)?,
            len: bucket.min(useful).min(all).max(2 * runs.len()),
            unsorted: self.unsorted.clone(),
            empty: Batch::new(self.record),
            threads: self.threads,
            sorting: None,
        };
        Ok(Merger::new(Some(buckets), None, self.is_distinct))
    }
}

struct Buckets {
    cutter: Cutter,
    len: usize,
    unsorted: Range<usize>,
    empty: Batch,
    threads: Threads,
    /// The flag tells whether the last key of its bucket goes on.
    sorting: Option<(Sorting, bool)>,
}

/// What becomes of duplicates, and the error for those that it refuses, from their key.
pub(super) struct Policy<'a> {
    pub merge: &'a Merge<'a>,
    pub refuse: &'a dyn Fn(&[usize]) -> Error,
}

/// Sorted blocks, free of duplicates.
pub(super) struct Merger {
    buckets: Option<Buckets>,
    /// All the entries, if they never left memory.
    only: Option<Batch>,
    /// The last block.
    spent: Option<Batch>,
    is_distinct: bool,
    /// The merged value of a key that goes on in the next bucket, and room for one more.
    carried: Option<Array<'static>>,
    /// How many entries have been merged into others.
    pub merged: usize,
}

impl Merger {
    fn new(buckets: Option<Buckets>, only: Option<Batch>, is_distinct: bool) -> Self {
        Self { buckets, only, spent: None, is_distinct, carried: None, merged: 0 }
    }

    pub(super) fn of_sorted(sorted: Batch, is_distinct: bool) -> Self {
        Self::new(None, Some(sorted), is_distinct)
    }

    /// The next block, which is not empty, and how many entries have been merged so far.
    pub(super) fn next(&mut self, policy: &Policy<'_>) -> Result<Option<(&mut Batch, usize)>> {
        while let Some((mut block, goes_on)) = self.next_bucket()? {
            if !self.is_distinct {
                block = self.merge(block, goes_on, policy)?;
            }
            if block.len() > 0 {
                return Ok(Some((self.spent.insert(block), self.merged)));
            }
        }
        Ok(None)
    }

    /// The block that [`next`](Self::next) gave.
    pub(super) fn last(&self) -> &Batch {
        self.spent.as_ref().expect("there has been a block")
    }

    /// The arrays of the last block, unless merging duplicates may have shrunk them.
    pub(super) fn take_spent(&mut self) -> Option<Batch> {
        self.spent.take().filter(|_| self.merged == 0)
    }

    /// A sorted bucket, and whether its last key goes on in the next.
    fn next_bucket(&mut self) -> Result<Option<(Batch, bool)>> {
        let mut spent = if self.buckets.is_some() { self.take_spent() } else { None };
        let Some(buckets) = &mut self.buckets else {
            return Ok(self.only.take().map(|only| (only, false)));
        };
        loop {
            let before = buckets.sorting.take();
            if !buckets.cutter.is_done() {
                let fresh = Batch::new(buckets.empty.record);
                let mut bucket = std::mem::replace(&mut buckets.empty, fresh);
                bucket.reserve(buckets.len, 0)?;
                let goes_on = buckets.cutter.fill(&mut bucket, buckets.len)?;

                let spent = spent.take();
                let threads = buckets.threads;
                let unsorted = buckets.unsorted.clone();
                let is_small = bucket.len() < BLOCK;
                let sort =
                    move || bucket.sorted(unsorted, spent, threads).map(|sorted| (bucket, sorted));
                buckets.sorting = Some((Task::spawn(is_small, Box::new(sort)), goes_on));
            }
            match before {
                Some((task, goes_on)) => {
                    let (bucket, sorted) = task.wait()?;
                    buckets.empty = bucket.truncated(0);
                    return Ok(Some((sorted, goes_on)));
                }
                None if buckets.sorting.is_none() => return Ok(None),
                None => {}
            }
        }
    }

    /// Merges the duplicates of a sorted `bucket`, from left to right across buckets too. If its last
    /// key `goes_on`, that entry is held back.
    fn merge(&mut self, mut bucket: Batch, goes_on: bool, policy: &Policy<'_>) -> Result<Batch> {
        let Record { rank, value, .. } = bucket.record;
        let len = bucket.len();
        if let Some(mut pair) = self.carried.take() {
            pair.append(bucket.arrays[rank].as_ref().slice(0..1));
            (policy.merge)(pair.as_mut(), &[Duplicate { first: 0, next: 1 }])
                .map_err(|_| (policy.refuse)(&key(&bucket.columns(), 0)))?;
            bucket.arrays[rank].as_mut().copy_from(0, pair.as_ref().slice(0..1));
            self.merged += 1;
        }
        let mut block = match merge_duplicates(bucket.into_tensor()?, policy.merge) {
            Ok(tensor) => Batch::of_tensor(tensor),
            Err(quesadilla_engine::Error::Duplicate { coords, .. }) => {
                return Err((policy.refuse)(&coords));
            }
            Err(error) => return Err(refused(error)),
        };
        self.merged += len - block.len();
        if goes_on {
            let last = block.len() - 1;
            let pair = self.carried.insert(Array::with_capacity(value, 2)?);
            pair.append(block.arrays[rank].as_ref().slice(last..last + 1));
            block = block.truncated(last);
        }
        Ok(block)
    }
}
