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
