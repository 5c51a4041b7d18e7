//! The sizes that choose between paths, or trade memory for speed. None changes a result.

/// The text in a chunk. It stays in L2 with its entries, and takes far longer than a task's start.
pub(crate) const CHUNK_BYTES: usize = 256 << 10;

/// The most that is read for the preamble at once. Small files need no larger buffer.
pub(crate) const FIRST_BYTES: usize = 32 << 10;

/// Chunks in flight for each thread: enough that no thread waits while the caller reads or writes.
pub(crate) const CHUNKS_PER_THREAD: usize = 3;

/// The chunks that stay on the calling thread: the rest of the first read and one more make a small file.
pub(crate) const INLINE_CHUNKS: usize = 2;

/// Enough numbers to be worth a task.
pub(crate) const TASK_NUMBERS: usize = 1 << 18;

/// The entries that are written at a time. Their text stays in L2.
pub(crate) const WRITE_ENTRIES: usize = 1 << 14;

/// On columns of digits, higher levels take much longer and save little.
pub(crate) const DEFLATE_LEVEL: u32 = 3;

/// On indices and measured floats, the next level takes an eighth longer and saves under 3%.
pub(crate) const ARRAY_DEFLATE_LEVEL: u32 = 2;

/// The compressed bytes that are read at a time.
pub(crate) const INFLATE_BYTES: usize = 32 << 10;

/// The bytes of an .npz's array that are read or written at a time. They stay in L2, and lose
/// little by being deflated apart from the rest.
#[cfg_attr(not(feature = "npz"), allow(dead_code))]
pub(crate) const ARRAY_BYTES: usize = 256 << 10;

/// The entries that are looked at to tell whether a matrix is listed by rows or by columns.
pub(crate) const ORDER_SAMPLE: usize = 64;

/// The bytes of an array that are written between two reports of progress, if they need no work.
#[cfg_attr(not(feature = "npz"), allow(dead_code))]
pub(crate) const SLICE_BYTES: usize = 16 << 20;

/// What a process may take beside its budget: code, stacks, and the chunks of a few threads.
pub(crate) const FIXED_BYTES: u64 = 64 << 20;

/// The threads that those bytes provide for, and what each further one takes from the budget.
pub(crate) const FREE_THREADS: usize = 8;
pub(crate) const THREAD_BYTES: u64 = 4 << 20;

/// The most of a budget that threads may take. More would cost the data longer runs than they repay.
pub(crate) const THREADS_PERCENT: u64 = 25;

/// With less, the runs on disk would be too short to be worth their reads.
pub(crate) const LEAST_BUDGET: u64 = 1 << 20;

/// The share of a budget for entries that are to be sorted in memory, which takes 2.3 times as much.
pub(crate) const LISTING_PERCENT: u64 = 42;

/// A part of a file that is too large: at most this share of the budget, and so many bytes, which
/// stay in cache.
pub(crate) const PART_PERCENT: u64 = 5;
pub(crate) const PART_BYTES: usize = 4 << 20;

/// The share of a budget for an archive that comes through a pipe. A larger one goes to disk.
#[cfg_attr(not(feature = "npz"), allow(dead_code))]
pub(crate) const ARCHIVE_PERCENT: u64 = 5;

#[cfg(feature = "npz")]
pub(crate) use self::archives::*;

#[cfg(feature = "npz")]
mod archives {
    /// The elements of a `pos` array, a tree or blocks that are made before they are written: enough
    /// to share among the threads that compress them.
    pub(crate) const PACKED_ELEMENTS: usize = 1 << 18;

    /// The nodes of a level of Binsparse that are read ahead of their children. Even at the highest
    /// rank, those of all the levels take a few megabytes.
    pub(crate) const PARENT_BATCH: usize = 1 << 10;

    /// The copies of an iso value that are appended at a time.
    pub(crate) const ISO_TILE: usize = 256;
}
