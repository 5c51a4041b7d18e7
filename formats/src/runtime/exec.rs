//! How one operation uses the machine: its threads, block length and vector instructions.

use std::marker::PhantomData;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use super::isa::Isa;
use super::memory::{self, Fallible};
use super::trace::Phase;

/// The resources of one operation. With one thread it never touches rayon.
#[derive(Clone, Copy, Debug)]
pub struct Exec {
    threads: NonZeroUsize,
    block: NonZeroUsize,
    /// The vector instructions to use.
    pub isa: Isa,
}

impl Exec {
    /// So many `threads` of the caller's rayon pool, which stream a `block` of so many entries at a
    /// time. Either is at least 1, whatever is asked.
    #[inline]
    pub fn new(threads: usize, block: usize, isa: Isa) -> Self {
        let positive = |count| NonZeroUsize::new(count).unwrap_or(NonZeroUsize::MIN);
        Self { threads: positive(threads), block: positive(block), isa }
    }

    /// How many tasks run at once.
    #[inline]
    pub fn threads(self) -> usize {
        self.threads.get()
    }

    /// How many entries are streamed at a time.
    #[inline]
    pub fn block(self) -> usize {
        self.block.get()
    }

    /// The same resources, with no more than so many `threads`.
    #[inline]
    pub fn at_most(self, threads: usize) -> Self {
        Self::new(self.threads().min(threads), self.block(), self.isa)
    }

    /// The same resources, with another `block`.
    #[inline]
    pub fn with_block(self, block: usize) -> Self {
        Self::new(self.threads(), block, self.isa)
    }

    /// The share of `0..len` that falls to `thread`, when it is cut evenly.
    pub fn share(self, len: usize, thread: usize) -> Range<usize> {
        let (size, extra) = (len / self.threads, len % self.threads);
        let cut = |k: usize| k * size + k.min(extra);
        cut(thread)..cut(thread + 1)
    }

    /// The length of each thread's share of `0..len`.
    pub fn share_sizes(self, len: usize) -> Vec<usize> {
        (0..self.threads()).map(|thread| self.share(len, thread).len()).collect()
    }

    /// Cuts `range` into consecutive blocks.
    #[inline]
    pub fn blocks(self, mut range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        std::iter::from_fn(move || {
            let block = range.start..range.start + range.len().min(self.block());
            range.start = block.end;
            (!block.is_empty()).then_some(block)
        })
    }

    /// Calls `work` for each of `0..tasks`. Threads take them in order, as they become free.
    pub fn for_each(self, tasks: usize, work: &(dyn Fn(usize) -> Fallible + Sync)) -> Fallible {
        self.run(tasks, false, &|queue| {
            while let Some(task) = queue.next() {
                work(task)?;
            }
            Ok(())
        })
    }

    /// Hands each thread's `work` the numbers of its `tasks`, which they take in order and without a
    /// lock, as they become free.
    pub fn in_order(self, tasks: usize, work: &InOrder<'_>) -> Fallible {
        let taken = AtomicUsize::new(0);
        self.run(tasks, false, &|queue| {
            work(&mut std::iter::from_fn(|| {
                queue.phase.iter_mut().for_each(Phase::lap);
                Some(taken.fetch_add(1, Ordering::Relaxed)).filter(|&task| task < tasks)
            }))
        })
    }

    /// The least position that `search` finds in any thread's share of `0..len`.
    pub fn first(
        self,
        len: usize,
        search: &(dyn Fn(Range<usize>) -> Option<usize> + Sync),
    ) -> Option<usize> {
        let least = AtomicUsize::new(usize::MAX);
        _ = self.for_each(self.threads(), &|thread| {
            least.fetch_min(
                search(self.share(len, thread)).unwrap_or(usize::MAX),
                Ordering::Relaxed,
            );
            Ok(())
        });
        Some(least.into_inner()).filter(|&least| least < usize::MAX)
    }

    /// Calls `work` with the number of each item, and the item.
    pub fn for_each_mut<A: Send>(
        self,
        items: &mut [A],
        work: &(dyn Fn(usize, &mut A) -> Fallible + Sync),
    ) -> Fallible {
        self.share_out(items, &|tasks| {
            for (number, item) in tasks {
                work(number, item)?;
            }
            Ok(())
        })
    }

    /// The result of `work` for each of `0..tasks`.
    pub fn map<R: Send + Default>(
        self,
        tasks: usize,
        work: &(dyn Fn(usize) -> Fallible<R> + Sync),
    ) -> Fallible<Vec<R>> {
        let mut results = memory::with_capacity(tasks)?;
        results.resize_with(tasks, R::default);
        self.for_each_mut(&mut results, &|task, result| work(task).map(|done| *result = done))?;
        Ok(results)
    }

    /// Hands each thread's `work` the `items` that fall to it: first its own share, and then the far
    /// ends of the others'. Tasks that write neighbouring memory so stay on one thread, and no two
    /// fault the same page.
    pub fn share_out<A: Send>(
        self,
        items: &mut [A],
        work: &(dyn Fn(&mut Tasks<'_, '_, A>) -> Fallible + Sync),
    ) -> Fallible {
        let (len, items) = (items.len(), FirstItem(NonNull::from(items).cast()));
        self.run(len, true, &|queue| work(&mut Tasks { queue, items: &items, borrow: PhantomData }))
    }

    /// Runs a `worker` on each thread: first on the calling one, which need not be woken. They take
    /// the `tasks` in order, or else keep `apart`.
    fn run(
        self,
        tasks: usize,
        apart: bool,
        worker: &(dyn Fn(&mut Queue<'_>) -> Fallible + Sync),
    ) -> Fallible {
        let exec = self.at_most(tasks);
        let phase = if exec.threads() > 1 { Phase::traced(exec.threads()) } else { None };
        if exec.threads() == 1 || phase.is_some() {
            return worker(&mut Queue {
                shares: &[Mutex::new(0..tasks)],
                own: 0,
                drained: 0,
                upcoming: None,
                phase,
            });
        }
        let owners = if apart { exec } else { exec.at_most(1) };
        let shares: Vec<_> =
            (0..owners.threads()).map(|own| Mutex::new(owners.share(tasks, own))).collect();
        let outcome = Mutex::new(Ok(()));
        let run = |thread: usize| {
            let own = thread % shares.len();
            let result = worker(&mut Queue {
                shares: &shares,
                own,
                drained: 0,
                upcoming: None,
                phase: None,
            });
            if result.is_err() {
                *outcome.lock().unwrap_or_else(PoisonError::into_inner) = result;
            }
        };
        rayon_core::in_place_scope(|scope| {
            (1..exec.threads()).for_each(|thread| scope.spawn(move |_| run(thread)));
            run(0);
        });
        outcome.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

type InOrder<'w> = dyn Fn(&mut dyn Iterator<Item = usize>) -> Fallible + Sync + 'w;

/// One thread's access to the numbers of the tasks. Each comes up once among all threads.
struct Queue<'a> {
    shares: &'a [Mutex<Range<usize>>],
    own: usize,
    /// How many shares, from its own on, it has found empty.
    drained: usize,
    upcoming: Option<usize>,
    phase: Option<Phase>,
}

impl Queue<'_> {
    fn peek(&mut self) -> Option<usize> {
        while self.upcoming.is_none() && self.drained < self.shares.len() {
            let share = &self.shares[(self.own + self.drained) % self.shares.len()];
            let mut share = share.lock().unwrap_or_else(PoisonError::into_inner);
            self.upcoming = if self.drained == 0 { share.next() } else { share.next_back() };
            self.drained += usize::from(self.upcoming.is_none());
        }
        self.upcoming
    }

    fn next(&mut self) -> Option<usize> {
        self.phase.iter_mut().for_each(Phase::lap);
        self.peek();
        self.upcoming.take()
    }
}

/// The start of a slice whose items go to different threads.
struct FirstItem<A>(NonNull<A>);

// SAFETY: each item is lent to one thread only.
unsafe impl<A: Send> Sync for FirstItem<A> {}

/// The items that fall to one thread, each with its number.
pub struct Tasks<'a, 'q, A> {
    queue: &'a mut Queue<'q>,
    items: &'a FirstItem<A>,
    borrow: PhantomData<&'a mut A>,
}

impl<A> Tasks<'_, '_, A> {
    /// Reserves the item that comes next, so that its memory can be fetched.
    pub fn peek(&mut self) -> Option<&mut A> {
        // SAFETY: the number is in bounds and this thread's, and has not been handed out yet.
        self.queue.peek().map(|number| unsafe { self.items.0.add(number).as_mut() })
    }
}

impl<'a, A> Iterator for Tasks<'a, '_, A> {
    type Item = (usize, &'a mut A);

    fn next(&mut self) -> Option<Self::Item> {
        // SAFETY: the number is in bounds, and comes up only this once.
        self.queue.next().map(|number| (number, unsafe { self.items.0.add(number).as_mut() }))
    }
}

#[cfg(test)]
mod tests {
    use super::{Exec, Isa};

    #[test]
    fn work_is_done_even_if_no_thread_is_asked_for() {
        let exec = Exec::new(0, 0, Isa::widest());
        assert_eq!(exec.first(9, &|mut share| share.find(|&at| at > 6)), Some(7));
        assert_eq!(exec.at_most(0).blocks(0..2).collect::<Vec<_>>(), [0..1, 1..2]);
    }
}
