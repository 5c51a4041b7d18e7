//! Progress on standard error, if that is a terminal and the work is long.

use std::io::{IsTerminal, stderr};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

/// Work that ends sooner shows nothing.
const DELAY: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(100);

/// A line of progress, which is cleared when it is dropped.
pub(crate) struct Bar {
    bar: ProgressBar,
    /// The thread that shows and animates the bar. It ends when the sender is dropped.
    ticker: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Bar {
    /// For work whose end is not known.
    pub(crate) fn spinner(doing: &str) -> Self {
        Self::new(doing, "{spinner} {msg} {elapsed}", true)
    }

    /// For a stream of unknown length.
    pub(crate) fn counter(doing: &str, shown: bool) -> Self {
        Self::new(doing, "{spinner} {msg} {decimal_bytes}", shown)
    }

    pub(crate) fn percent(doing: &str, shown: bool) -> Self {
        Self::new(doing, "{msg} {wide_bar} {percent:>3}%, {eta} left", shown)
    }

    fn new(doing: &str, template: &str, shown: bool) -> Self {
        let style = ProgressStyle::with_template(template).expect("the templates are valid");
        let bar = ProgressBar::hidden().with_style(style).with_message(doing.to_owned());
        let ticker = (shown && stderr().is_terminal()).then(|| {
            let (bar, (sender, receiver)) = (bar.clone(), mpsc::channel());
            let outlasts =
                move |time| receiver.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
            let ticker = thread::spawn(move || {
                if outlasts(DELAY) {
                    bar.set_draw_target(ProgressDrawTarget::stderr());
                    while outlasts(TICK) {
                        bar.tick();
                    }
                    bar.finish_and_clear();
                }
            });
            (sender, ticker)
        });
        Self { bar, ticker }
    }

    /// What the options of reading and writing take.
    pub(crate) fn callback(&self) -> impl Fn(u64, Option<u64>) + Send + Sync + use<> {
        let bar = self.bar.clone();
        move |done, total| {
            if let Some(total) = total.filter(|&total| bar.length() != Some(total)) {
                bar.set_length(total);
            }
            bar.set_position(done);
        }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        if let Some((sender, ticker)) = self.ticker.take() {
            drop(sender);
            let _ = ticker.join();
        }
    }
}
