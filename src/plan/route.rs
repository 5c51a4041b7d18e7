//! The cost model: which route takes the entries to their places with the fewest cache misses.
//!
//! One direct pass moves each entry once, and wins whenever its writes stay in cache. Otherwise
//! nearly every write misses, and it is cheaper to move each entry twice, both times in cache.

use super::{Strategy, Unsorted};
use crate::tuning::Tuning;

/// An output so many times smaller than the last cache needs no prefetching.
const NEAR: usize = 64;
/// An output so many times smaller than the last cache is done before other threads could help.
const ALONE: usize = 8;

/// The sizes that the choice depends on.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub entries: usize,
    pub threads: usize,
    /// The length of each target level.
    pub lens: &'a [usize],
    pub unsorted: Unsorted,
    /// The bytes of an entry's coordinates and value.
    pub entry_bytes: usize,
    /// Whether the target can adopt the columns that a direct pass writes.
    pub columnar: bool,
}

/// Questions about the coordinates of the top target level, asked only if the sizes leave a doubt.
pub(crate) trait Survey {
    /// From a sample: how many places of the output a stretch of the input writes to.
    fn places(&self) -> usize;

    /// The cells of all the threads' histograms, if each covers only the coordinates it meets.
    fn cells(&self) -> usize;
}

/// How the entries reach their places.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Route {
    /// They are in order: unpack and pack.
    Repack,
    /// One histogram pass over the top level, straight into the output.
    Direct(Reach),
    /// Cut or distribute them into buckets, and finish each in cache.
    InCache { mixed_radix: bool },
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
    /// Anywhere in an output that fits the last cache.
    Cached,
    /// At the ends of a few streams, in an output of any size.
    Streams,
}

/// A route, and the reason for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Choice {
    pub route: Route,
    pub reason: &'static str,
}

impl Problem<'_> {
    /// The route by which `strategy` solves this problem.
    pub(crate) fn choose(&self, strategy: Strategy, tuning: &Tuning, data: &dyn Survey) -> Choice {
        if self.entries < 2 || self.unsorted.span().is_empty() {
            return Choice { route: Route::Repack, reason: "the entries are in order already" };
        }
        let route = match strategy {
            Strategy::Auto => return self.cheapest(tuning, data),
            Strategy::Quesadilla => Route::Published { levels: self.lens.len() },
            Strategy::TopK(levels) => Route::Published { levels: levels.min(self.lens.len()) },
            Strategy::Radix => Route::Radix,
            Strategy::RadixPermutation => Route::InCache { mixed_radix: true },
        };
        Choice { route, reason: "the caller chose this strategy" }
    }

    fn cheapest(&self, tuning: &Tuning, data: &dyn Survey) -> Choice {
        let direct = |reach, reason| Choice { route: Route::Direct(reach), reason };
        let in_cache = |reason| Choice { route: Route::InCache { mixed_radix: false }, reason };
        let (sorted, len, arrays) = (self.unsorted.span(), self.lens[0], self.lens.len());
        if sorted.start > 0 {
            return in_cache("leading axes are in place, so no entry leaves its segment");
        }
        if sorted.end > 1 {
            return in_cache("several axes need a pass, and one packed key serves them all");
        }
        if !self.columnar {
            return in_cache("the target stores keys, which a direct pass does not write");
        }
        if len / 4 > self.entries {
            return in_cache("a histogram of the axis would outgrow the entries");
        }
        const CACHED: &str = "the whole output stays in cache";
        let bytes = self.entries.saturating_mul(self.entry_bytes);
        if bytes <= tuning.cached_bytes / NEAR {
            return direct(Reach::Near, CACHED);
        }
        // More threads make the other routes quicker, and this one hardly.
        let cached = bytes <= tuning.cached_bytes / self.threads;
        if cached && bytes <= tuning.cached_bytes / ALONE {
            return direct(Reach::Cached, CACHED);
        }
        let reason = if len.saturating_mul(arrays) <= tuning.streams {
            "the axis is short, so its ends in the output all stay in cache"
        } else if data.places() * arrays <= tuning.streams {
            "in a sample, nearby entries go to few places, which stay in cache"
        } else if cached {
            return direct(Reach::Cached, CACHED);
        } else {
            return in_cache("in a sample, nearby entries scatter across the whole output");
        };
        if self.narrow_histograms() && data.cells() > len + self.entries / 2 {
            return in_cache("a histogram for each thread would outgrow the entries");
        }
        direct(Reach::Streams, reason)
    }

    /// How many threads a direct pass keeps busy. Threads that write anywhere in one array would
    /// fight over its cache lines, so they take an array each.
    pub(crate) fn threads_for(&self, reach: Reach) -> usize {
        match reach {
            Reach::Near => 1,
            Reach::Cached => self.threads.min(self.lens.len()),
            Reach::Streams => self.threads,
        }
    }

    /// Whether a histogram of the whole top level for each thread is too much, so that a direct
    /// pass should first find the coordinates that each thread meets.
    pub(crate) fn narrow_histograms(&self) -> bool {
        self.threads > 1 && self.lens[0].saturating_mul(self.threads) > self.entries / 3
    }
}
