//! Collects the rows of a result whose size is not known ahead.
//!
//! A task's place is known once every task before it is done. Its sums are copied there while they
//! are still in cache. One that is done early is parked, so that no thread ever waits.

use std::collections::BTreeMap;
use std::mem::MaybeUninit;
use std::ops::Range;
use std::sync::Mutex;

use quesadilla_formats::{Buffer, Exec, Index, memory};

use super::flatten::Rows;
use super::numbering::Numbering;
use crate::{Error, Value};

/// The entries of some consecutive rows of the result.
pub(super) struct Batch<T> {
    pub rows: Range<usize>,
    /// Where each row ends.
    pub ends: Vec<usize>,
    /// The number of each entry's column.
    pub columns: Vec<u64>,
    pub values: Vec<T>,
}

impl<T> Default for Batch<T> {
    fn default() -> Self {
        Self { rows: 0..0, ends: Vec::new(), columns: Vec::new(), values: Vec::new() }
    }
}

impl<T> Batch<T> {
    /// Empties it, for these `rows`.
    pub(super) fn reset(&mut self, rows: Range<usize>) {
        self.rows = rows;
        self.ends.clear();
        self.columns.clear();
        self.values.clear();
    }

    pub(super) fn len(&self) -> usize {
        self.values.len()
    }
}

/// The arrays of a result, as they fill.
pub(super) struct Sink<'a, T, I> {
    rows: &'a Rows<I>,
    numbering: &'a Numbering<I>,
    exec: Exec,
    queue: Mutex<Queue<'a, T, I>>,
}

struct Queue<'a, T, I> {
    /// The first task that has no place yet, and the places that are left.
    next: usize,
    free: Slots<'a, T, I>,
    parked: BTreeMap<usize, Batch<T>>,
    /// Batches that were parked and have been written, for their memory.
    spare: Vec<Batch<T>>,
}

/// The same stretch of each array.
struct Slots<'a, T, I> {
    columns: Vec<&'a mut [MaybeUninit<I>]>,
    values: &'a mut [MaybeUninit<T>],
}

impl<T, I> Slots<'_, T, I> {
    fn split_off(&mut self, len: usize) -> Self {
        const ROOM: &str = "the capacity bounds the result";
        let columns =
            self.columns.iter_mut().map(|column| column.split_off_mut(..len).expect(ROOM));
        Self { columns: columns.collect(), values: self.values.split_off_mut(..len).expect(ROOM) }
    }
}

impl<T: Value, I: Index> Sink<'_, T, I> {
    /// The column of each of `rank` levels and the values, once `work` has put every task's batch.
    pub(super) fn fill(
        capacity: usize,
        rank: usize,
        rows: &Rows<I>,
        numbering: &Numbering<I>,
        exec: Exec,
        work: impl FnOnce(&Sink<'_, T, I>) -> Result<(), Error>,
    ) -> Result<(Vec<Vec<I>>, Vec<T>), Error> {
        let columns = (0..rank).map(|_| memory::try_with_capacity(capacity));
        let mut columns = columns.collect::<Result<Vec<_>, _>>()?;
        let mut values = memory::try_with_capacity(capacity)?;
        let free = Slots {
            columns: columns.iter_mut().map(|c| &mut c.spare_capacity_mut()[..capacity]).collect(),
            values: &mut values.spare_capacity_mut()[..capacity],
        };
        let queue = Mutex::new(Queue { next: 0, free, parked: BTreeMap::new(), spare: Vec::new() });
        let sink = Sink { rows, numbering, exec, queue };
        work(&sink)?;
        let len = capacity - sink.queue.into_inner().expect(UNPOISONED).free.values.len();
        // SAFETY: `put` writes all the slots that it splits off, unless a panic ends the work.
        unsafe {
            columns.iter_mut().for_each(|column| column.set_len(len));
            values.set_len(len);
        }
        columns.iter_mut().for_each(Vec::shrink_to_fit);
        values.shrink_to_fit();
        Ok((columns, values))
    }

    /// Takes the `batch` of `task`, and may leave another in its stead.
    pub(super) fn put(&self, task: usize, batch: &mut Batch<T>) {
        let mut queue = self.queue.lock().expect(UNPOISONED);
        if task != queue.next {
            let spare = queue.spare.pop().unwrap_or_default();
            queue.parked.insert(task, std::mem::replace(batch, spare));
            return;
        }
        let (slots, mut released) = (queue.free.split_off(batch.len()), Vec::new());
        while let Some(parked) = queue.parked.remove(&(task + 1 + released.len())) {
            released.push((queue.free.split_off(parked.len()), parked));
        }
        queue.next += 1 + released.len();
        let more = queue.free.values.len();
        drop(queue);
        self.write(batch, slots, more);
        for (slots, parked) in released {
            self.write(&parked, slots, more);
            self.queue.lock().expect(UNPOISONED).spare.push(parked);
        }
    }

    /// Writes every one of the `slots`, which have at least so many `more` after them.
    fn write(&self, batch: &Batch<T>, slots: Slots<'_, T, I>, more: usize) {
        let Slots { mut columns, values } = slots;
        assert_eq!((batch.ends.len(), batch.ends.last()), (batch.rows.len(), Some(&values.len())));
        memory::map_ahead(values, more);
        columns.iter().for_each(|column| memory::map_ahead(column, more));
        copy(&batch.values, values);
        let heads = self.rows.heads.columns();
        let (upper, lower) = columns.split_at_mut(heads.len());
        for (column, heads) in upper.iter_mut().zip(heads) {
            let mut start = 0;
            for (&head, &end) in heads[batch.rows.clone()].iter().zip(&batch.ends) {
                column[start..end].fill(MaybeUninit::new(head));
                start = end;
            }
        }
        let mut decoded = Buffer::new(lower.len(), self.exec.isa);
        for block in self.exec.blocks(0..batch.len()) {
            self.numbering.decode(&batch.columns[block.clone()], &mut decoded);
            for (level, column) in lower.iter_mut().enumerate() {
                copy(decoded.block().level(level), &mut column[block.clone()]);
            }
        }
    }
}

const UNPOISONED: &str = "the queue's upkeep does not panic";

fn copy<A: Copy>(source: &[A], slots: &mut [MaybeUninit<A>]) {
    assert_eq!(source.len(), slots.len());
    slots.iter_mut().zip(source).for_each(|(slot, &item)| *slot = MaybeUninit::new(item));
}
