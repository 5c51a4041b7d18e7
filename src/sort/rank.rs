//! The stable sort of a few thousand keys, inside the cache.
//!
//! One or two counting passes order the keys by their leading varying bits. That settles nearly
//! all of them, and the few stretches still out of order are repaired.

use std::ops::Range;

use quesadilla_formats::{Isa, vectorised};

use super::keys::{Keys, top_mask, width};
use crate::tuning::Tuning;

/// The widest digit. Its counters fill half of L1.
const DIGIT_BITS: u32 = 12;
/// Counting looks at so many more bits than it takes to number the keys, to leave few ties.
const SPARE_BITS: u32 = 9;
/// If at most one key in so many is below its predecessor, in a short run, repair alone is quicker.
const RARE_DESCENTS: usize = 16;

/// The working arrays of one thread.
pub(super) struct Ranker {
    /// Each key's digits, and in the end the result: the position of the least key, and so on.
    order: Vec<u32>,
    /// The first word of each key, in that order.
    sorted: Vec<u64>,
    spare: Vec<u32>,
    counts: Vec<u32>,
    /// Sorts the long stretches that this one's digits leave tied.
    deeper: Option<Box<Ranker>>,
    insertion: usize,
    isa: Isa,
}

/// Which bits of a key the counting passes see: those of `(key & mask) - min` from `shift` up.
#[derive(Clone, Copy)]
struct Window {
    mask: u64,
    min: u64,
    shift: u32,
}

impl Window {
    #[inline(always)]
    fn digits(self, key: u64) -> u32 {
        // Shifting in two steps allows a window of no bits.
        (((key & self.mask) - self.min) >> (self.shift / 2) >> self.shift.div_ceil(2)) as u32
    }
}

impl Ranker {
    pub(super) fn new(tuning: &Tuning) -> Self {
        Self::with(tuning.insertion, tuning.isa)
    }

    fn with(insertion: usize, isa: Isa) -> Self {
        let (order, sorted, spare, counts) = Default::default();
        Self { order, sorted, spare, counts, deeper: None, insertion, isa }
    }

    /// Sorts the first `len` keys by their first `bits` bits, and returns where each came from.
    /// If `runs` numbers the keys, ascending from 0, each stays among those of its number.
    pub(super) fn sort(
        &mut self,
        keys: &mut Keys,
        len: usize,
        bits: u32,
        runs: Option<&[u32]>,
    ) -> &[u32] {
        assert!(len <= 1 << 30, "a position shares 32 bits with a digit");
        self.rank(&keys.words[0][..len], top_mask(bits), runs);
        if bits > 64 {
            let (order, sorted) = (&mut self.order[..len], &self.sorted[..len]);
            let mut at = 0;
            while let Some(tie) = find_step(sorted, runs, at, self.isa, |a, b| a == b) {
                let tied = stretch(sorted, runs, tie, |key| key == sorted[tie]);
                at = tied.end;
                order[tied].sort_by(|&a, &b| keys.compare_tails(a as usize, b as usize));
            }
        }
        for (number, word) in keys.words.iter_mut().enumerate() {
            if number > 0 {
                gather(&word[..len], &self.order[..len], grown(&mut self.sorted, len));
            }
            std::mem::swap(word, &mut self.sorted);
        }
        &self.order[..len]
    }

    /// Fills `order` and `sorted`, by the bits of `keys` under `mask`.
    fn rank(&mut self, keys: &[u64], mask: u64, runs: Option<&[u32]>) {
        let (len, isa) = (keys.len(), self.isa);
        let extremes =
            |(min, max): (u64, u64), key: &u64| (min.min(key & mask), max.max(key & mask));
        let (min, max) = vectorised!(isa, keys.iter().fold((u64::MAX, 0), extremes));
        let (top, bottom) = (width(max.saturating_sub(min)), mask.trailing_zeros());
        let run_bits = runs.and_then(<[u32]>::last).map_or(0, |&last| width(last.into()));

        let position_bits = width(len as u64);
        let widest = DIGIT_BITS.min(position_bits).min(32 - position_bits);
        let room = (2 * widest).min(position_bits + SPARE_BITS);
        let nearly_sorted = |runs: &[u32]| {
            len / 2 < runs[len - 1] as usize
                && descents(keys, runs, mask, isa) < len / RARE_DESCENTS
        };
        let counted = min < max
            && len > self.insertion
            && run_bits < room
            && !runs.is_some_and(nearly_sorted);
        let key_bits = if counted { (top - bottom).min(room - run_bits) } else { 0 };
        let window = Window { mask, min, shift: top - key_bits };

        let digits = grown(&mut self.order, len).iter_mut();
        if counted {
            match runs {
                None => {
                    vectorised!(isa, digits.zip(keys).for_each(|(d, &k)| *d = window.digits(k)))
                }
                Some(runs) => {
                    let digits = digits.zip(keys).zip(runs);
                    let of = move |key, run: u32| run << key_bits | window.digits(key);
                    vectorised!(isa, digits.for_each(|((d, &key), &run)| *d = of(key, run)));
                }
            }
            self.count_sort(len, run_bits + key_bits, widest);
            gather(keys, &self.order[..len], grown(&mut self.sorted, len));
        } else {
            digits.zip(0..).for_each(|(slot, position)| *slot = position);
            grown(&mut self.sorted, len).copy_from_slice(keys);
        }
        if window.shift > bottom {
            self.repair(len, window, runs);
        }
    }

    /// Replaces the numbers of so many `bits` in `order` with the positions that sort them.
    fn count_sort(&mut self, len: usize, bits: u32, widest: u32) {
        let (order, spare) = (&mut self.order[..len], grown(&mut self.spare, len));
        let low_bits = if bits <= widest { bits } else { bits / 2 };
        self.counts.clear();
        self.counts.resize((1 << low_bits) + (1 << (bits - low_bits)), 0);
        let (low, high) = self.counts.split_at_mut(1 << low_bits);
        if low_bits == bits {
            order.iter().for_each(|&digit| low[digit as usize] += 1);
            starts(low);
            for (&digit, position) in order.iter().zip(0..) {
                spare[next(&mut low[digit as usize])] = position;
            }
            return std::mem::swap(&mut self.order, &mut self.spare);
        }
        let (low_mask, high_bits) = (low.len() - 1, bits - low_bits);
        let high_mask = high.len() - 1;
        for &digits in &*order {
            low[digits as usize & low_mask] += 1;
            high[(digits >> low_bits) as usize & high_mask] += 1;
        }
        starts(low);
        starts(high);
        for (&digits, position) in order.iter().zip(0..) {
            let item = position << high_bits | digits >> low_bits;
            spare[next(&mut low[digits as usize & low_mask])] = item;
        }
        for &item in &*spare {
            order[next(&mut high[item as usize & high_mask])] = item >> high_bits;
        }
    }

    /// Sorts each stretch of keys that the window could not tell apart, if it is out of order.
    fn repair(&mut self, len: usize, window: Window, runs: Option<&[u32]>) {
        let (order, sorted, mask) = (&mut self.order[..len], &mut self.sorted[..len], window.mask);
        let mut at = 0;
        while let Some(fall) =
            find_step(sorted, runs, at, self.isa, move |a, b| a & mask > b & mask)
        {
            let digits = window.digits(sorted[fall]);
            let tied = stretch(sorted, runs, fall, |key| window.digits(key) == digits);
            at = tied.end;
            let (order, sorted) = (&mut order[tied.clone()], &mut sorted[tied]);
            if order.len() <= self.insertion {
                insertion_sort(sorted, order, mask);
                continue;
            }
            let deeper =
                self.deeper.get_or_insert_with(|| Box::new(Self::with(self.insertion, self.isa)));
            deeper.rank(sorted, mask, None);
            let (len, before) = (order.len(), grown(&mut self.spare, order.len()));
            before.copy_from_slice(order);
            gather(before, &deeper.order[..len], order);
            sorted.copy_from_slice(&deeper.sorted[..len]);
        }
    }
}

/// The first `len` elements of `vec`, which grows if it must.
#[inline]
pub(super) fn grown<A: Copy + Default>(vec: &mut Vec<A>, len: usize) -> &mut [A] {
    if vec.len() < len {
        vec.resize(len, A::default());
    }
    &mut vec[..len]
}

#[inline]
fn gather<A: Copy>(source: &[A], order: &[u32], out: &mut [A]) {
    out.iter_mut().zip(order).for_each(|(slot, &from)| *slot = source[from as usize]);
}

/// Turns counts into the positions at which they start.
#[inline]
fn starts(counts: &mut [u32]) {
    let mut end = 0;
    for count in counts {
        end += std::mem::replace(count, end);
    }
}

#[inline(always)]
fn next(cursor: &mut u32) -> usize {
    std::mem::replace(cursor, *cursor + 1) as usize
}

/// How many keys are below their predecessor in the same run.
fn descents(keys: &[u64], runs: &[u32], mask: u64, isa: Isa) -> usize {
    let pairs = keys.iter().zip(&keys[1..]).zip(runs.iter().zip(&runs[1..]));
    let falls =
        move |((a, b), (r, s)): ((&u64, &u64), (&u32, &u32))| (a & mask > b & mask) & (r == s);
    vectorised!(isa, pairs.map(|pair| u32::from(falls(pair))).sum::<u32>()) as usize
}

/// The first position from `from` on whose key and the next, in the same run, satisfy `wanted`.
#[inline(always)]
fn find_step(
    keys: &[u64],
    runs: Option<&[u32]>,
    from: usize,
    isa: Isa,
    wanted: impl Fn(u64, u64) -> bool + Copy,
) -> Option<usize> {
    const LANES: usize = 32;
    let mut at = from;
    vectorised!(isa, {
        while let Some(keys) = keys.get(at..).and_then(<[u64]>::first_chunk::<{ LANES + 1 }>) {
            let mut steps =
                (0..LANES).fold(0, |m, i| m | u32::from(wanted(keys[i], keys[i + 1])) << i);
            if let Some(runs) = runs.and_then(|runs| runs[at..].first_chunk::<{ LANES + 1 }>()) {
                steps &= (0..LANES).fold(0, |m, i| m | u32::from(runs[i] == runs[i + 1]) << i);
            }
            if steps != 0 {
                return Some(at + steps.trailing_zeros() as usize);
            }
            at += LANES;
        }
        (at..keys.len().saturating_sub(1)).find(|&i| {
            wanted(keys[i], keys[i + 1]) && runs.is_none_or(|runs| runs[i] == runs[i + 1])
        })
    })
}

/// The longest stretch around `at` and its successor that is in one run and whose keys are `alike`.
#[inline(always)]
fn stretch(
    keys: &[u64],
    runs: Option<&[u32]>,
    at: usize,
    alike: impl Fn(u64) -> bool,
) -> Range<usize> {
    let inside = |&i: &usize| alike(keys[i]) & runs.is_none_or(|runs| runs[i] == runs[at]);
    at - (0..at).rev().take_while(inside).count()
        ..at + 2 + (at + 2..keys.len()).take_while(inside).count()
}

fn insertion_sort(keys: &mut [u64], order: &mut [u32], mask: u64) {
    for end in 1..keys.len() {
        let (key, position, mut hole) = (keys[end], order[end], end);
        while hole > 0 && keys[hole - 1] & mask > key & mask {
            (keys[hole], order[hole]) = (keys[hole - 1], order[hole - 1]);
            hole -= 1;
        }
        (keys[hole], order[hole]) = (key, position);
    }
}
