//! Progress on standard error, if that is a terminal and the work is long.

use std::fmt;
use std::io::{IsTerminal, Write, stderr};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::{Phase, Progress};

/// Work that ends sooner shows nothing.
const DELAY: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(100);

/// The columns of the bar. With its words, it fits a narrow terminal.
const WIDTH: usize = 30;

/// What is being done, since when, and how far it has come.
#[derive(Clone, Copy)]
struct State {
    doing: &'static str,
    since: Instant,
    done: u64,
    total: Option<u64>,
    /// The entries that have gone to the temporary folder.
    spilled: u64,
}

/// A line of progress, which is cleared when it is dropped.
pub(super) struct Bar {
    state: Arc<Mutex<State>>,
    /// The thread that draws the line, for as long as the token lives.
    ticker: Option<(Arc<()>, JoinHandle<()>)>,
}

impl Bar {
    /// One that is not yet drawn.
    pub(super) fn new() -> Self {
        let state = State { doing: "", since: Instant::now(), done: 0, total: None, spilled: 0 };
        Self { state: Arc::new(Mutex::new(state)), ticker: None }
    }

    /// What the options of reading and writing take, for the phase of `doing` that.
    pub(super) fn callback(&self, doing: &'static str) -> Progress {
        let state = Arc::clone(&self.state);
        Progress::new(move |done, total| lock(&state).update(doing, done, total))
    }

    /// What a budget takes.
    pub(super) fn budget_callback(&self) -> impl Fn(Phase, u64, Option<u64>) + Send + Sync + use<> {
        let state = Arc::clone(&self.state);
        move |phase, done, total| match phase {
            Phase::Spilling => lock(&state).spilled = done,
            Phase::Merging => lock(&state).update("merging runs", done, total),
            _ => lock(&state).update("counting", done, total),
        }
    }

    /// Draws nothing more.
    pub(super) fn stop(&mut self) {
        if let Some((token, ticker)) = self.ticker.take() {
            drop(token);
            ticker.thread().unpark();
            let _ = ticker.join();
        }
    }

    /// Goes on with the phase of `doing` something, if it is to be `shown`.
    pub(super) fn start(&mut self, doing: &'static str, shown: bool) {
        self.stop();
        lock(&self.state).update(doing, 0, None);
        let seen = Arc::clone(&self.state);
        let token = Arc::new(());
        let life = Arc::downgrade(&token);
        let draw = move || {
            let outlasts = |time| {
                thread::park_timeout(time);
                life.strong_count() > 0
            };
            let mut pause = DELAY;
            let mut widest = 0;
            while outlasts(pause) {
                let line = lock(&seen).to_string();
                pause = TICK;
                widest = widest.max(line.len());
                let _ = write!(stderr(), "\r{line:widest$}");
            }
            if widest > 0 {
                let _ = write!(stderr(), "\r{:widest$}\r", "");
            }
        };
        let ticker = (shown && stderr().is_terminal()).then(|| thread::Builder::new().spawn(draw));
        self.ticker = ticker.and_then(Result::ok).map(|thread| (token, thread));
    }
}

fn lock(state: &Mutex<State>) -> MutexGuard<'_, State> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}

impl State {
    fn update(&mut self, doing: &'static str, done: u64, total: Option<u64>) {
        if doing != self.doing || done < self.done {
            self.since = Instant::now();
            self.spilled = 0;
        }
        self.doing = doing;
        self.done = done;
        self.total = total;
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { doing, done, .. } = *self;
        let seconds = self.since.elapsed().as_secs_f64();
        match self.total {
            _ if done == 0 => write!(f, "{doing} {seconds:.0} s")?,
            None => write!(f, "{doing} {} MB", done / 1_000_000)?,
            Some(total) => {
                let part = (done as f64 / total as f64).min(1.0);
                let bar = "#".repeat((part * WIDTH as f64) as usize);
                let left = seconds * (1.0 - part) / part;
                write!(f, "{doing} [{bar:WIDTH$}] {:3.0}%, {left:.0} s left", 100.0 * part)?;
            }
        }
        match self.spilled {
            0 => Ok(()),
            entries => write!(f, ", {:.0}M spilled", entries as f64 / 1e6),
        }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.stop();
    }
}
