//! Every threshold, with its reason.

/// The sample has so many entries for each process. A share then misses the even one by about
/// 1 / √8192, or 1.1%, and the worst of 256 shares by three times that.
pub(crate) const SAMPLES_PER_PROCESS: usize = 8192;

/// The most entries in a sample, which one process holds and sorts. It binds from 2,048 processes on.
pub(crate) const MOST_SAMPLES: usize = 1 << 24;

/// A splitter moves to the edge of a slice if that is within a share over this. So only heavy
/// slices are split, and most tensors are classified by one coordinate.
pub(crate) const SNAP: u64 = 256;

/// A round sends so many bytes for each process, which outweighs the latency of a message.
pub(crate) const ROUND_BYTES_PER_PROCESS: usize = 128 << 10;

/// The least bytes of a default round. With few processes it is still in cache when it is sent.
pub(crate) const LEAST_ROUND_BYTES: usize = 2 << 20;

/// The most bytes of a round or a message. MPI counts them in 32 bits, with a sign.
pub(crate) const MOST_BYTES: usize = 1 << 30;

/// Entries are classified so many at a time, so that their columns stay in the nearest caches.
pub(crate) const BLOCK: usize = 2048;

/// With many processes a block has so many entries for each, to pay for a visit to its buffers.
pub(crate) const BLOCK_PER_PROCESS: usize = 32;

/// Up to so many processes, a vector loop for each beats one scalar loop for all.
pub(crate) const FEW_PROCESSES: usize = 6;

/// Runs of entries with one destination are copied whole if they are so long on average.
pub(crate) const LONG_RUN: usize = 32;

/// A matrix crosses as runs if its lanes have so many entries for each process, on average. A run
/// costs a search, a copy for each array, and an index for its length.
pub(crate) const LANE_RUN: usize = 24;

/// Entries that stay are left where they lie if a stretch of them is this part of all, or more. The
/// engine then reads every entry through an adapter.
pub(crate) const KEPT_PART: usize = 3;
