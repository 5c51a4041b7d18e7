//! The caller's callback for long work.

use std::fmt;
use std::io::{self, Read, Seek};
use std::sync::Arc;

type Callback = dyn Fn(u64, Option<u64>) + Send + Sync;

#[derive(Clone, Default)]
pub(crate) struct Progress(Option<Arc<Callback>>);

impl Progress {
    pub(crate) fn new(callback: impl Fn(u64, Option<u64>) + Send + Sync + 'static) -> Self {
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
pub(crate) struct Metered<'a, R> {
    inner: R,
    done: u64,
    total: Option<u64>,
    progress: &'a Progress,
}

impl<'a, R> Metered<'a, R> {
    pub(crate) fn new(inner: R, total: Option<u64>, progress: &'a Progress) -> Self {
        Self { inner, done: 0, total, progress }
    }
}

impl<R: Read> Read for Metered<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        self.done = (self.done + count as u64).min(self.total.unwrap_or(u64::MAX));
        self.progress.tell(self.done, self.total);
        Ok(count)
    }
}

impl<R: Seek> Seek for Metered<'_, R> {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.inner.seek(to)
    }
}
