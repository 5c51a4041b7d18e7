//! The cost model: which route takes the entries to their places with the fewest cache misses.
//!
//! One direct pass moves each entry once, and wins whenever its writes stay in cache. Otherwise
//! nearly every write misses, and it is cheaper to move each entry twice, both times in cache.

use super::{Strategy, Unsorted};
use crate::tuning::Tuning;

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
    Direct,
    /// Cut or distribute them into buckets, and finish each in cache.
    InCache { mixed_radix: bool },
    /// The plan's passes for the first `levels`, each over all entries; then comparison sorts.
    Published { levels: usize },
    /// Passes over every digit of the whole key.
    Radix,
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
        let direct = |reason| Choice { route: Route::Direct, reason };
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
        let cached = self.entries.saturating_mul(self.entry_bytes) <= tuning.cached_bytes;
        let reason = if cached {
            "the whole output stays in cache"
        } else if len.saturating_mul(arrays) <= tuning.streams {
            "the axis is short, so its ends in the output all stay in cache"
        } else if data.places() * arrays <= tuning.streams {
            "in a sample, nearby entries go to few places, which stay in cache"
        } else {
            return in_cache("in a sample, nearby entries scatter across the whole output");
        };
        if self.narrow_histograms() && data.cells() > len + self.entries / 2 {
            return in_cache("a histogram for each thread would outgrow the entries");
        }
        direct(reason)
    }

    /// Whether a histogram of the whole top level for each thread is too much, so that a direct
    /// pass should first find the coordinates that each thread meets.
    pub(crate) fn narrow_histograms(&self) -> bool {
        self.threads > 1 && self.lens[0].saturating_mul(self.threads) > self.entries / 3
    }
}
