//! The stable sort of a few thousand items, inside the cache.
//!
//! One or two counting passes order the items by their leading varying bits. That settles nearly
//! all of them, and the few stretches still out of order are repaired.

use std::ops::Range;

use quesadilla_formats::runtime::{Ahead, ArrayRef, Element, Fallible, Filler, Isa, memory};
use quesadilla_formats::vectorised;

use super::items::{Counters, Digit, ItemVec, Items, ItemsMut};
use crate::sort::key::{bit_width, top_mask};
use crate::tuning::{LOCAL_DIGIT_BITS, RARE_DESCENTS, SPARE_BITS, Tuning};

/// No key among some items is below `min`, or above `max`.
#[derive(Clone, Copy)]
pub(in crate::sort) struct Bounds {
    pub min: u64,
    pub max: u64,
}

impl Bounds {
    /// Those of no items.
    const NONE: Self = Self { min: u64::MAX, max: 0 };

    #[inline(always)]
    fn widen(self, key: u64) -> Self {
        Self { min: self.min.min(key), max: self.max.max(key) }
    }
}

/// One thread's items, and the space to sort them.
pub(in crate::sort) struct Sorter {
    items: ItemVec,
    spare: ItemVec,
    len: usize,
    /// Those of the keys that have been put.
    bounds: Bounds,
    passes: Passes,
}

/// The counting passes, and what they need apart from the items.
struct Passes {
    /// The counters of the high digit, and of the low one.
    counters: Vec<Counters>,
    /// The bits of a key that are sorted by.
    mask: u64,
    insertion: usize,
    isa: Isa,
}

/// The digits of one sort.
#[derive(Clone, Copy)]
struct Digits {
    high: Digit,
    /// The least high digit that an item may have, and how many follow it round the counters.
    first: usize,
    values: usize,
    /// The bits just below, if they get a pass of their own.
    low: Option<Digit>,
}

impl Digits {
    /// The counters of the high digit that are used, in ascending order of the keys.
    fn high_counters(self) -> [Range<usize>; 2] {
        let end = self.first + self.values;
        let counters = self.high.mask + 1;
        [self.first..end.min(counters), 0..end.saturating_sub(counters)]
    }

    /// The same for the low digit, which does not wrap round.
    fn low_counters(self) -> [Range<usize>; 2] {
        [0..self.low.map_or(0, |low| low.mask + 1), 0..0]
    }
}

impl Sorter {
    /// A sorter of items with this `value`.
    pub(in crate::sort) fn new(value: Element, &Tuning { insertion, isa, .. }: &Tuning) -> Self {
        let passes = Passes { counters: Vec::new(), mask: 0, insertion, isa };
        Self {
            items: ItemVec::new(value),
            spare: ItemVec::new(value),
            len: 0,
            bounds: Bounds::NONE,
            passes,
        }
    }

    /// Makes room for `len` items, to be [put](Sorter::put).
    pub(in crate::sort) fn set_len(&mut self, len: usize) -> Fallible {
        assert!(u32::try_from(len).is_ok(), "a counter holds the items");
        if self.passes.counters.is_empty() && len > self.passes.insertion {
            self.passes.counters = memory::filled(2, [0; _])?;
        }
        self.len = len;
        self.bounds = Bounds::NONE;
        self.spare.at_least(len)?;
        self.items.at_least(len).map(drop)
    }

    /// Sets the items from the position `at` on.
    pub(in crate::sort) fn put(
        &mut self,
        at: usize,
        keys: &[u64],
        values: ArrayRef<'_>,
    ) -> Fallible {
        let bounds = self.bounds;
        let isa = self.passes.isa;
        self.bounds = vectorised!(widest isa, keys.iter().copied().fold(bounds, Bounds::widen));
        let mut items = self.items.at_least(self.len)?;
        items.slice(at..at + keys.len()).put(keys, values, isa);
        Ok(())
    }

    /// Sorts the items by their first `bits` bits. The first `run_bits` of those number runs that
    /// are in order already.
    pub(in crate::sort) fn sort(
        &mut self,
        run_bits: u32,
        bits: u32,
        ahead: &mut Ahead,
    ) -> Fallible {
        let len = self.len;
        let passes = &mut self.passes;
        let mut items = self.items.at_least(len)?;
        let mut spare = self.spare.at_least(len)?;
        passes.mask = top_mask(bits);
        let runs = len
            .checked_sub(1)
            .map_or(0, |last| items.as_ref().key(last).unbounded_shr(64 - run_bits));
        // Runs of one or two items are mostly in order by chance.
        if runs as usize > len / 2 && passes.descents(items.as_ref()) < len / RARE_DESCENTS {
            passes.repair(&mut items, &mut spare, 64 - run_bits);
        } else if passes.sort(&mut items, self.bounds, &mut spare, ahead) {
            std::mem::swap(&mut self.items, &mut self.spare);
        }
        Ok(())
    }

    /// Takes the items of `parts`, whose keys lie within `bounds`, sorted by their first `bits`
    /// bits.
    pub(in crate::sort) fn sort_from(
        &mut self,
        parts: &[Items<'_>],
        bounds: Bounds,
        bits: u32,
        ahead: &mut Ahead,
    ) -> Fallible {
        self.set_len(parts.iter().map(|part| part.len()).sum())?;
        let len = self.len;
        let passes = &mut self.passes;
        let mut items = self.items.at_least(len)?;
        let mut spare = self.spare.at_least(len)?;
        passes.mask = top_mask(bits);
        if let Some(digits) = passes.begin(parts, bounds, &mut spare, ahead) {
            if passes.complete(digits, &mut items, &mut spare, ahead) {
                std::mem::swap(&mut self.items, &mut self.spare);
            }
            return Ok(());
        }
        let mut at = 0;
        for &part in parts {
            items.slice(at..at + part.len()).copy_from(part);
            at += part.len();
        }
        items.insertion_sort(0, passes.mask, usize::MAX);
        Ok(())
    }

    /// Writes the keys of the items from the position `at` on, and appends their values.
    pub(in crate::sort) fn take(
        &mut self,
        at: usize,
        keys: &mut [u64],
        values: &mut Filler<'_>,
    ) -> Fallible {
        let items = self.items.at_least(self.len)?;
        items.as_ref().slice(at..at + keys.len()).take(keys, values, self.passes.isa);
        Ok(())
    }
}

impl Passes {
    /// Sorts `items`, and tells whether the result is in `spare` instead.
    fn sort(
        &mut self,
        items: &mut ItemsMut<'_>,
        bounds: Bounds,
        spare: &mut ItemsMut<'_>,
        ahead: &mut Ahead,
    ) -> bool {
        let Some(digits) = self.begin(&[items.as_ref()], bounds, spare, ahead) else {
            items.insertion_sort(0, self.mask, usize::MAX);
            return false;
        };
        self.complete(digits, items, spare, ahead)
    }

    /// Counts the items of `parts`, and makes the first pass, into `spare`; unless they are few,
    /// or all alike.
    fn begin(
        &mut self,
        parts: &[Items<'_>],
        bounds: Bounds,
        spare: &mut ItemsMut<'_>,
        ahead: &mut Ahead,
    ) -> Option<Digits> {
        let digits = self.choose(bounds, spare.as_ref().len())?;
        let counters = self.counters.first_chunk_mut().expect("there are counters for so many");
        let used = [digits.high_counters(), digits.low_counters()];
        for (counters, ranges) in counters.iter_mut().zip(&used) {
            ranges.iter().for_each(|range| counters[range.clone()].fill(0));
        }
        for part in parts {
            part.count(digits.high, digits.low, counters, ahead, self.isa);
        }
        for (counters, ranges) in counters.iter_mut().zip(used) {
            prefix_sum(counters, ranges);
        }
        let [highs, lows] = counters;
        for part in parts {
            match digits.low {
                Some(low) => part.scatter(low, lows, spare, ahead, self.isa),
                None => part.scatter(digits.high, highs, spare, ahead, self.isa),
            }
        }
        Some(digits)
    }

    /// The digits to sort so many items by.
    fn choose(&self, bounds: Bounds, len: usize) -> Option<Digits> {
        let min = bounds.min & self.mask;
        let max = bounds.max & self.mask;
        if len <= self.insertion || min == max {
            return None;
        }
        // The keys differ in the bits from `bottom` up to `top`. The passes take the leading ones.
        let top = bit_width(max - min);
        let bottom = self.mask.trailing_zeros();
        let len_bits = bit_width(len as u64);
        let widest = LOCAL_DIGIT_BITS.min(len_bits + 1);
        let bits = (top - bottom).min(2 * widest).min(len_bits + SPARE_BITS);
        let shift = top - bits;
        let low_bits = if bits <= widest { 0 } else { bits / 2 };
        let high = Digit { shift: shift + low_bits, mask: size_of::<Counters>() / 4 - 1 };
        let low = (low_bits > 0).then_some(Digit { shift, mask: (1 << low_bits) - 1 });
        Some(Digits {
            high,
            first: high.of(min),
            values: ((max >> high.shift) - (min >> high.shift)) as usize + 1,
            low,
        })
    }

    /// Sorts what [`Passes::begin`] has just left in `spare`, and tells whether it is still there
    /// or in `items`.
    fn complete(
        &mut self,
        Digits { high, low, .. }: Digits,
        items: &mut ItemsMut<'_>,
        spare: &mut ItemsMut<'_>,
        ahead: &mut Ahead,
    ) -> bool {
        if low.is_some() {
            spare.as_ref().scatter(high, &mut self.counters[0], items, ahead, self.isa);
        }
        let shift = low.unwrap_or(high).shift;
        let has_unsorted_bits = shift > self.mask.trailing_zeros();
        if has_unsorted_bits {
            match low {
                Some(_) => self.repair(items, spare, shift),
                None => self.repair(spare, items, shift),
            }
        }
        low.is_none()
    }

    /// Sorts each stretch that agrees in its keys from `shift` up: by insertion, unless an item has
    /// far to go.
    fn repair(&mut self, items: &mut ItemsMut<'_>, spare: &mut ItemsMut<'_>, shift: u32) {
        let mut at = 0;
        while let Some(fall) = items.insertion_sort(at, self.mask, self.insertion) {
            let all = items.as_ref();
            let tied = |&other: &usize| (all.key(other) ^ all.key(fall)).unbounded_shr(shift) == 0;
            let start = fall - 1 - (0..fall - 1).rev().take_while(tied).count();
            at = fall + 1 + (fall + 1..all.len()).take_while(tied).count();
            let mut items = items.slice(start..at);
            let mut spare = spare.slice(0..at - start);
            let bounds =
                (0..at - start).map(|at| items.as_ref().key(at)).fold(Bounds::NONE, Bounds::widen);
            if self.sort(&mut items, bounds, &mut spare, &mut Ahead::default()) {
                items.copy_from(spare.as_ref());
            }
        }
    }

    /// How many items are below their predecessor.
    fn descents(&self, items: Items<'_>) -> usize {
        (1..items.len()).map(|at| usize::from(items.key(at - 1) & self.mask > items.key(at))).sum()
    }
}

/// Turns the counts in these `ranges`, taken one after another, into cursors.
fn prefix_sum(counters: &mut Counters, ranges: [Range<usize>; 2]) {
    let mut start = 0;
    for range in ranges {
        for count in &mut counters[range] {
            start += std::mem::replace(count, start);
        }
    }
}
