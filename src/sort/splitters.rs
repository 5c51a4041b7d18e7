//! Cuts the range of the keys into buckets of about equal weight, as a sample suggests.
//!
//! Only a key's first word counts. The cuts are the roundest numbers that will do, so one lookup
//! by its leading bits places most keys. A heavy slice is cut further down, by its next levels,
//! and a heavy key gets a bucket to itself.

use std::ops::RangeInclusive;

use super::keys::{top_mask, width};

/// The most leading bits that index the table, which takes half of L1.
const TABLE_BITS: u32 = 13;
/// Marks a cell of the table whose keys fall in several buckets.
const MIXED: u16 = 1 << 15;

pub(super) struct Splitters {
    /// The greatest key of each bucket; then padding, for a search to overshoot into.
    lasts: Vec<u64>,
    buckets: usize,
    /// For each value of the leading bits, the first bucket that has such keys.
    table: Vec<u16>,
    table_bits: u32,
    /// The first step of the search in a mixed cell; 0 if there is none.
    reach: usize,
    /// How many leading bits of a key decide its bucket.
    pub precision: u32,
}

impl Splitters {
    /// Cuts for about so many `buckets`, by the first `bits` bits of the keys. The keys of a
    /// bucket will agree in their first `shared` bits.
    pub(super) fn new(mut sample: Vec<u64>, buckets: usize, bits: u32, shared: u32) -> Self {
        let mask = top_mask(bits);
        sample.iter_mut().for_each(|key| *key &= mask);
        sample.sort_unstable();
        let weight = sample.len().div_ceil(buckets);
        let mut cuts: Vec<u64> = (1..1 << shared).map(|top| top << (64 - shared)).collect();
        for part in sample.chunk_by(|a, b| (a ^ b) & top_mask(shared) == 0) {
            cut_evenly(part, weight, mask, &mut cuts);
        }
        cuts.retain(|&cut| cut > 0);
        cuts.sort_unstable();
        cuts.dedup();
        assert!(cuts.len() < usize::from(MIXED));

        let precision = cuts.iter().map(|cut| 64 - cut.trailing_zeros()).max().unwrap_or(1);
        let table_bits = precision.min(TABLE_BITS).min(width(buckets as u64) + 6);
        let mut lasts: Vec<u64> = cuts.iter().map(|cut| cut - 1).chain([u64::MAX]).collect();
        let (mut bucket, mut widest) = (0, 0);
        let cell = |top: u64| {
            let first = top << (64 - table_bits);
            bucket += lasts[bucket..].iter().take_while(|&&last| last < first).count();
            let more = lasts[bucket..].iter().take_while(|&&l| l < first | !top_mask(table_bits));
            let more = more.count();
            widest = widest.max(more);
            bucket as u16 | if more > 0 { MIXED } else { 0 }
        };
        let table = (0..1 << table_bits).map(cell).collect();
        let reach = (widest + 1).next_power_of_two() / 2;
        lasts.resize(lasts.len() + 2 * reach, u64::MAX);
        Self { lasts, buckets: cuts.len() + 1, table, table_bits, reach, precision }
    }

    pub(super) fn buckets(&self) -> usize {
        self.buckets
    }

    /// The first words that the keys of `bucket` can have.
    pub(super) fn keys(&self, bucket: usize) -> RangeInclusive<u64> {
        bucket.checked_sub(1).map_or(0, |before| self.lasts[before] + 1)..=self.lasts[bucket]
    }

    /// Writes the bucket of each key. `mixed` is working space, as long as `keys`.
    pub(super) fn classify(&self, keys: &[u64], buckets: &mut [u16], mixed: &mut [u32]) {
        let (table, shift) = (&self.table[..], 64 - self.table_bits);
        if self.reach == 0 {
            return buckets
                .iter_mut()
                .zip(keys)
                .for_each(|(b, key)| *b = table[(key >> shift) as usize]);
        }
        // List the keys of mixed cells without a branch, and search for those alone.
        let mut count = 0;
        for ((bucket, key), at) in buckets.iter_mut().zip(keys).zip(0..) {
            *bucket = table[(key >> shift) as usize];
            mixed[count] = at;
            count += usize::from(*bucket >= MIXED);
        }
        for &at in &mixed[..count] {
            let (key, bucket) = (keys[at as usize], &mut buckets[at as usize]);
            let (mut found, mut step) = (usize::from(*bucket - MIXED), self.reach);
            while step > 0 {
                found +=
                    std::hint::select_unpredictable(self.lasts[found + step - 1] < key, step, 0);
                step /= 2;
            }
            *bucket = found as u16;
        }
    }
}

/// Adds cuts that leave about `weight` keys of the ascending `sample` between them.
fn cut_evenly(sample: &[u64], weight: usize, mask: u64, cuts: &mut Vec<u64>) {
    let (parts, slack) = ((sample.len() + weight / 2) / weight, weight / 3);
    for ideal in (1..parts).map(|part| part * sample.len() / parts) {
        let near = (ideal.saturating_sub(slack).max(1)..sample.len().min(ideal + slack + 1))
            .map(|at| (sample[at - 1] ^ sample[at], sample[at]));
        match near.max_by_key(|&(difference, _)| width(difference)) {
            Some((0, heavy)) => cuts.extend([heavy, (heavy | !mask).wrapping_add(1)]),
            Some((difference, key)) => cuts.push(key & top_mask(difference.leading_zeros() + 1)),
            None => {}
        }
    }
}

/// Scrambles a number: the finaliser of SplitMix64.
#[inline]
pub(crate) fn mix(mut x: u64) -> u64 {
    x = (x ^ x >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ x >> 31
}
