//! How much memory a job may take, and where the rest goes.

mod available;
mod temp_file;

pub(crate) use self::temp_file::TempFile;
#[cfg(feature = "npz")]
pub(crate) use self::temp_file::write_at;

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use super::tuning::{FIXED_BYTES, FREE_THREADS, LEAST_BUDGET, THREAD_BYTES, THREADS_PERCENT};
use crate::{Error, ErrorKind, Result};

/// A bound on resident memory, and a folder for the entries that do not fit.
///
/// It covers all that grows with the entries. A fixed 64 MiB come on top, and the `pos` array of a
/// file that has one. A small budget uses only some of a large pool's [`threads`](Self::threads).
///
/// ```
/// # use quesadilla_files::Budget;
///
/// let budget = "1.5G".parse::<Budget>()?.temp_dir(".");
/// assert_eq!(budget.bytes(), 3 << 29);
/// assert!(Budget::new(1000).check().is_err());
/// # Ok::<(), quesadilla_files::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Budget {
    bytes: u64,
    temp_dir: Option<PathBuf>,
    progress: Option<Arc<Callback>>,
    /// Whether it may be below the least that is allowed.
    is_tiny: bool,
}

type Callback = dyn Fn(Phase, u64, Option<u64>) + Send + Sync;

/// The work that a [`Budget`] adds to reading and writing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Phase {
    /// Sorted runs go to the temporary folder, while more entries arrive.
    Spilling,
    /// There are too many runs to read side by side, so they are first joined into longer ones.
    Merging,
    /// A pass finds what must be known before a file can start, such as its number of entries.
    Counting,
}

impl Budget {
    /// So many `bytes`.
    pub fn new(bytes: u64) -> Self {
        Self { bytes, temp_dir: None, progress: None, is_tiny: false }
    }

    /// Three quarters of the memory that is available now, within the limits of the process and of
    /// its cgroups. On other systems than Linux it is without bound.
    pub fn available() -> Self {
        let bytes = available::bytes().map(|bytes| (bytes / 4 * 3).saturating_sub(FIXED_BYTES));
        Self::new(bytes.unwrap_or(u64::MAX).max(Self::least()))
    }

    /// The fewest bytes that work.
    pub fn least() -> u64 {
        LEAST_BUDGET
    }

    /// How many of the `wanted` threads it has room for. Each after the eighth takes 4 MiB, and
    /// together they take at most a quarter.
    ///
    /// A job keeps to this by itself. A program that starts a pool for it need start no more.
    pub fn threads(&self, wanted: usize) -> usize {
        let further = self.bytes / 100 * THREADS_PERCENT / THREAD_BYTES;
        wanted.min(FREE_THREADS.saturating_add(further.try_into().unwrap_or(usize::MAX)))
    }

    /// Lets tests spill a few entries.
    #[doc(hidden)]
    pub fn tiny(bytes: u64) -> Self {
        Self { is_tiny: true, ..Self::new(bytes) }
    }

    /// The folder for temporary files. They have no names, so none can be left behind.
    ///
    /// Unstated, it is the first of `TMPDIR` or its like, `/var/tmp` and the current folder that can
    /// be written and is not itself in memory.
    pub fn temp_dir(self, folder: impl Into<PathBuf>) -> Self {
        Self { temp_dir: Some(folder.into()), ..self }
    }

    /// Calls `callback`, on the calling thread, with the phase, the entries that it has done, and
    /// those in all if that is known.
    pub fn progress(
        self,
        callback: impl Fn(Phase, u64, Option<u64>) + Send + Sync + 'static,
    ) -> Self {
        Self { progress: Some(Arc::new(callback)), ..self }
    }

    /// The bound.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// Refuses a budget that is too small, with the least that would do, and a stated folder that
    /// cannot be written. Every job starts with this.
    pub fn check(&self) -> Result<()> {
        if self.bytes < Self::least() && !self.is_tiny {
            return Err(Error::out_of_range(format!(
                "a memory budget of {} bytes is too small: the least that works is {}M",
                self.bytes,
                Self::least() >> 20
            )));
        }
        self.temp_dir.iter().try_for_each(|folder| TempFile::new_in(folder).map(drop))
    }

    /// So many `percent` of what the threads leave, in bytes.
    pub(crate) fn share(&self, percent: u64) -> usize {
        let further = self.threads(rayon::current_num_threads()).saturating_sub(FREE_THREADS);
        let left = self.bytes - further as u64 * THREAD_BYTES;
        (u128::from(left) * u128::from(percent) / 100).try_into().unwrap_or(usize::MAX)
    }

    pub(crate) fn temp_file(&self) -> Result<TempFile> {
        self.temp_dir.as_deref().map_or_else(TempFile::on_disk, TempFile::new_in)
    }

    pub(crate) fn tell(&self, phase: Phase, done: usize, total: Option<usize>) {
        if let Some(callback) = &self.progress {
            callback(phase, done as u64, total.map(|total| total as u64));
        }
    }
}

/// Takes a size such as `512M`, `1.5G`, `2 GiB` or `1000000`. K, M, G and T are powers of 1024, with
/// or without a B after them.
impl FromStr for Budget {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let lower = text.trim().to_ascii_lowercase();
        let number = lower.trim_end_matches(char::is_alphabetic);
        let power = match &lower.as_bytes()[number.len()..] {
            [] | [b'b'] => Some(0),
            [unit] | [unit, b'b' | b'i'] | [unit, b'i', b'b'] => {
                b"kmgt".iter().position(|known| known == unit).map(|at| at as i32 + 1)
            }
            _ => None,
        };
        match (number.trim_end().parse::<f64>(), power) {
            (Ok(number), Some(power)) if number >= 0.0 => {
                Ok(Self::new((number * 1024_f64.powi(power)) as u64))
            }
            _ => Err(Error::new(
                ErrorKind::Damaged,
                format!("`{text}` is not a size such as 512M or 1.5G"),
            )),
        }
    }
}

impl fmt::Debug for Budget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Budget").field("bytes", &self.bytes).field("temp_dir", &self.temp_dir))
            .finish_non_exhaustive()
    }
}
