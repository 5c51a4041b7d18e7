//! Cuts sorted runs into buckets, each of which has the entries of all runs between two splitters.
//!
//! Every run offers its next few entries. The least of their last keys is the splitter: no entry that
//! has not been offered can come before it. So a bucket never overflows, whatever the skew, and each
//! run is read once, from start to end.

use quesadilla_formats::runtime::Array;

use super::batch::{Batch, Record, key, sliced};
use super::runs::Run;
use crate::Result;

pub(super) struct Cutter {
    /// Those that have entries left, in the order of their runs.
    cursors: Vec<Cursor>,
    /// How many entries a run offers. It follows how many runs have a share in a bucket.
    offer: usize,
    /// Space for reading.
    room: Array<'static>,
}

struct Cursor {
    run: Run,
    /// How much of the run has been read.
    read: usize,
    /// The last of that, of which the entries from `at` on are left.
    ahead: Batch,
    at: usize,
    /// The most entries that are read ahead.
    capacity: usize,
}

impl Cutter {
    /// It reads ahead so many `entries` of each run.
    pub(super) fn new(runs: &[Run], record: Record, entries: usize) -> Result<Self> {
        let mut room = Array::default();
        let cursor = |run: &Run| {
            let capacity = entries.min(run.len);
            let mut ahead = Batch::new(record);
            ahead.reserve(capacity, 0)?;
            let mut cursor = Cursor { run: run.clone(), read: 0, ahead, at: 0, capacity };
            cursor.top_up(1, &mut room).map(|()| cursor)
        };
        let cursors = runs.iter().filter(|run| run.len > 0).map(cursor).collect::<Result<_>>()?;
        Ok(Self { cursors, offer: entries, room })
    }

    pub(super) fn is_done(&self) -> bool {
        self.cursors.is_empty()
    }

    /// Fills at least half of an empty `bucket`, whose `capacity` is two entries of each run or more, unless
    /// fewer are left. Equal keys come in the order of their runs. Tells whether the greatest has more
    /// entries to come.
    pub(super) fn fill(&mut self, bucket: &mut Batch, capacity: usize) -> Result<bool> {
        let mut splitter = None;
        while !self.is_done() && 2 * bucket.len() < capacity {
            let free = capacity - bucket.len();
            let offer = self.offer;
            self.cursors.iter_mut().try_for_each(|cursor| cursor.top_up(offer, &mut self.room))?;
            let (cut, shares) = self.shares();
            let total: usize = shares.iter().sum();
            if total > free {
                self.offer = (offer / total.div_ceil(free)).max(1);
                continue;
            }
            if 4 * total < free {
                self.offer = free.min(2 * offer);
            }
            for (cursor, share) in self.cursors.iter_mut().zip(shares).filter(|(_, len)| *len > 0) {
                bucket.append(&sliced(&cursor.ahead.columns(), cursor.at..cursor.at + share));
                cursor.at += share;
                cursor.top_up(1, &mut self.room)?;
            }
            self.cursors.retain(|cursor| cursor.left() > 0);
            splitter = cut;
        }
        let goes_on =
            |key: Vec<_>| self.cursors.iter().any(|c| c.ahead.compare(c.at, &key).is_eq());
        Ok(splitter.is_some_and(goes_on))
    }

    /// The splitter, unless every run offers all that it has, and how many entries each has up to it.
    fn shares(&self) -> (Option<Vec<usize>>, Vec<usize>) {
        let offered = |cursor: &Cursor| cursor.left().min(self.offer);
        let mut splitter = None::<Vec<usize>>;
        let mut owner = 0;
        for (number, cursor) in self.cursors.iter().enumerate() {
            let last = cursor.at + offered(cursor) - 1;
            let has_more = cursor.read < cursor.run.len || last + 1 < cursor.ahead.len();
            if has_more && splitter.as_ref().is_none_or(|s| cursor.ahead.compare(last, s).is_lt()) {
                splitter = Some(key(&cursor.ahead.columns(), last));
                owner = number;
            }
        }
        let share = |number: usize| {
            let cursor = &self.cursors[number];
            let Some(splitter) = &splitter else { return offered(cursor) };
            // The owner may have more of that key, which those of later runs must follow.
            let belongs = |at| match cursor.ahead.compare(cursor.at + at, splitter) {
                step if number <= owner => step.is_le(),
                step => step.is_lt(),
            };
            let mut start = 0;
            let mut end = if belongs(0) { offered(cursor) } else { 0 };
            while start < end {
                let middle = start.midpoint(end);
                if belongs(middle) { start = middle + 1 } else { end = middle }
            }
            start
        };
        let shares = (0..self.cursors.len()).map(share).collect();
        (splitter, shares)
    }
}

impl Cursor {
    fn left(&self) -> usize {
        self.ahead.len() - self.at
    }

    /// Reads on if fewer entries are left than are `wanted`, and there is space for as many again.
    fn top_up(&mut self, wanted: usize, room: &mut Array<'static>) -> Result<()> {
        let left = self.left();
        let capacity = self.capacity;
        if left >= wanted.min(capacity.div_ceil(2)) || self.read == self.run.len {
            return Ok(());
        }
        for array in &mut self.ahead.arrays {
            let size = array.element().size();
            array.as_mut().plain_bytes().copy_within(self.at * size.., 0);
            array.truncate(left);
        }
        self.at = 0;
        let start = self.read;
        self.read = self.run.len.min(start + capacity - left);
        self.run.read(start..self.read, &mut self.ahead, room)
    }
}
