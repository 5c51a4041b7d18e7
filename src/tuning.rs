//! Every threshold of this crate, with its reason.
//!
//! Those in [`Tuning`] choose between paths. Tests lower them, so that small inputs reach them all.

use std::sync::OnceLock;

use quesadilla_formats::runtime::{Exec, Isa};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    /// The fewest entries that are worth a thread: waking one costs some tens of microseconds.
    pub grain: usize,
    /// Entries streamed at a time. The columns and keys of a block stay in L1 or L2.
    pub block: usize,
    /// Entries aimed at in a bucket, whose working arrays should stay in L2. Where that is small, more
    /// buckets would cost the distribution more than they save.
    pub bucket: usize,
    /// The most buckets aimed at in one distribution. Each keeps a few cache lines open.
    pub max_buckets: usize,
    /// The most entries sorted without distributing them first. At least twice `bucket`.
    pub local: usize,
    /// The longest stretch that insertion sorts faster than counting does.
    pub insertion: usize,
    /// The size of the last cache, in which an output stays however it is written.
    pub cached_bytes: usize,
    /// How many places a direct pass can append to at once before it thrashes the cache.
    pub streams: usize,
    /// The coordinates in a strip of a tiled pass. Their streams leave most of L2 to the fibres.
    pub strip: usize,
    /// The fibres in a tile. Their cursors take an eighth of L2.
    pub tile: usize,
    /// The most entries that a contraction reserves on a guess, without counting them.
    pub uncounted: usize,
    /// The entries that a CSF's subtrees must average for it to pay to move them whole.
    pub subtree: usize,
    /// The vector instructions to use.
    pub isa: Isa,
    /// Takes a bit for each [`Path`] that a test's case takes.
    #[cfg(test)]
    pub reached: Option<&'static std::sync::atomic::AtomicU32>,
}

// The choice of a route.

/// An output so many times smaller than the last cache is done before another thread could help.
pub(crate) const NEAR: usize = 32;
/// A pass has few streams if the cache could hold so many times more.
pub(crate) const FEW_STREAMS: usize = 4;
/// A histogram may have so many bins for each entry.
pub(crate) const BINS_PER_ENTRY: usize = 4;
/// The threads' histograms may each span the whole level if there are so many entries to a cell.
pub(crate) const ENTRIES_PER_CELL: usize = 3;
/// Stretches of the input that are read to count the places that they write to.
pub(crate) const STRETCHES: usize = 4;
/// Entries in such a stretch, for each stream that the cache can hold open.
pub(crate) const STRETCH_PER_STREAM: usize = 2;
/// Neighbouring coordinates that hold about so many entries together share their cache lines.
pub(crate) const ENTRIES_PER_PLACE: usize = 64;
/// The entries that a fibre must have in a strip, on average, to repay the jump to it.
pub(crate) const STRIP_RUN: usize = 8;
/// Entries that each thread samples, to find the heaviest bucket of two passes.
pub(crate) const HEAVY_SAMPLE: usize = 64;
/// That bucket may hold one in so many of a thread's entries: it is copied, and sorted by one thread.
pub(crate) const HEAVY_SHARE: usize = 4;

// Histogram passes.

/// Up to so many bins are counted in four lanes, which still stay in L1.
pub(crate) const FEW_BINS: usize = 2048;
/// So many neighbours in one bin are counted and moved together, if most of so many probes of a block
/// find as many.
pub(crate) const LONG_STRETCH: usize = if cfg!(test) { 2 } else { 16 };
pub(crate) const STRETCH_PROBES: usize = if cfg!(test) { 2 } else { 12 };
/// The blocks of cells that are worth a thread in a prefix sum.
pub(crate) const PARALLEL_CELLS: usize = 8;
/// How many bytes ahead to fetch each stream of writes, if there are few. They move fast.
pub(crate) const FEW_STREAMS_AHEAD: usize = 512;
/// The same if there are many, whose lines would otherwise crowd the cache.
pub(crate) const MANY_STREAMS_AHEAD: usize = 64;
/// How many fibres ahead a tiled pass fetches its input.
pub(crate) const FIBRE_LOOKAHEAD: usize = 8;

// Buckets.

/// A segment is shared among the threads if it is more than one in so many of a thread's entries.
pub(crate) const BALANCE: usize = 16;
/// The first step of the search for a segment's end, a power of two. Shorter ones would mostly waste a probe.
pub(crate) const FIRST_LEAP: usize = 64;
/// Keys sampled for each bucket. A bucket's size then strays by about a quarter.
pub(crate) const OVERSAMPLING: usize = 16;
/// The most leading bits that index the table of splitters, which takes half of L1.
pub(crate) const TABLE_BITS: u32 = 13;
/// A cell of it is split only if it weighs more than so many buckets: a search costs more than a lookup.
pub(crate) const CELL_WEIGHT: usize = 2;
/// The keys whose searches among the splitters run side by side. Their state stays in L1.
pub(crate) const SEARCHES: usize = 256;
/// A memo in fresh memory may take one byte for so many of the output.
pub(crate) const MEMO_SHARE: usize = 6;
/// How many bytes ahead to fetch each bucket's stream of records.
pub(crate) const RECORD_AHEAD: usize = 128;
/// A bucket so many times its expected size is too much for one thread.
pub(crate) const OVERSIZE: usize = 16;
/// So is one of so many entries, however large the others are.
pub(crate) const MOST_ITEMS: usize = 1 << 27;

// The local sort.

/// The widest digit. Its counters fill half of L1.
pub(crate) const LOCAL_DIGIT_BITS: u32 = 12;
/// Counting looks at so many more bits than it takes to number the items, to leave few ties.
pub(crate) const SPARE_BITS: u32 = 8;
/// If at most one item in so many is below its predecessor, in short runs, repair alone is quicker.
pub(crate) const RARE_DESCENTS: usize = 16;
/// How often a sort usually goes through its items while it fetches ahead: a count and two passes.
pub(crate) const SWEEPS: usize = 3;

// The published strategies.

/// A digit whose counters and open cache lines all stay in L1.
pub(crate) const RADIX_BITS: u32 = 8;
/// Entries sampled for the pivot that shares a comparison sort between threads.
pub(crate) const PIVOT_SAMPLE: usize = 255;

// Adapters.

/// The positions that a gather works out at a time. They stay in L1, on the stack.
pub(crate) const GATHER_BATCH: usize = 512;
/// Unpacking so many entries in vain costs about as much as starting to unpack anew.
pub(crate) const GATHER_GAP: usize = 64;
/// A table of coordinates may have so many cells for each lookup or index. A larger one is hashed.
pub(crate) const CELLS_PER_LOOKUP: usize = 4;
/// Searching for the run of one index costs about as much as looking up so many entries.
pub(crate) const ENTRIES_PER_SEARCH: usize = 256;
/// How many lanes ahead to ask for one that is picked: enough short ones to cover a miss to memory.
pub(crate) const LANE_LOOKAHEAD: usize = 24;
/// Picked lanes are counted in so many groups for each thread. A share then strays by a few percent.
pub(crate) const GROUPS_PER_THREAD: usize = 32;

// Maps.

/// How many values ahead a map prefetches: enough to cover a miss to memory, even where the values
/// of one cache line are used together.
pub(crate) const MAP_LOOKAHEAD: usize = 256;

// Arithmetic.

/// The longest block of a merge, so that two of them can be numbered in a `u16`.
pub(crate) const MERGE_BLOCK: usize = 1 << 14;
/// Each thread that folds into cells scans every entry. More than so many sort the entries faster.
pub(crate) const CELL_THREADS: usize = 16;
/// How many times the cells may outgrow the last cache. Their misses overlap, so they cost little.
pub(crate) const CELL_OVERFLOW: usize = 8;
/// Entries sampled for each thread, to share the cells. A share then strays by about an eighth.
pub(crate) const CELL_SAMPLE: usize = 64;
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
/// A result of fewer bytes is not worth asking the allocator for ahead.
pub(crate) const PROBED_BYTES: usize = 1 << 26;

// Grouping.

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
/// The bytes of an entry, as [`Tuning::bucket`] counts them, less those of its key number and slots.
pub(crate) const GROUP_ENTRY_BYTES: usize = 8;

impl Tuning {
    /// The thresholds in force on the calling thread.
    #[inline]
    pub(crate) fn get() -> Self {
        #[cfg(test)]
        if let Some(lowered) = LOWERED.get() {
            return lowered;
        }
        static MACHINE: OnceLock<Tuning> = OnceLock::new();
        *MACHINE.get_or_init(Self::of_machine)
    }

    fn of_machine() -> Self {
        let near = cache_bytes(2).unwrap_or(512 << 10).clamp(256 << 10, 2 << 20);
        let bucket = (near / 40).clamp(24 << 10, 32 << 10);
        Self {
            grain: 1 << 15,
            block: (near / 256).clamp(2 << 10, 4 << 10),
            bucket,
            max_buckets: 2048,
            local: 4 * bucket,
            insertion: 24,
            // A server's last cache is shared among many more cores than one job has.
            cached_bytes: cache_bytes(3).unwrap_or(16 << 20).clamp(2 * near, 32 << 20),
            streams: near / 160,
            strip: near / 1280,
            tile: near / 128,
            uncounted: 1 << 30,
            subtree: 6,
            isa: Isa::widest(),
            #[cfg(test)]
            reached: None,
        }
    }

    /// How many buckets to aim at for so many entries.
    pub(crate) fn buckets(&self, entries: usize) -> usize {
        entries.div_ceil(self.bucket).min(self.max_buckets)
    }

    /// The resources for work on so many entries. Small inputs never touch rayon.
    #[inline]
    pub(crate) fn exec(&self, entries: usize) -> Exec {
        let threads = if entries < 2 * self.grain {
            1
        } else {
            (entries / self.grain).min(rayon::current_num_threads())
        };
        Exec::new(threads, self.block, self.isa)
    }

    /// Notes, for the tests, that a rare path was taken.
    #[inline]
    pub(crate) fn reach(&self, path: Path) {
        self.reach_if(true, path);
    }

    /// [`Tuning::reach`], if it was `taken`.
    #[inline]
    pub(crate) fn reach_if(&self, taken: bool, path: Path) {
        #[cfg(test)]
        if let (true, Some(reached)) = (taken, self.reached) {
            reached.fetch_or(1 << path as u32, std::sync::atomic::Ordering::Relaxed);
        }
        let _ = (taken, path);
    }
}

/// [`Tuning::exec`], under the thresholds in force.
pub(crate) fn exec(entries: usize) -> Exec {
    Tuning::get().exec(entries)
}

/// The size of the first core's cache at this `level`, where Linux tells it.
fn cache_bytes(level: usize) -> Option<usize> {
    // The first two of its caches are both at level 1.
    let size =
        std::fs::read_to_string(format!("/sys/devices/system/cpu/cpu0/cache/index{level}/size"))
            .ok()?;
    size.strip_suffix("K\n")?.parse::<usize>().ok()?.checked_mul(1 << 10)
}

/// The paths that few inputs take.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Path {
    /// A bucket is sorted on all the threads.
    OversizedBucket,
    /// The buckets of the entries are remembered from the count.
    Memo,
    /// Records leave out the leading bits of their keys.
    SharedBits,
    /// Records do not fit the output's memory.
    Overflow,
    /// A key needs several words.
    WideKeys,
    /// Values move by their positions.
    OddValues,
    /// Two passes keep the low bits in the next level's column, or in an array of their own.
    LowBitsAbove,
    LowBitsApart,
    /// A pass runs in tiles, over a matrix or over a tree whose fibres have several coordinates.
    Tiles,
    TilesOfTrees,
}

#[cfg(test)]
thread_local! {
    /// Replaces the thresholds for calls made on this thread.
    pub(crate) static LOWERED: std::cell::Cell<Option<Tuning>> = const { std::cell::Cell::new(None) };
}
