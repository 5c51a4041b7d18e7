//! The cost model: which route takes the entries to their places with the fewest cache misses.
//!
//! One pass moves each entry once, and wins whenever its writes stay in cache. Otherwise nearly
//! every write misses, and it is cheaper to move each entry twice, both times in cache.

use quesadilla_formats::runtime::Fallible;

use super::quesadilla::Unsorted;
use super::strategy::Strategy;
use crate::tuning::{
    BINS_PER_ENTRY, ENTRIES_PER_CELL, FEW_STREAMS, FEW_STREAMS_AHEAD, HEAVY_SHARE,
    MANY_STREAMS_AHEAD, NEAR, STRIP_RUN, Tuning,
};

/// The sizes that the choice depends on.
#[derive(Clone, Copy)]
pub(crate) struct Problem {
    pub entries: usize,
    pub threads: usize,
    pub rank: usize,
    /// The bins of a histogram of the top target level.
    pub bins: usize,
    /// The high bits of an index that the next level leaves unused.
    pub spare_bits: u32,
    pub unsorted: Unsorted,
    /// The arrays that a histogram pass writes: the lower levels, and the values unless they are
    /// `()`.
    pub arrays: usize,
    /// The bytes of an entry's coordinates and value.
    pub entry_bytes: usize,
    /// Whether the target can adopt the columns that a histogram pass writes.
    pub columnar: bool,
    /// How many sorted fibres the source has, if they run along the top target level.
    pub fibres: Option<usize>,
}

/// Questions about the coordinates of the top target level, asked only if the sizes leave a doubt.
pub(crate) trait Evidence {
    /// From a sample: how many places of the output a stretch of the input writes to.
    fn places(&self) -> Fallible<usize>;

    /// The cells of all the threads' histograms, if each covers only the coordinates it meets.
    fn cells(&self) -> Fallible<usize>;

    /// From a sample: the most entries that agree in all but so many `low_bits`.
    fn heaviest(&self, low_bits: u32) -> Fallible<usize>;
}

/// How the entries reach their places.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Route {
    /// They are in order: unpack and pack.
    Repack,
    /// One histogram pass over the top level, straight into the output.
    Direct(Reach),
    /// The same, a `strip` of so many coordinates at a time.
    Tiled { strip: usize },
    /// A histogram pass by the high bits of the top level, and one by its `low_bits`, in cache.
    TwoPass { low_bits: u32 },
    /// Cut or distribute them into buckets by a key, and finish each in cache.
    Bucketed { mixed_radix: bool },
    /// The plan's passes for the first `levels`, each over all entries; then comparison sorts.
    Published { levels: usize },
    /// Passes over every digit of the whole key.
    Radix,
}

/// Where the writes of a histogram pass land.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reach {
    /// Anywhere in an output that fits the nearest caches.
    Near,
    /// At the ends of a few streams, in an output of any size.
    FewStreams,
    /// At the ends of as many streams as the cache holds, or anywhere in an output that fits it.
    ManyStreams,
}

impl Reach {
    /// How many bytes ahead to fetch each stream.
    pub(crate) fn lead(self) -> usize {
        match self {
            Self::Near => 0,
            Self::FewStreams => FEW_STREAMS_AHEAD,
            Self::ManyStreams => MANY_STREAMS_AHEAD,
        }
    }
}

/// A route, and the reason for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Choice {
    pub route: Route,
    pub reason: &'static str,
}

impl Problem {
    /// The route by which `strategy` solves this problem.
    pub(crate) fn choose(
        &self,
        strategy: Strategy,
        tuning: &Tuning,
        data: &dyn Evidence,
    ) -> Fallible<Choice> {
        if self.entries < 2 || self.unsorted.span().is_empty() {
            return Ok(Choice { route: Route::Repack, reason: "the entries are in order already" });
        }
        let route = match strategy {
            Strategy::Auto => return self.cheapest(tuning, data),
            Strategy::Quesadilla => Route::Published { levels: self.rank },
            Strategy::TopK(levels) => Route::Published { levels: levels.min(self.rank) },
            Strategy::Radix => Route::Radix,
            Strategy::RadixPermutation => Route::Bucketed { mixed_radix: true },
        };
        Ok(Choice { route, reason: "the caller chose this strategy" })
    }

    fn cheapest(&self, tuning: &Tuning, data: &dyn Evidence) -> Fallible<Choice> {
        let bucketed =
            |reason| Ok(Choice { route: Route::Bucketed { mixed_radix: false }, reason });
        let sorted = self.unsorted.span();
        let bytes = self.entries.saturating_mul(self.entry_bytes);
        if sorted.start > 0 {
            return bucketed("leading axes are in place, so no entry leaves its segment");
        }
        if sorted.end > 1 {
            return bucketed("several axes need a pass, and one packed key serves them all");
        }
        if !self.columnar {
            return bucketed("the target stores keys, which a histogram pass does not write");
        }
        if self.bins / BINS_PER_ENTRY > self.entries {
            return bucketed("a histogram of the axis would outgrow the entries");
        }
        if let Some(strip) = self.strip(bytes, tuning) {
            let reason = "the fibres are long and sorted, so a strip of them writes to few places";
            return Ok(Choice { route: Route::Tiled { strip }, reason });
        }
        if let Some((reach, reason)) = self.reach(bytes, tuning, data)?
            && (reach == Reach::Near
                || !self.narrow_histograms()
                || data.cells()? <= self.bins + self.entries / 2)
        {
            return Ok(Choice { route: Route::Direct(reach), reason });
        }
        if let Some(low_bits) = self.low_bits(tuning)
            && data.heaviest(low_bits)?
                <= tuning.local.max(self.entries / self.threads / HEAVY_SHARE)
        {
            let reason = "in a sample, the entries scatter evenly across the whole output";
            return Ok(Choice { route: Route::TwoPass { low_bits }, reason });
        }
        bucketed("the entries scatter, and two plain passes do not suit them")
    }

    /// Where a direct pass into an output of so many `bytes` would write, if that stays in cache.
    fn reach(
        &self,
        bytes: usize,
        tuning: &Tuning,
        data: &dyn Evidence,
    ) -> Fallible<Option<(Reach, &'static str)>> {
        const WHOLE: &str = "the whole output stays in cache";
        if bytes <= tuning.cached_bytes / NEAR {
            return Ok(Some((Reach::Near, WHOLE)));
        }
        if self.stays_cached(bytes, tuning) {
            return Ok(Some((Reach::ManyStreams, WHOLE)));
        }
        let (places, reason) = match self.is_short(tuning) {
            true => (self.bins, "the axis is short, so its ends in the output all stay in cache"),
            false => (
                data.places()?,
                "in a sample, nearby entries go to few places, which stay in cache",
            ),
        };
        let reach = if places * self.rank <= tuning.streams / FEW_STREAMS {
            Reach::FewStreams
        } else {
            Reach::ManyStreams
        };
        Ok((places * self.rank <= tuning.streams).then_some((reach, reason)))
    }

    /// The width of a strip, if an output of so many `bytes` needs tiles and the fibres have runs
    /// in one that are long enough.
    fn strip(&self, bytes: usize, tuning: &Tuning) -> Option<usize> {
        let run = (self.entries / self.fibres?).saturating_mul(tuning.strip) / self.bins;
        let thrashes = !self.stays_cached(bytes, tuning) && !self.is_short(tuning);
        (thrashes && run >= STRIP_RUN && !self.narrow_histograms()).then_some(tuning.strip)
    }

    /// More threads make the other routes quicker, but in a direct pass they fight over cache
    /// lines.
    fn stays_cached(&self, bytes: usize, tuning: &Tuning) -> bool {
        bytes <= tuning.cached_bytes / self.threads.min(NEAR)
    }

    /// Whether the cache can hold a stream for every bin.
    fn is_short(&self, tuning: &Tuning) -> bool {
        self.bins.saturating_mul(self.rank) <= tuning.streams
    }

    /// The bits to leave to the second of two passes, if they fit 16. It takes more buckets than
    /// it aims at, if that lets them wait in the spare bits. Above rank 2, a pass has so many
    /// streams that records are quicker.
    fn low_bits(&self, tuning: &Tuning) -> Option<u32> {
        let for_buckets =
            |buckets: usize| self.bins.div_ceil(buckets.max(1)).next_power_of_two().ilog2();
        // Each array is a stream for each bucket, and the low bits may take one more.
        let most = |arrays: usize| tuning.streams * 2 / 3 / arrays;
        let aim = for_buckets(tuning.buckets(self.entries).min(most(self.arrays + 1)));
        let low_bits = if for_buckets(most(self.arrays)) <= self.spare_bits {
            aim.min(self.spare_bits)
        } else {
            aim
        };
        (self.rank == 2 && low_bits <= u16::BITS).then_some(low_bits)
    }

    /// How many threads a direct pass keeps busy.
    pub(crate) fn threads_for(&self, reach: Reach) -> usize {
        if reach == Reach::Near { 1 } else { self.threads }
    }

    /// Whether a histogram of the whole top level for each thread is too much, so that a direct
    /// pass should first find the coordinates that each thread meets.
    pub(crate) fn narrow_histograms(&self) -> bool {
        self.threads > 1 && self.bins.saturating_mul(self.threads) > self.entries / ENTRIES_PER_CELL
    }
}
