//! What the engine is asked to do.

use quesadilla_formats::layouts::{LayoutKind, Outline, Pattern};
use quesadilla_formats::runtime::Exec;
use quesadilla_formats::stream::{Unpack, VALUES};

use crate::plan::{Problem, Unsorted};
use crate::tuning::Tuning;

/// Entries to be put in order. Their coordinates lie in the extents of the target, and a stable
/// sort by the span of `unsorted` orders them.
#[derive(Clone)]
pub(crate) struct Job<'a> {
    pub source: &'a dyn Unpack,
    /// The pattern whose coordinates `source` streams, if it is a whole one, and valid.
    pub pattern: Option<&'a Pattern<'a>>,
    /// The level of the source that each target level comes from.
    pub levels: &'a [usize],
    pub target: Outline,
    pub unsorted: Unsorted,
    pub exec: Exec,
    pub tuning: &'a Tuning,
}

impl Job<'_> {
    /// The sizes that decide the route.
    pub(super) fn problem(&self) -> Problem {
        let rank = self.levels.len();
        let index_bytes = self.target.index.element.size();
        let value_bytes = self.source.element(VALUES).size();
        // Whether the source's lowest level, along which its fibres run, becomes the top one.
        let leads = rank > 1 && self.levels[0] == rank - 1 && self.source.stored(VALUES).is_some();
        let fibres = self.pattern.filter(|_| leads).and_then(Pattern::fibres);
        Problem {
            entries: self.target.entries,
            threads: self.exec.threads(),
            rank,
            bins: if rank == 0 { 1 } else { self.bins() },
            spare_bits: if rank > 1 { self.spare_bits() } else { 0 },
            unsorted: self.unsorted,
            arrays: (rank + usize::from(value_bytes > 0)).max(2) - 1,
            entry_bytes: rank * index_bytes + value_bytes,
            columnar: !matches!(self.target.kind, LayoutKind::Lco(_)),
            fibres: fibres.map(|(pos, _)| pos.len() - 1),
        }
    }

    /// Whether it sorts a band of a tree whose level 0 is [numbered](Pattern::is_numbered), and
    /// rests.
    pub(super) fn has_numbered_top(&self) -> bool {
        self.pattern.is_some_and(Pattern::is_numbered)
    }

    /// The high bits of an index that no coordinate of target level 1 uses.
    pub(super) fn spare_bits(&self) -> u32 {
        let greatest = self.target.axes.extent(1).end.saturating_sub(1) as u64;
        greatest.leading_zeros() - (64 - 8 * self.target.index.element.size() as u32)
    }

    /// The bins of a histogram of the top target level: those of `pos`, if the target has one.
    pub(super) fn bins(&self) -> usize {
        let axes = &self.target.axes;
        if self.target.kind.is_compressed() { axes.len(0) } else { axes.extent(0).end }
    }
}

/// Scrambles a number, to place a sample: the finaliser of SplitMix64.
#[inline]
pub fn mix(mut x: u64) -> u64 {
    x = (x ^ x >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ x >> 31
}

/// The position of sample `number`, out of so many `samples` among `len` entries. Each has a
/// stretch of its own, and falls at random within it, so that no period in the input misleads.
#[inline]
pub fn sampled(number: usize, samples: usize, len: usize) -> usize {
    let stretch = len / samples;
    number * stretch + ((u128::from(mix(number as u64)) * stretch as u128) >> 64) as usize
}
