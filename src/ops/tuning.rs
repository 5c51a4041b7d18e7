//! Every threshold of arithmetic, with its reason.

/// The longest block of a merge, so that two of them can be numbered in a `u16`.
pub(crate) const MERGE_BLOCK: usize = 1 << 14;
/// Each thread that folds into cells scans every entry. More than so many sort the entries faster.
pub(crate) const CELL_THREADS: usize = 16;
/// How many times the cells may outgrow the last cache. Their misses overlap, so they cost little.
pub(crate) const CELL_OVERFLOW: usize = 8;
/// Entries sampled for each thread, to share the cells. A share then strays by about an eighth.
pub(crate) const CELL_SAMPLE: usize = 64;
/// The cells of so many entries are read before any is written, so that no write holds up a read.
pub(crate) const CELL_BATCH: usize = 8;
/// So many runs are folded side by side, as each step of one must wait for the step before.
pub(crate) const RUNS_ABREAST: usize = 4;
/// That pays if the runs have so many entries on average. The processor overlaps shorter ones itself.
pub(crate) const LONG_RUN: usize = 64;
/// A length is hypersparse if it is more than so many times the entries, as Harrison and Joseph have it.
pub(crate) const HYPERSPARSE: f64 = 3.;
/// How many streamed entries ahead a row of the table is fetched: enough to cover a miss to memory.
pub(crate) const ROW_LOOKAHEAD: usize = 12;
/// A task has a bucket's entries over this: its products, sums and the table's rows share the cache.
pub(crate) const TASKS_PER_BUCKET: usize = 4;
/// The most tasks that are tried out, to learn how many products fall on the same entry.
pub(crate) const TRIALS: usize = 16;
/// Fewer than so many would tell too little.
pub(crate) const FEWEST_TRIALS: usize = 4;
/// The fewest tasks for one trial, which keeps their cost to a few percent.
pub(crate) const TASKS_PER_TRIAL: usize = 64;
/// A result gets room for one entry in so many more than its trials suggest: overflow costs a rerun.
pub(crate) const GUESS_MARGIN: usize = 8;
/// With so many sums for each product, sorting beats an accumulator that has left the nearer caches.
pub(crate) const SORTED_DENSITY: f64 = 2. / 3.;
/// All the accumulators may take one byte for so many of the result, and so may the early sums.
pub(crate) const SCRATCH_SHARE: usize = 4;
/// Beyond that a thread keeps so many buckets of early sums, so that uneven tasks seldom stall it.
pub(crate) const EARLY_BUCKETS: usize = 4;
/// Reading so many words of an accumulator's marks costs about as much as sorting one column.
pub(crate) const WORDS_PER_PRODUCT: usize = 4;
/// How many marks of a word are listed without asking whether it has them. Most words have fewer,
/// so the loop over them is predictable.
pub(crate) const MARK_STRIDE: usize = 4;
/// So many rows that repeat an earlier one repay the set-up of a loop for each of its products.
pub(crate) const FEWEST_REPEATS: usize = 8;
/// A result of fewer bytes is not worth asking the allocator for ahead.
pub(crate) const PROBED_BYTES: usize = 1 << 26;
