//! Every threshold of grouping, with its reason.

/// In a semisort, a key with so many samples fills a good part of a bucket, and gets one of its own.
pub(crate) const SEMISORT_HITS: usize = 5;
/// In a reduction, a key with so many is heavy. The sample is at most half a chunk, so such a key is
/// likely to recur within one.
pub(crate) const REDUCE_HITS: usize = 2;
/// Records for each sample of a reduction, at least, which bounds the sample's cost.
pub(crate) const RECORDS_PER_SAMPLE: usize = 16;
/// Chunks that a reduction aims at. Each passes on one value for every heavy key that it meets.
pub(crate) const CHUNKS: usize = 64;
/// The longest chunk, in grains. It bounds a thread's working arrays, and the sample.
pub(crate) const CHUNK_GRAINS: usize = 16;
/// A histogram's tables may have a key for so many records. With more, few lookups find their key.
pub(crate) const RECORDS_PER_TALLY: usize = 8;
/// Up to so many keys it stays in the nearest caches, and each is looked up as it comes.
pub(crate) const TALLY_NEAR: usize = 1 << 13;
/// Keys that a histogram's table looks up together: enough to cover a miss to the last cache.
pub(crate) const TALLY_BATCH: usize = 64;
/// Slots for each heavy hash. Of two that share a slot, the rarer is left light.
pub(crate) const SLOTS_PER_HASH: usize = 16;
/// The most slots for heavy hashes, which should stay in L2.
pub(crate) const HEAVY_SLOTS: usize = 1 << 18;
/// Looking up every record among the heavy hashes is worth it if one in so many is heavy.
pub(crate) const HEAVY_WORTHWHILE: usize = 16;
/// Slots for each key of a hash table. With so many, a probe seldom takes a second step.
pub(crate) const SLOTS_PER_ITEM: usize = 3;
/// Honest hashes never get this deep; the limit ends the recursion on those that keep changing.
pub(crate) const GROUP_DEPTH: u32 = 6;
/// The most light buckets, and the most heavy ones: a bucket's number is stored in a `u16`.
pub(crate) const GROUP_BUCKETS: usize = 1 << 15;
/// The bytes of an entry, as `Tuning::bucket` counts them, less those of its key number and slots.
pub(crate) const GROUP_ENTRY_BYTES: usize = 8;
