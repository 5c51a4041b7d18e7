//! Where work runs: in thread pools of our own, without the GIL.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;
use std::{mem, thread};

use pyo3::prelude::*;
use quesadilla_engine::pools::Pool;
use quesadilla_engine::tuning;
use quesadilla_files::{Budget, Phase, Progress};
use rayon::ThreadPool;

use crate::errors::{self, Result};

/// How often a long call looks for signals and tells its progress.
const POLL: Duration = Duration::from_millis(50);

/// The number of cores that this process may use.
#[pyfunction]
pub(crate) fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// Does `work` on arrays of so many `elements`, with at most so many `threads`.
pub(crate) fn run<R: Send>(
    py: Python<'_>,
    threads: usize,
    elements: usize,
    work: impl FnOnce() -> Result<R> + Send,
) -> Result<R> {
    // To give up the GIL for microseconds could cost a wait of milliseconds to get it back.
    if tuning::is_serial(elements) {
        return guarded(work);
    }
    with_pool(threads, |pool| py.detach(|| pool.install(|| guarded(work))))
}

/// What long work and the thread that waits for it know of each other.
#[derive(Default)]
pub(crate) struct Watch {
    /// For each phase that has moved on since the last poll, the work done and the work in all.
    progress: Mutex<Vec<(&'static str, u64, Option<u64>)>>,
    is_stopped: AtomicBool,
}

impl Watch {
    /// The callback by which work tells the progress of a `phase`.
    pub(crate) fn callback(self: &Arc<Self>, phase: &'static str) -> Progress {
        let watch = Arc::clone(self);
        Progress::new(move |done, total| watch.note(phase, done, total))
    }

    /// A `budget` that tells the progress of its own phases.
    pub(crate) fn heeding(self: &Arc<Self>, budget: Budget) -> Budget {
        let watch = Arc::clone(self);
        budget.progress(move |phase, done, total| match phase {
            Phase::Spilling => watch.note("spilling", done, total),
            Phase::Counting => watch.note("counting", done, total),
            _ => watch.note("merging", done, total),
        })
    }

    /// Unwinds if the work is to stop. It takes no lock.
    pub(crate) fn unwind_if_stopped(&self) {
        if self.is_stopped.load(Ordering::Relaxed) {
            resume_unwind(Box::new(()));
        }
    }

    pub(crate) fn note(&self, phase: &'static str, done: u64, total: Option<u64>) {
        self.unwind_if_stopped();
        let mut progress = locked(&self.progress);
        progress.retain(|earlier| earlier.0 != phase);
        progress.push((phase, done, total));
    }

    /// Does `work`, while this thread handles signals and calls `progress`. An exception from either
    /// stops it.
    pub(crate) fn run<R: Send>(
        &self,
        py: Python<'_>,
        threads: usize,
        progress: Option<&Bound<'_, PyAny>>,
        work: impl FnOnce() -> Result<R> + Send,
    ) -> Result<R> {
        let (outcome, waiter, mut heard) = (Mutex::new(None), thread::current(), Ok(()));
        let tell = || {
            let news = mem::take(&mut *locked(&self.progress));
            progress.map_or(Ok(()), |call| {
                news.into_iter().try_for_each(|new| call.call1(new).map(drop))
            })
        };
        with_pool(threads, |pool| {
            pool.in_place_scope(|scope| {
                scope.spawn(|_| {
                    let result = guarded(work);
                    *locked(&outcome) = Some(result);
                    waiter.unpark();
                });
                loop {
                    py.detach(|| thread::park_timeout(POLL));
                    let result = locked(&outcome).take();
                    heard = mem::replace(&mut heard, Ok(()))
                        .and_then(|()| py.check_signals())
                        .and_then(|()| tell());
                    self.is_stopped.store(heard.is_err(), Ordering::Relaxed);
                    if let Some(result) = result {
                        heard?;
                        return result;
                    }
                }
            })
        })
    }
}

/// A state that lives on one thread of a pool of its own, where tasks go on between the calls.
///
/// A call that entered the pool anew would first have to wait for one of those tasks to end.
pub(crate) struct Resident<S> {
    calls: mpsc::Sender<Call<S>>,
    _pool: Pool,
}

type Call<S> = Box<dyn FnOnce(&mut S) + Send>;

impl<S: Default + 'static> Resident<S> {
    pub(crate) fn new(threads: usize) -> PyResult<Self> {
        let pool = Pool::take(threads)?;
        let (calls, queue) = mpsc::channel::<Call<S>>();
        pool.threads.spawn(move || {
            let mut state = S::default();
            queue.into_iter().for_each(|call| call(&mut state));
        });
        Ok(Self { calls, _pool: pool })
    }

    /// Waits for `work` on the state. The GIL should not be held.
    pub(crate) fn call<R: Send + 'static>(
        &self,
        work: impl FnOnce(&mut S) -> Result<R> + Send + 'static,
    ) -> Result<R> {
        let (reply, answer) = mpsc::channel();
        _ = self.calls.send(Box::new(move |state| _ = reply.send(guarded(|| work(state)))));
        answer.recv().expect("every call is answered")
    }
}

/// Turns a panic into an exception.
pub(crate) fn guarded<R>(work: impl FnOnce() -> Result<R>) -> Result<R> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| Err(errors::of_panic(&*panic)))
}

/// Lends `work` a pool of so many `threads`, which nothing else uses meanwhile.
fn with_pool<R>(threads: usize, work: impl FnOnce(&ThreadPool) -> Result<R>) -> Result<R> {
    let pool = Pool::take(threads).map_err(PyErr::from)?;
    let result = work(&pool.threads);
    pool.give_back();
    result
}

fn locked<A>(mutex: &Mutex<A>) -> MutexGuard<'_, A> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
