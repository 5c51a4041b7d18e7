//! The stable sort of a few thousand items, inside the cache.
//!
//! One or two counting passes order the items by their leading varying bits. That settles nearly
//! all of them, and the few stretches still out of order are repaired.

use quesadilla_formats::runtime::{Ahead, ArrayRef, Element, Fallible, Filler, Isa, memory};
use quesadilla_formats::vectorised;

use super::items::{Counters, Digit, ItemVec, Items, ItemsMut};
use crate::sort::key::{bit_width, top_mask};
use crate::tuning::{LOCAL_DIGIT_BITS, RARE_DESCENTS, SPARE_BITS, Tuning};

const NO_BOUNDS: (u64, u64) = (u64::MAX, 0);

/// One thread's items, and the space to sort them.
pub(in crate::sort) struct Sorter {
    items: ItemVec,
    spare: ItemVec,
    len: usize,
    /// The least and the greatest key that has been put.
    bounds: (u64, u64),
    passes: Passes,
}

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

impl Sorter {
    /// A sorter of items with this `value`.
    pub(in crate::sort) fn new(value: Element, &Tuning { insertion, isa, .. }: &Tuning) -> Self {
        let passes = Passes { counters: Vec::new(), mask: 0, insertion, isa };
        Self {
            items: ItemVec::new(value),
            spare: ItemVec::new(value),
            len: 0,
            bounds: NO_BOUNDS,
            passes,
        }
    }

    /// Makes room for `len` items, to be [put](Sorter::put).
    pub(in crate::sort) fn set_len(&mut self, len: usize) -> Fallible {
        assert!(u32::try_from(len).is_ok(), "a counter holds the items");
        if self.passes.counters.is_empty() && len > self.passes.insertion {
            self.passes.counters = memory::filled(2, [0; _])?;
        }
        (self.len, self.bounds) = (len, NO_BOUNDS);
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
        self.bounds = vectorised!(widest self.passes.isa, keys.iter().copied().fold(bounds, widen));
        self.items.at_least(self.len)?.slice(at..at + keys.len()).put(
            keys,
            values,
            self.passes.isa,
        );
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
        let (len, passes) = (self.len, &mut self.passes);
        let (mut items, mut spare) = (self.items.at_least(len)?, self.spare.at_least(len)?);
        passes.mask = top_mask(bits);
        let runs = len
            .checked_sub(1)
            .map_or(0, |last| items.as_ref().key(last).unbounded_shr(64 - run_bits));
        if runs as usize > len / 2 && passes.descents(items.as_ref()) < len / RARE_DESCENTS {
            passes.repair(&mut items, &mut spare, 64 - run_bits);
        } else if passes.sort(&mut items, self.bounds, &mut spare, ahead) {
            std::mem::swap(&mut self.items, &mut self.spare);
        }
        Ok(())
    }

    /// Takes the items of `parts`, whose keys lie within `bounds`, sorted by their first `bits` bits.
    pub(in crate::sort) fn sort_from(
        &mut self,
        parts: &[Items<'_>],
        bounds: (u64, u64),
        bits: u32,
        ahead: &mut Ahead,
    ) -> Fallible {
        self.set_len(parts.iter().map(|part| part.len()).sum())?;
        let (len, passes) = (self.len, &mut self.passes);
        let (mut items, mut spare) = (self.items.at_least(len)?, self.spare.at_least(len)?);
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
        self.items.at_least(self.len)?.as_ref().slice(at..at + keys.len()).take(
            keys,
            values,
            self.passes.isa,
        );
        Ok(())
    }
}

impl Passes {
    /// Sorts `items`, and tells whether the result is in `spare` instead.
    fn sort(
        &mut self,
        items: &mut ItemsMut<'_>,
        bounds: (u64, u64),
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
        bounds: (u64, u64),
        spare: &mut ItemsMut<'_>,
        ahead: &mut Ahead,
    ) -> Option<Digits> {
        let digits @ Digits { high, first, values, low } =
            self.choose(bounds, spare.as_ref().len())?;
        let [highs, lows] = &mut self.counters[..] else {
            unreachable!("there are counters for so many")
        };
        let used = |first: usize, values: usize| {
            [
                first..(first + values).min(high.mask + 1),
                0..(first + values).saturating_sub(high.mask + 1),
            ]
        };
        let (used_high, used_low) =
            (used(first, values), used(0, low.map_or(0, |low| low.mask + 1)));
        for (counters, used) in [(&mut *highs, &used_high), (&mut *lows, &used_low)] {
            used.iter().for_each(|range| counters[range.clone()].fill(0));
        }
        parts.iter().for_each(|part| {
            part.count((high, highs), low.map(|low| (low, &mut *lows)), ahead, self.isa)
        });
        for (counters, used) in [(&mut *highs, used_high), (&mut *lows, used_low)] {
            let mut start = 0;
            for range in used {
                counters[range]
                    .iter_mut()
                    .for_each(|count| start += std::mem::replace(count, start));
            }
        }
        let (digit, cursors) = low.map_or((high, highs), |low| (low, lows));
        parts.iter().for_each(|part| part.scatter((digit, cursors), spare, ahead, self.isa));
        Some(digits)
    }

    /// The digits to sort so many items by.
    fn choose(&self, (min, max): (u64, u64), len: usize) -> Option<Digits> {
        let (min, max) = (min & self.mask, max & self.mask);
        if len <= self.insertion || min == max {
            return None;
        }
        let (top, bottom, scale) =
            (bit_width(max - min), self.mask.trailing_zeros(), bit_width(len as u64));
        let widest = LOCAL_DIGIT_BITS.min(scale + 1);
        let bits = (top - bottom).min(2 * widest).min(scale + SPARE_BITS);
        let (shift, low_bits) = (top - bits, if bits <= widest { 0 } else { bits / 2 });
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
            spare.as_ref().scatter((high, &mut self.counters[0]), items, ahead, self.isa);
        }
        let shift = low.unwrap_or(high).shift;
        match low {
            _ if shift <= self.mask.trailing_zeros() => {}
            Some(_) => self.repair(items, spare, shift),
            None => self.repair(spare, items, shift),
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
            let (mut items, mut spare) = (items.slice(start..at), spare.slice(0..at - start));
            let bounds = (0..at - start).map(|at| items.as_ref().key(at)).fold(NO_BOUNDS, widen);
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

#[inline(always)]
fn widen((min, max): (u64, u64), key: u64) -> (u64, u64) {
    (min.min(key), max.max(key))
}
