//! The stable sort of a few thousand items, inside the cache.
//!
//! One or two counting passes order the items by their leading varying bits. That settles nearly
//! all of them, and the few stretches still out of order are repaired.

use quesadilla_formats::memory::Ahead;
use quesadilla_formats::{Isa, vectorised};

use super::counting::{Counters, Item, sweep};
use super::keys::{top_mask, width};
use crate::tuning::Tuning;

/// The widest digit. Its counters fill half of L1.
const DIGIT_BITS: u32 = 12;
/// Counting looks at so many more bits than it takes to number the items, to leave few ties.
const SPARE_BITS: u32 = 8;
/// If at most one item in so many is below its predecessor, in short runs, repair alone is quicker.
const RARE_DESCENTS: usize = 16;

/// How often a sort usually goes through its items while it fetches ahead: a count and two passes.
pub(super) const SWEEPS: usize = 3;

/// Items that lie in several stretches of memory.
pub(super) struct Parted<'a, P> {
    pub parts: Vec<&'a [Item<P>]>,
    /// No key lies outside these.
    pub bounds: (u64, u64),
}

/// One thread's items, and the space to sort them.
pub(super) struct LocalSort<P> {
    pub items: Vec<Item<P>>,
    spare: Vec<Item<P>>,
    passes: Passes,
}

struct Passes {
    /// The counters of the high digit, and of the low one.
    counts: [Vec<u32>; 2],
    /// The bits of a key that are sorted by.
    mask: u64,
    insertion: usize,
    isa: Isa,
}

/// The bits of a key from `shift` up. The lowest `low_bits`, if any, get a pass of their own.
#[derive(Clone, Copy)]
struct Digits {
    shift: u32,
    low_bits: u32,
    /// The least high digit that an item may have.
    first: usize,
}

impl Digits {
    #[inline(always)]
    fn low(self, key: u64) -> usize {
        (key >> self.shift) as usize & ((1 << self.low_bits) - 1)
    }

    #[inline(always)]
    fn high(self, key: u64) -> usize {
        (key >> (self.shift + self.low_bits)) as usize
    }
}

impl<P: Copy> LocalSort<P> {
    pub(super) fn new(&Tuning { insertion, isa, .. }: &Tuning) -> Self {
        let passes = Passes { counts: Default::default(), mask: 0, insertion, isa };
        Self { items: Vec::new(), spare: Vec::new(), passes }
    }

    /// Sorts the items by their first `bits` bits. The first `run_bits` of those number runs that
    /// are in order already.
    pub(super) fn sort(&mut self, run_bits: u32, bits: u32, ahead: &mut Ahead) -> &mut [Item<P>] {
        let Self { items, spare, passes } = self;
        let Some(&last) = items.last() else { return items };
        let spare = at_least(spare, items.len(), last);
        passes.mask = top_mask(bits);
        let runs = last.key.unbounded_shr(64 - run_bits) as usize;
        if runs > items.len() / 2 && passes.descents(items) < items.len() / RARE_DESCENTS {
            passes.repair(items, spare, 64 - run_bits);
            return items;
        }
        if passes.sort(items, spare, ahead) { spare } else { items }
    }

    /// Sorts the items of `parts`, which stay as they are, by their first `bits` bits.
    ///
    /// # Safety
    /// Their `bounds` are true.
    pub(super) unsafe fn sort_parts(
        &mut self,
        &Parted { ref parts, bounds }: &Parted<'_, P>,
        bits: u32,
        ahead: &mut Ahead,
    ) -> &mut [Item<P>] {
        let Self { items, spare, passes } = self;
        let Some(&any) = parts.iter().copied().flatten().next() else { return &mut [] };
        let len = parts.iter().map(|part| part.len()).sum();
        let (items, spare) = (at_least(items, len, any), at_least(spare, len, any));
        passes.mask = top_mask(bits);
        // SAFETY: the caller's promise.
        let Some(digits) = (unsafe { passes.begin((parts, bounds), spare, ahead) }) else {
            items
                .iter_mut()
                .zip(parts.iter().copied().flatten())
                .for_each(|(to, from)| *to = *from);
            passes.insertion_sort(items);
            return items;
        };
        if passes.complete(digits, items, spare, ahead) { spare } else { items }
    }
}

/// The first `len` elements of `vec`, which grows if it must.
fn at_least<A: Copy>(vec: &mut Vec<A>, len: usize, filler: A) -> &mut [A] {
    vec.resize(len.max(vec.len()), filler);
    &mut vec[..len]
}

impl Passes {
    /// Sorts `items`, and tells whether the result is in `spare` instead.
    fn sort<P: Copy>(
        &mut self,
        items: &mut [Item<P>],
        spare: &mut [Item<P>],
        ahead: &mut Ahead,
    ) -> bool {
        let widen = |(min, max): (u64, u64), item: &Item<P>| (min.min(item.key), max.max(item.key));
        let all = items.iter();
        let bounds = vectorised!(self.isa, all.fold((u64::MAX, 0), widen));
        // SAFETY: those are the least and the greatest key.
        let Some(digits) = (unsafe { self.begin((&[items], bounds), spare, ahead) }) else {
            self.insertion_sort(items);
            return false;
        };
        self.complete(digits, items, spare, ahead)
    }

    /// Counts the items of `parts`, and makes the first pass, into `spare`; unless they are few,
    /// or all alike.
    ///
    /// # Safety
    /// No key lies outside the `bounds`.
    unsafe fn begin<P: Copy>(
        &mut self,
        (parts, bounds): (&[&[Item<P>]], (u64, u64)),
        spare: &mut [Item<P>],
        ahead: &mut Ahead,
    ) -> Option<Digits> {
        assert_eq!(spare.len(), parts.iter().map(|part| part.len()).sum());
        assert!(u32::try_from(size_of_val(spare)).is_ok());
        let digits = self.choose(bounds, spare.len())?;
        let (isa, [high, low]) = (self.isa, &mut self.counts);
        let (high, low) = (Counters::new(high, digits.first), Counters::new(low, 0));
        // SAFETY: `choose` made a counter for each digit of these items, which `spare` can hold.
        unsafe {
            if digits.low_bits == 0 {
                sweep(parts, |key| key, move |_, key| _ = high.add(digits.high(key)), ahead, isa);
                high.scatter((parts, spare), move |key| digits.high(key), ahead, isa);
            } else {
                let both = move |key| (low.add(digits.low(key)), high.add(digits.high(key)));
                sweep(parts, |key| key, move |_, key| _ = both(key), ahead, isa);
                low.scatter((parts, spare), move |key| digits.low(key), ahead, isa);
            }
        }
        Some(digits)
    }

    /// The digits to sort so many items by, for which it clears the counters.
    fn choose(&mut self, (min, max): (u64, u64), len: usize) -> Option<Digits> {
        let (min, max) = (min & self.mask, max & self.mask);
        if len <= self.insertion || min == max {
            return None;
        }
        let (top, bottom, scale) =
            (width(max - min), self.mask.trailing_zeros(), width(len as u64));
        let widest = DIGIT_BITS.min(scale + 1);
        let bits = (top - bottom).min(2 * widest).min(scale + SPARE_BITS);
        let low_bits = if bits <= widest { 0 } else { bits / 2 };
        let mut digits = Digits { shift: top - bits, low_bits, first: 0 };
        digits.first = digits.high(min);
        let lens = [digits.high(max).wrapping_sub(digits.first) + 1, 1 << low_bits];
        for (counts, len) in self.counts.iter_mut().zip(lens) {
            counts.clear();
            counts.resize(len, 0);
        }
        Some(digits)
    }

    /// Sorts what [`Passes::begin`] has just left in `spare`, and tells whether it is still there
    /// or in `items`.
    fn complete<P: Copy>(
        &mut self,
        digits: Digits,
        items: &mut [Item<P>],
        spare: &mut [Item<P>],
        ahead: &mut Ahead,
    ) -> bool {
        assert_eq!(items.len(), spare.len());
        let in_spare = digits.low_bits == 0;
        if !in_spare {
            let high = Counters::new(&mut self.counts[0], digits.first);
            // SAFETY: `begin` counted these very items.
            unsafe {
                high.scatter((&[spare], items), move |key| digits.high(key), ahead, self.isa)
            };
        }
        if digits.shift > self.mask.trailing_zeros() {
            let (sorted, free) = if in_spare { (spare, items) } else { (items, spare) };
            self.repair(sorted, free, digits.shift);
        }
        in_spare
    }

    /// Sorts each stretch that agrees in its keys from `shift` up, if it is out of order.
    fn repair<P: Copy>(&mut self, items: &mut [Item<P>], spare: &mut [Item<P>], shift: u32) {
        let (mask, mut at) = (self.mask, 0);
        let falls = |pair: &[Item<P>]| pair[0].key & mask > pair[1].key;
        while let Some(fall) = items[at..].windows(2).position(falls).map(|fall| at + fall) {
            let digits = |item: &Item<P>| item.key >> shift;
            let tied = |item: &&Item<P>| digits(item) == digits(&items[fall]);
            let start = fall - items[..fall].iter().rev().take_while(tied).count();
            at = fall + 2 + items[fall + 2..].iter().take_while(tied).count();
            let (items, spare) = (&mut items[start..at], &mut spare[..at - start]);
            if items.len() <= self.insertion {
                self.insertion_sort(items);
            } else if self.sort(items, spare, &mut Ahead::default()) {
                items.copy_from_slice(spare);
            }
        }
    }

    /// How many items are below their predecessor.
    fn descents<P: Copy>(&self, items: &[Item<P>]) -> usize {
        let (mask, pairs) = (self.mask, items.iter().zip(&items[1..]));
        vectorised!(self.isa, pairs.map(|(a, b)| usize::from(a.key & mask > b.key)).sum())
    }

    #[inline]
    fn insertion_sort<P: Copy>(&self, items: &mut [Item<P>]) {
        for end in 1..items.len() {
            let (item, mut hole) = (items[end], end);
            while hole > 0 && items[hole - 1].key & self.mask > item.key {
                items[hole] = items[hole - 1];
                hole -= 1;
            }
            items[hole] = item;
        }
    }
}
