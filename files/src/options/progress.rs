//! The caller's callback for long work.

use std::fmt;
use std::io::{self, Read};
use std::sync::Arc;

type Callback = dyn Fn(u64, Option<u64>) + Send + Sync;

/// A callback for long work, or none.
#[derive(Clone, Default)]
pub struct Progress(Option<Arc<Callback>>);

impl Progress {
    /// Calls `callback`, on the calling thread, with the work done so far and the work in all.
    pub fn new(callback: impl Fn(u64, Option<u64>) + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(callback)))
    }

    pub(crate) fn tell(&self, done: u64, total: Option<u64>) {
        if let Some(callback) = &self.0 {
            callback(done, total);
        }
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.0.is_some() { "Some(..)" } else { "None" })
    }
}

/// A reader that reports its progress.
pub(crate) struct Metered<R> {
    inner: R,
    done: u64,
    total: Option<u64>,
    /// The bytes of the total that each byte read stands for.
    weight: f64,
    progress: Progress,
}

impl<R> Metered<R> {
    pub(crate) fn new(inner: R, total: Option<u64>, progress: &Progress) -> Self {
        Self { inner, done: 0, total, weight: 1.0, progress: progress.clone() }
    }

    /// Has the `len` bytes of this reader stand for the total.
    #[cfg(feature = "npz")]
    pub(crate) fn standing_for(self, len: u64) -> Self {
        Self { weight: self.total.unwrap_or(len) as f64 / len.max(1) as f64, ..self }
    }
}

impl<R: Read> Read for Metered<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        self.done += count as u64;
        let done = (self.done as f64 * self.weight).round() as u64;
        self.progress.tell(done.min(self.total.unwrap_or(u64::MAX)), self.total);
        Ok(count)
    }
}
