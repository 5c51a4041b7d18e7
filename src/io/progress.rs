//! The caller's callback for long work.

use std::fmt;
use std::sync::Arc;

type Callback = dyn Fn(u64, Option<u64>) + Send + Sync;

#[derive(Clone, Default)]
pub(super) struct Progress(Option<Arc<Callback>>);

impl Progress {
    pub(super) fn new(callback: impl Fn(u64, Option<u64>) + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(callback)))
    }

    pub(super) fn tell(&self, done: u64, total: Option<u64>) {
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
