//! Progress on standard error, if that is a terminal and the work is long.

use std::io::{IsTerminal, Write, stderr};

use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// Work that ends sooner shows nothing.
const DELAY: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(100);

/// The columns of the bar. With its words, it fits a narrow terminal.
const WIDTH: usize = 30;

/// A line of progress, which is cleared when it is dropped.
pub(crate) struct Bar {
    /// The work done, and the work in all if that is known.
    state: Arc<Mutex<(u64, Option<u64>)>>,
    /// The thread that draws the line, for as long as the token lives.
    ticker: Option<(Arc<()>, JoinHandle<()>)>,
}

impl Bar {
    pub(crate) fn new(doing: &'static str, shown: bool) -> Self {
        let state = Arc::new(Mutex::new((0, None)));
        let (seen, token) = (Arc::clone(&state), Arc::new(()));
        let life = Arc::downgrade(&token);
        let draw = move || {
            let outlasts = |time| {
                thread::park_timeout(time);
                life.strong_count() > 0
            };
            let (start, mut pause, mut widest) = (Instant::now(), DELAY, 0);
            while outlasts(pause) {
                let (done, total) = *seen.lock().unwrap_or_else(PoisonError::into_inner);
                let line = format!("{doing} {}", describe(done, total, start.elapsed()));
                (pause, widest) = (TICK, widest.max(line.len()));
                let _ = write!(stderr(), "\r{line:widest$}");
            }
            if widest > 0 {
                let _ = write!(stderr(), "\r{:widest$}\r", "");
            }
        };
        let ticker = (shown && stderr().is_terminal()).then(|| thread::Builder::new().spawn(draw));
        Self { state, ticker: ticker.and_then(Result::ok).map(|thread| (token, thread)) }
    }

    /// What the options of reading and writing take.
    pub(crate) fn callback(&self) -> impl Fn(u64, Option<u64>) + Send + Sync + use<> {
        let state = Arc::clone(&self.state);
        move |done, total| *state.lock().unwrap_or_else(PoisonError::into_inner) = (done, total)
    }
}

fn describe(done: u64, total: Option<u64>, elapsed: Duration) -> String {
    match total {
        _ if done == 0 => format!("{} s", elapsed.as_secs()),
        None => format!("{} MB", done / 1_000_000),
        Some(total) => {
            let part = (done as f64 / total as f64).min(1.0);
            let (bar, left) = (
                "#".repeat((part * WIDTH as f64) as usize),
                elapsed.as_secs_f64() * (1.0 - part) / part,
            );
            format!("[{bar:WIDTH$}] {:3.0}%, {left:.0} s left", 100.0 * part)
        }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        if let Some((token, ticker)) = self.ticker.take() {
            drop(token);
            ticker.thread().unpark();
            let _ = ticker.join();
        }
    }
}
