//! Finding the heavy keys by a sample.
//!
//! A key is known here by its hash alone, so no key is shared between threads. Whoever acts on a
//! heavy hash must still compare the keys.

use std::cmp::Reverse;

use super::refine::Numbering;
use crate::group::tuning::{HEAVY_SLOTS, HEAVY_WORTHWHILE, SLOTS_PER_HASH};

/// The hashes that are frequent in a sample, numbered from the most frequent.
pub(super) struct Heavy {
    /// For the low bits of a hash, the only number that it can have.
    slots: Vec<u16>,
    hashes: Vec<u64>,
    /// How many of the sample have none of these hashes.
    pub light: usize,
    /// How many different hashes the sample has.
    distinct: usize,
    /// How many of those it has just once, twice and three times.
    rare: [usize; 3],
}

/// A hash, and how often the sample has it.
#[derive(Clone, Copy, Default)]
struct Counted {
    hash: u64,
    count: usize,
}

impl Heavy {
    /// Those that are in `sample` at least `hits` times, and at `most` so many.
    #[inline]
    pub(super) fn new(sample: &[u64], hits: usize, most: u16) -> Self {
        let mut numbering = Numbering::default();
        let (numbers, distinct) = numbering.run(sample.len(), |at| sample[at], |_, _| true);
        let mut counts = vec![Counted::default(); distinct];
        for (&number, &hash) in numbers.iter().zip(sample) {
            counts[number as usize].hash = hash;
            counts[number as usize].count += 1;
        }
        let rare = [1, 2, 3].map(|hits| counts.iter().filter(|seen| seen.count == hits).count());
        counts.retain(|seen| seen.count >= hits);
        counts.sort_by_key(|seen| Reverse(seen.count));
        counts.truncate(most.into());
        let heavy: usize = counts.iter().map(|seen| seen.count).sum();
        if heavy < sample.len() / HEAVY_WORTHWHILE {
            counts.clear();
        }

        let slots = (counts.len() * SLOTS_PER_HASH).next_power_of_two().min(HEAVY_SLOTS);
        let mut taken = vec![None; slots];
        let mut hashes = Vec::new();
        let mut light = sample.len();
        for Counted { hash, count } in counts {
            let slot = &mut taken[hash as usize & (slots - 1)];
            if slot.is_none() {
                *slot = Some(hashes.len() as u16);
                hashes.push(hash);
                light -= count;
            }
        }
        // An empty slot may name any hash, as that belongs to another slot and cannot match.
        let slots = taken.into_iter().map(Option::unwrap_or_default).collect();
        Self { slots, hashes, light, distinct, rare }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.hashes.len()
    }

    /// A guess at the distinct hashes of a sample so many `times` as large.
    ///
    /// It is Fisher's model of unseen species, in which frequencies have a gamma distribution. The
    /// hashes seen once tell the rate at which new ones come, those seen twice how fast that rate
    /// falls, and those seen three times how long its tail is.
    #[inline]
    pub(super) fn distinct_in(&self, times: f64) -> f64 {
        let [once, twice, thrice] = self.rare.map(|count| count as f64);
        let fall = 2. * twice / (once + 0.5);
        // It is 0 if all keys are as frequent, and 1 under a power law.
        let tail = (3. * thrice / (twice + 0.5) - fall).clamp(1e-3, 1.);
        let growth = (1. + tail * (times - 1.)).powf(1. - fall / tail) - 1.;
        self.distinct as f64 + once * growth / (tail - fall)
    }

    /// The only number that `hash` can have, and whether it has it.
    #[inline(always)]
    pub(super) fn find(&self, hash: u64) -> (usize, bool) {
        let number = usize::from(self.slots[hash as usize & (self.slots.len() - 1)]);
        (number, self.hashes.get(number) == Some(&hash))
    }
}
