//! Work that goes on in the rayon pool while its caller does something else.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

/// Work that owns all that it needs. To drop it is to wait for it.
pub(crate) struct Task<R>(Option<Arc<Slot<std::thread::Result<R>>>>);

impl<R: Send + 'static> Task<R> {
    /// Starts `work`, or does it at once if it `is_small` or the pool has one thread.
    pub(crate) fn spawn(is_small: bool, work: Box<dyn FnOnce() -> R + Send>) -> Self {
        let (slot, delivery) = Slot::new();
        let run = move || delivery.deliver(catch_unwind(AssertUnwindSafe(work)));
        if is_small || rayon::current_num_threads() == 1 {
            run()
        } else {
            rayon::spawn_fifo(run)
        }
        Self(Some(slot))
    }

    pub(crate) fn wait(mut self) -> R {
        let outcome = self.0.take().and_then(|slot| slot.wait()).expect("panics are caught");
        outcome.unwrap_or_else(|panic| resume_unwind(panic))
    }
}

impl<R> Drop for Task<R> {
    fn drop(&mut self) {
        self.0.take().map(|slot| slot.wait());
    }
}

/// Where a task leaves its result. It takes far less time to compile than a channel.
pub(super) struct Slot<R> {
    /// `Some` once the task has ended.
    state: Mutex<Option<Option<R>>>,
    filled: Condvar,
}

impl<R> Slot<R> {
    pub(super) fn new() -> (Arc<Self>, Delivery<R>) {
        let slot = Arc::new(Self { state: Mutex::new(None), filled: Condvar::new() });
        (Arc::clone(&slot), Delivery { slot, result: None })
    }

    fn lock(&self) -> MutexGuard<'_, Option<Option<R>>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for the result, which is missing if the task panicked. A thread of the pool runs tasks
    /// meanwhile, and blocks only once none is queued, when the awaited one must be running elsewhere.
    pub(super) fn wait(&self) -> Option<R> {
        while self.lock().is_none() && rayon::yield_now() == Some(rayon::Yield::Executed) {}
        let state = self.filled.wait_while(self.lock(), |state| state.is_none());
        state.unwrap_or_else(PoisonError::into_inner).take()?
    }
}

/// Fills a slot when it is dropped, even by a panic.
pub(super) struct Delivery<R> {
    slot: Arc<Slot<R>>,
    result: Option<R>,
}

impl<R> Delivery<R> {
    pub(super) fn deliver(mut self, result: R) {
        self.result = Some(result);
    }
}

impl<R> Drop for Delivery<R> {
    fn drop(&mut self) {
        *self.slot.lock() = Some(self.result.take());
        self.slot.filled.notify_one();
    }
}
