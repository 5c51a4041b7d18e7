//! How a budget is divided. None of this changes a result.

/// The share of a budget for sorting in memory, or for merging. The rest is for the blocks that are
/// handed out.
pub(super) const WHOLE_PERCENT: u64 = 90;

/// The share of a budget for making runs. It leaves room for the entries that a reader had
/// collected before it knew that they would not fit.
pub(super) const SPILL_PERCENT: u64 = 50;

/// The runs that are being sorted or written while the next is filled.
pub(super) const RUNS_IN_FLIGHT: usize = 2;

/// A sorted copy, and the engine's scratch, as hundredths of the entries that are sorted.
pub(super) const SORT_PERCENT: usize = 130;

/// Of the memory for merging, the share for what is read ahead from the runs. The rest is for buckets.
pub(super) const READ_AHEAD_PERCENT: usize = 60;

/// A longer read from one column of a run gains nothing.
pub(super) const LONGEST_READ: usize = 1 << 17;

/// The entries that a run must be able to read at once. With less memory for each, the runs are first
/// joined into fewer.
pub(super) const SHORTEST_READ: usize = 1 << 9;

/// The entries of a bucket for each thread, and for each run. Small buckets are sorted in cache,
/// but each costs a search in every run.
pub(super) const BUCKET_PER_THREAD: usize = 1 << 18;
pub(super) const BUCKET_PER_RUN: usize = 1 << 9;

/// The entries that are copied and examined at a time, while they are in cache. So few are also
/// sorted on the calling thread.
pub(super) const BLOCK: usize = 1 << 14;

/// The coordinates that are narrowed and written at a time. They stay in L2.
pub(super) const TRANSFER: usize = 1 << 17;
