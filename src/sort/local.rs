//! The stable sort of a few thousand items, inside the cache.
//!
//! One or two counting passes order the items by their leading varying bits. That settles nearly
//! all of them, and the few stretches still out of order are repaired.

use quesadilla_formats::memory::Ahead;
use quesadilla_formats::{Isa, vectorised};

use super::keys::{top_mask, width};
use crate::tuning::Tuning;

/// The widest digit. Its counters fill half of L1.
const DIGIT_BITS: u32 = 12;
/// Counting looks at so many more bits than it takes to number the items, to leave few ties.
const SPARE_BITS: u32 = 8;
/// If at most one item in so many is below its predecessor, in short runs, repair alone is quicker.
const RARE_DESCENTS: usize = 16;

/// A key of one word, and what moves with it.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Item<P> {
    pub key: u64,
    pub payload: P,
}

/// One thread's items, and the space to sort them.
pub(super) struct LocalSort<P> {
    pub items: Vec<Item<P>>,
    spare: Vec<Item<P>>,
    passes: Passes,
}

struct Passes {
    counts: Vec<u32>,
    /// The bits of a key that are sorted by.
    mask: u64,
    insertion: usize,
    isa: Isa,
}

/// So many `bits` of `key - min`, from `shift` up.
#[derive(Clone, Copy)]
struct Digit {
    min: u64,
    shift: u32,
    bits: u32,
}

impl Digit {
    #[inline(always)]
    fn of(self, key: u64) -> usize {
        (key.wrapping_sub(self.min) >> self.shift) as usize & ((1 << self.bits) - 1)
    }
}

impl<P: Copy> LocalSort<P> {
    pub(super) fn new(&Tuning { insertion, isa, .. }: &Tuning) -> Self {
        let passes = Passes { counts: Vec::new(), mask: 0, insertion, isa };
        Self { items: Vec::new(), spare: Vec::new(), passes }
    }

    /// Sorts the items by their first `bits` bits. The first `run_bits` of those number runs that
    /// are in order already.
    pub(super) fn sort(&mut self, run_bits: u32, bits: u32, ahead: &mut Ahead) -> &mut [Item<P>] {
        let Self { items, spare, passes } = self;
        assert!(u32::try_from(items.len()).is_ok());
        let Some(&last) = items.last() else { return items };
        spare.resize(items.len(), last);
        passes.mask = top_mask(bits);
        let runs = last.key.unbounded_shr(64 - run_bits) as usize;
        if runs > items.len() / 2 && passes.descents(items) < items.len() / RARE_DESCENTS {
            passes.repair(items, spare, 0, 64 - run_bits);
        } else if passes.sort(items, spare, ahead) {
            std::mem::swap(items, spare);
        }
        items
    }
}

impl Passes {
    /// Sorts `items`, and tells whether the result is in `spare` instead.
    fn sort<P: Copy>(
        &mut self,
        items: &mut [Item<P>],
        spare: &mut [Item<P>],
        ahead: &mut Ahead,
    ) -> bool {
        if items.len() <= self.insertion {
            self.insertion_sort(items);
            return false;
        }
        let keys = items.iter().map(|item| item.key);
        let widen = |(min, max): (u64, u64), key: u64| (min.min(key), max.max(key));
        let (min, max) = vectorised!(self.isa, keys.fold((u64::MAX, 0), widen));
        let (min, max) = (min & self.mask, max & self.mask);
        if min == max {
            return false;
        }
        let (top, bottom, scale) =
            (width(max - min), self.mask.trailing_zeros(), width(items.len() as u64));
        let widest = DIGIT_BITS.min(scale + 1);
        let bits = (top - bottom).min(2 * widest).min(scale + SPARE_BITS);
        let shift = top - bits;
        let in_spare = bits <= widest;
        if in_spare {
            self.count_sort([Digit { min, shift, bits }], items, spare, ahead);
        } else {
            let low = Digit { min, shift, bits: bits / 2 };
            let high = Digit { min, shift: shift + low.bits, bits: bits - low.bits };
            self.count_sort([low, high], items, spare, ahead);
        }
        if shift > bottom {
            let (sorted, free) = if in_spare { (spare, items) } else { (items, spare) };
            self.repair(sorted, free, min, shift);
        }
        in_spare
    }

    /// A pass for each of the `digits`, from `items` to `spare` and back.
    fn count_sort<'a, P: Copy, const N: usize>(
        &mut self,
        digits: [Digit; N],
        mut items: &'a mut [Item<P>],
        mut spare: &'a mut [Item<P>],
        ahead: &mut Ahead,
    ) {
        assert_eq!(items.len(), spare.len());
        self.counts.clear();
        self.counts.resize(digits.iter().map(|digit| 1 << digit.bits).sum(), 0);
        let mut rest = &mut self.counts[..];
        let mut tables = digits.map(|d| rest.split_off_mut(..1 << d.bits).expect("sized above"));
        // SAFETY: a digit is below its table's length. The cursors come from counting these very
        // items, so they stay below their number, which is also the length of `spare`.
        vectorised!(self.isa, unsafe {
            ahead.during(
                items.len(),
                #[inline(always)]
                |at| {
                    let key = items.get_unchecked(at).key;
                    (0..N).for_each(|n| *tables[n].get_unchecked_mut(digits[n].of(key)) += 1);
                },
            );
            for (digit, cursors) in digits.into_iter().zip(tables) {
                cursors.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
                ahead.during(
                    items.len(),
                    #[inline(always)]
                    |at| {
                        let item = *items.get_unchecked(at);
                        let cursor = cursors.get_unchecked_mut(digit.of(item.key));
                        let place = std::mem::replace(cursor, *cursor + 1);
                        *spare.get_unchecked_mut(place as usize) = item;
                    },
                );
                std::mem::swap(&mut items, &mut spare);
            }
        });
    }

    /// Sorts each stretch that agrees in `key - min` from `shift` up, if it is out of order.
    fn repair<P: Copy>(
        &mut self,
        items: &mut [Item<P>],
        spare: &mut [Item<P>],
        min: u64,
        shift: u32,
    ) {
        let (mask, mut at) = (self.mask, 0);
        let falls = |pair: &[Item<P>]| pair[0].key & mask > pair[1].key;
        while let Some(fall) = items[at..].windows(2).position(falls).map(|fall| at + fall) {
            let digits = |item: &Item<P>| (item.key - min) >> shift;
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
    fn descents<P>(&self, items: &[Item<P>]) -> usize {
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
