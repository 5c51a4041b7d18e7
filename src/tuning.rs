//! The thresholds that choose between paths. Tests lower them, so that small inputs reach them all.

use quesadilla_formats::{Exec, Isa};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    /// The fewest entries that are worth a thread: waking one costs some tens of microseconds.
    pub grain: usize,
    /// Entries streamed at a time. The columns and keys of a block stay in L1 or L2.
    pub block: usize,
    /// Entries aimed at in a bucket, whose working arrays should stay in L2.
    pub bucket: usize,
    /// The most buckets aimed at in one distribution. Each keeps a few cache lines open.
    pub max_buckets: usize,
    /// The most entries sorted without distributing them first. At least twice `bucket`.
    pub local: usize,
    /// The longest stretch that insertion sorts faster than counting does.
    pub insertion: usize,
    /// The size assumed of the last cache, in which an output stays however it is written.
    pub cached_bytes: usize,
    /// How many places a direct pass can append to at once before it thrashes the cache.
    pub streams: usize,
    /// The most entries that a contraction reserves on an upper bound, without counting them.
    pub uncounted: usize,
    /// The entries that a CSF's subtrees must average for it to pay to move them whole.
    pub subtree: usize,
    /// The vector instructions to use.
    pub isa: Isa,
}

impl Tuning {
    /// The thresholds in force on the calling thread.
    #[inline]
    pub(crate) fn get() -> Self {
        #[cfg(test)]
        if let Some(lowered) = LOWERED.get() {
            return lowered;
        }
        Self {
            grain: 1 << 15,
            block: 2 << 10,
            bucket: 24 << 10,
            max_buckets: 2048,
            local: 96 << 10,
            insertion: 24,
            cached_bytes: 32 << 20,
            streams: 1500,
            uncounted: 1 << 30,
            subtree: 6,
            isa: Isa::widest(),
        }
    }

    /// How many buckets to aim at for so many entries.
    pub(crate) fn buckets(&self, entries: usize) -> usize {
        entries.div_ceil(self.bucket).min(self.max_buckets)
    }

    /// The resources for work on so many entries. Small inputs never touch rayon.
    #[inline]
    pub(crate) fn exec(&self, entries: usize) -> Exec {
        let threads = match entries / self.grain {
            0 | 1 => 1,
            most => most.min(rayon::current_num_threads()),
        };
        Exec { threads, block: self.block, isa: self.isa }
    }
}

/// [`Tuning::exec`], under the thresholds in force.
#[inline]
pub(crate) fn exec(entries: usize) -> Exec {
    Tuning::get().exec(entries)
}

#[cfg(test)]
thread_local! {
    /// Replaces the thresholds for calls made on this thread.
    pub(crate) static LOWERED: std::cell::Cell<Option<Tuning>> = const { std::cell::Cell::new(None) };
}
