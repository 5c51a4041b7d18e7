//! Counts how well an operation would spread over more cores than the machine has.

use std::cell::Cell;
use std::time::{Duration, Instant};

thread_local! {
    /// While this thread traces: the time that running tasks at once would have saved so far.
    static SAVED: Cell<Option<Duration>> = const { Cell::new(None) };
}

/// Runs `operation` with all its tasks on the calling thread. Returns its work, and its longest
/// chain of dependent work if each task went to the first of its threads to fall free.
pub fn work_and_span(operation: &mut dyn FnMut()) -> (Duration, Duration) {
    SAVED.set(Some(Duration::ZERO));
    let start = Instant::now();
    operation();
    let work = start.elapsed();
    (work, work.saturating_sub(SAVED.take().unwrap_or_default()))
}

/// The tasks of one parallel phase, which run one after another while they are traced.
pub(super) struct Phase {
    /// When each thread would fall free.
    busy: Vec<Duration>,
    /// When the running task began, and what had been saved by then.
    began: (Instant, Duration),
}

impl Phase {
    /// A phase for so many `threads`, if the calling thread traces.
    pub(super) fn traced(threads: usize) -> Option<Self> {
        SAVED.get().map(|saved| Self {
            busy: vec![Duration::ZERO; threads],
            began: (Instant::now(), saved),
        })
    }

    /// Ends a task, and begins the next.
    pub(super) fn lap(&mut self) {
        let (now, saved) = (Instant::now(), SAVED.get().unwrap_or_default());
        let span = (now - self.began.0).saturating_sub(saved - self.began.1);
        self.busy.iter_mut().min().into_iter().for_each(|free| *free += span);
        self.began = (Instant::now(), saved);
    }
}

impl Drop for Phase {
    fn drop(&mut self) {
        let longest = self.busy.iter().max().copied().unwrap_or_default();
        SAVED.set(SAVED.get().map(|saved| saved + self.busy.iter().sum::<Duration>() - longest));
    }
}
