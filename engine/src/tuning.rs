//! Every threshold of this crate, with its reason.
//!
//! Those in [`Tuning`] choose between paths. Tests lower them, so that small inputs reach them all.

use std::cell::Cell;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering};

use quesadilla_formats::runtime::{Exec, Isa};

/// The thresholds that depend on the machine.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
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
    pub reached: Option<&'static AtomicU32>,
}

// The choice of a route.

/// An output so many times smaller than the last cache is done before another thread could help.
pub const NEAR: usize = 32;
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
pub(crate) const LONG_STRETCH: usize = 16;
pub(crate) const STRETCH_PROBES: usize = 12;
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
pub const OVERSAMPLING: usize = 16;
/// The most leading bits that index the table of splitters, which takes half of L1.
pub(crate) const TABLE_BITS: u32 = 13;
/// That table takes so many bits more than number the buckets, so few of its cells span two.
pub(crate) const CELL_BITS: u32 = 6;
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
/// A map that selects fewer than one slice in so many does not list the positions of all the entries.
pub(crate) const FEW_SLICES: usize = 4;
/// A large stack goes by lanes if at least one entry in so many is in the result's layout already. The
/// others are then moved twice.
pub(crate) const KEPT_IN_LANES: usize = 3;
/// So many raw entries are looked at for a sign that they need sorting: a few elements' worth.
pub(crate) const ORDER_PROBE: usize = 256;
/// Searching for the run of one index costs about as much as looking up so many entries.
pub(crate) const ENTRIES_PER_SEARCH: usize = 256;

// Blocks.

/// How many blocks ahead to ask for one that is gathered: enough small ones to cover a miss to memory.
pub(crate) const BLOCK_LOOKAHEAD: usize = 48;
/// The blocks that are gathered together, one place of each at a time. Small ones stay in L1.
pub(crate) const BLOCK_BATCH: usize = 32;
/// A block with so many runs in a line is moved on its own: a batch of them would not stay in L1.
pub(crate) const LONG_LINE: usize = 16;

// Finite elements.

/// Up to so many neighbours of a node are compared one by one, a vector at a time, and not searched.
pub(crate) const FEW_NEIGHBOURS: usize = 128;
/// The element matrices that wait to be added may take one value for so many of the assembled ones.
pub(crate) const KEPT_SHARE: usize = 8;
/// So many consecutive nodes are dealt to one thread, so that few cache lines are written by two.
pub(crate) const DEALT_NODES: usize = 16;

impl Tuning {
    /// The thresholds in force on the calling thread.
    #[inline]
    pub fn get() -> Self {
        if let Some(lowered) = LOWERED.get() {
            return lowered;
        }
        static MACHINE: OnceLock<Tuning> = OnceLock::new();
        *MACHINE.get_or_init(Self::of_machine)
    }

    /// Puts these in force for the calls that this thread makes, so that a test's small inputs reach
    /// every path.
    pub fn lower(self) {
        LOWERED.set(Some(self));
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
            reached: None,
        }
    }

    /// How many buckets to aim at for so many entries.
    pub fn buckets(&self, entries: usize) -> usize {
        entries.div_ceil(self.bucket).min(self.max_buckets)
    }

    /// Whether work on so many entries stays on the calling thread, in any pool.
    #[inline]
    pub fn is_serial(&self, entries: usize) -> bool {
        entries < 2 * self.grain
    }

    /// The resources for work on so many entries. Small inputs never touch rayon.
    #[inline]
    pub fn exec(&self, entries: usize) -> Exec {
        let threads =
            if self.is_serial(entries) { 1 } else { (entries / self.grain).min(threads_at_hand()) };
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
        if taken && let Some(reached) = self.reached {
            reached.fetch_or(1 << path as u32, Ordering::Relaxed);
        }
    }
}

/// [`Tuning::exec`], under the thresholds in force.
pub fn exec(entries: usize) -> Exec {
    Tuning::get().exec(entries)
}

/// Whether work on arrays of so many `elements` stays on the calling thread, in any pool.
#[inline]
pub fn is_serial(elements: usize) -> bool {
    Tuning::get().is_serial(elements)
}

/// The threads that the calling one may share work with, itself included.
fn threads_at_hand() -> usize {
    #[cfg(feature = "pools")]
    if crate::pools::is_alone() {
        return 1;
    }
    rayon_core::current_num_threads()
}

/// The size of the first core's cache at this `level`, where Linux tells it.
fn cache_bytes(level: usize) -> Option<usize> {
    // Miri would stop at the attempt to open a file.
    if cfg!(miri) {
        return None;
    }
    // The first two of its caches are both at level 1.
    let size =
        std::fs::read_to_string(format!("/sys/devices/system/cpu/cpu0/cache/index{level}/size"))
            .ok()?;
    size.strip_suffix("K\n")?.parse::<usize>().ok()?.checked_mul(1 << 10)
}

/// The paths that few inputs take.
#[derive(Clone, Copy, Debug)]
pub enum Path {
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
    /// Two passes keep the low bits in the next level's column.
    LowBitsAbove,
    /// They keep them in an array of their own.
    LowBitsApart,
    /// A pass runs in tiles, over a matrix.
    Tiles,
    /// It does over a tree whose fibres have several coordinates.
    TilesOfTrees,
    /// Lanes are counted in tasks before they are appended.
    CountedLanes,
    /// Several threads each own some lanes of a scatter.
    OwnedLanes,
    /// Lanes are sorted where they lie.
    SortedLanes,
    /// Raw entries are scattered straight to their lanes.
    DirectAssembly,
}

thread_local! {
    static LOWERED: Cell<Option<Tuning>> = const { Cell::new(None) };
}
