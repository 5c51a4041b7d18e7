//! Every threshold of the lane-wise kernel, with its reason.

/// The kernel moves so many entries while the stream moves one, so it takes as many more to be worth a
/// thread.
pub(super) const LIGHT_WORK: usize = 4;

/// Runs are copied so many entries at a time, whatever their length. That is one or two vectors of
/// each array, and covers most runs of a mesh's triangle without a branch.
pub(super) const STRIDE: usize = 8;
/// The lanes whose runs are found before they are copied. Their ends stay on the stack.
pub(super) const FOUND_RUNS: usize = 32;
/// The same if lanes are picked, and so fetched ahead.
pub(super) const PICKED_RUNS: usize = 4;
/// How many lanes ahead to ask for one that is picked: enough short ones to cover a miss to memory.
pub(super) const LANE_LOOKAHEAD: usize = 24;
/// Lanes are appended in so many tasks for each thread. A thread's work then strays by a few percent.
pub(super) const TASKS_PER_THREAD: usize = 32;
/// A result keeps the room that was guessed for it, unless that is over so many times its size.
/// Giving a little back would make the allocator map the next such array afresh.
pub(super) const SPARE_ROOM: usize = 3;

/// The cursors of up to so many lanes stay on the stack, for a small transposition.
pub(super) const FEW_LANES: usize = 64;
/// The blocks that are sampled, to learn how far apart their entries land.
pub(super) const SAMPLED_BLOCKS: usize = 4;
/// A scatter is *banded* if a block spans at most one in so many of a thread's lanes. The blocks that two
/// threads both read then cost less than the second thread saves.
pub(super) const BANDED: usize = 2;
/// How many entries ahead a scatter that lands anywhere fetches each place: enough to cover a miss to the last cache.
pub(super) const PLACE_LOOKAHEAD: usize = 16;
/// Up to so many raw entries are scattered in any order, as setting up the stream would take longer.
pub(super) const FEW_ENTRIES: usize = 2048;
/// The raw entries in a row that are probed for a sign of element order: those of a few elements.
pub(super) const ELEMENT_PROBE: usize = 256;

/// [`LIGHT_WORK`], for sorting lanes.
pub(super) const SORTING_WORK: usize = 2;
/// Lanes that average up to so many entries are sorted one by one. Buckets serve longer ones better.
pub(super) const SHORT_LANE: usize = 64;
/// The same for the raw entries of elements, most of which are duplicates.
pub(super) const SHORT_RAW_LANE: usize = 256;
/// Ranking compares every pair of a lane. From so many coordinates on, a comparison sort is quicker.
pub(super) const MOST_RANKED: usize = 256;
/// The entries that are sorted before their values move. Their working arrays stay in L1 or L2.
pub(super) const SORTED_BATCH: usize = 2048;
/// A smaller matrix is sorted in so many batches, so that the working arrays do not outgrow it.
pub(super) const FEWEST_BATCHES: usize = 8;
/// Those of a batch of up to so many entries are on the stack.
pub(super) const SMALL_BATCH: usize = 128;
