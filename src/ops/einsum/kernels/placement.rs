//! Places the sums of tasks one after another, in a result whose size is not known ahead.
//!
//! A task's place is known once every task before it is done. So the vacant end of the result is
//! passed from task to task, and each takes its own slots off the front. Only the threads of two
//! neighbouring tasks ever share a lock.

use std::mem::{replace, take};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use quesadilla_formats::runtime::{Appender, Fallible, Filler, memory};

/// The same stretch of each array of the result.
pub(super) struct Slots<'c, 'v, T> {
    pub columns: Vec<Filler<'c>>,
    pub values: Appender<'v, T>,
    /// The position of the first slot.
    pub start: usize,
    /// How many slots no task had taken after these. It is `None` if the result ran out of them.
    pub more: Option<usize>,
}

/// Where a task stands.
#[derive(Default)]
enum Turn<'c, 'v, T> {
    /// It is not done, nor are all before it.
    #[default]
    Open,
    /// It is not done, and these are all the slots that are left.
    Next(Box<Slots<'c, 'v, T>>),
    /// It has `len` sums, but no place for them yet. Its thread may be `waiting` for one.
    Early { len: usize, waiting: bool },
    /// These are its slots.
    Placed(Box<Slots<'c, 'v, T>>),
}

/// A turn for each task, and one more for the slots that are left at the end.
pub(super) struct Reservations<'c, 'v, T>(Vec<(Mutex<Turn<'c, 'v, T>>, Condvar)>);

impl<'c, 'v, T: Copy> Reservations<'c, 'v, T> {
    pub(super) fn new(tasks: usize, all: Slots<'c, 'v, T>) -> Fallible<Self> {
        let mut turns = memory::with_capacity(tasks + 1)?;
        turns.push((Mutex::new(Turn::Next(Box::new(all))), Condvar::new()));
        turns.resize_with(tasks + 1, Default::default);
        Ok(Self(turns))
    }

    fn turn(&self, task: usize) -> MutexGuard<'_, Turn<'c, 'v, T>> {
        self.0[task].0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Notes that `task` has `len` sums. If it is next, places it and the early ones that follow.
    pub(super) fn done(&self, mut task: usize, len: usize) {
        let mut turn = self.turn(task);
        let Turn::Next(mut rest) = replace(&mut *turn, Turn::Early { len, waiting: false }) else {
            return;
        };
        while let Turn::Early { len, waiting } = *turn {
            rest.more = rest.more.and_then(|more| more.checked_sub(len));
            let len = if rest.more.is_some() { len } else { 0 };
            let columns = rest.columns.iter_mut().map(|column| column.split_off(len)).collect();
            *turn = Turn::Placed(Box::new(Slots {
                columns,
                values: rest.values.split_off(len),
                start: rest.start,
                more: rest.more,
            }));
            rest.start += len;
            if waiting {
                self.0[task].1.notify_one();
            }
            task += 1;
            turn = self.turn(task);
        }
        *turn = Turn::Next(rest);
    }

    /// The slots of a `task` that is done, if it has them or is to `wait` for them.
    pub(super) fn slots(&self, task: usize, wait: bool) -> Option<Slots<'c, 'v, T>> {
        let mut turn = self.turn(task);
        while let Turn::Early { waiting, .. } = &mut *turn {
            if !wait {
                return None;
            }
            *waiting = true;
            turn = self.0[task].1.wait(turn).unwrap_or_else(PoisonError::into_inner);
        }
        match take(&mut *turn) {
            Turn::Placed(slots) | Turn::Next(slots) => Some(*slots),
            _ => None,
        }
    }

    /// The slots that are left once every task is done.
    pub(super) fn rest(self) -> Slots<'c, 'v, T> {
        self.slots(self.0.len() - 1, false).expect("every task is done")
    }
}

/// A task in progress. It is done when this is dropped, so that a failure keeps no thread waiting.
pub(super) struct Claim<'p, 'c, 'v, T: Copy> {
    pub placement: &'p Reservations<'c, 'v, T>,
    pub task: usize,
    pub len: usize,
}

impl<T: Copy> Drop for Claim<'_, '_, '_, T> {
    fn drop(&mut self) {
        self.placement.done(self.task, self.len);
    }
}
