//! Cuts the range of the keys into buckets of about equal weight, as a sample suggests.
//!
//! Only a key's first word counts. The cuts are the roundest numbers that will do, so one lookup
//! by its leading bits places most keys. A heavy slice is cut further down, by its next levels,
//! and a heavy key gets a bucket to itself.

use std::hint::select_unpredictable;
use std::ops::RangeInclusive;

use quesadilla_formats::memory::Ahead;
use quesadilla_formats::{Isa, marks, vectorised};

use super::keys::{top_mask, width};

/// The most leading bits that index the table, which takes half of L1.
const TABLE_BITS: u32 = 13;
/// A cell is split only if it weighs more than so many buckets, as a search costs more than a lookup.
const CELL_WEIGHT: usize = 2;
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
    isa: Isa,
}

impl Splitters {
    /// Cuts for about so many `buckets`, by the first `bits` bits of the keys. The keys of a
    /// bucket will agree in their first `shared` bits.
    pub(super) fn new(
        mut sample: Vec<u64>,
        buckets: usize,
        bits: u32,
        shared: u32,
        isa: Isa,
    ) -> Self {
        let (mask, table_bits) =
            (top_mask(bits), bits.min(TABLE_BITS).min(width(buckets as u64) + 6));
        sample.iter_mut().for_each(|key| *key &= mask);
        sample.sort_unstable();
        let weight = sample.len().div_ceil(buckets);
        let mut cuts: Vec<u64> = (1..1 << shared).map(|top| top << (64 - shared)).collect();
        for part in sample.chunk_by(|a, b| (a ^ b) & top_mask(shared) == 0) {
            cut_evenly(part, weight, (mask, top_mask(table_bits)), &mut cuts);
        }
        cuts.retain(|&cut| cut > 0);
        cuts.sort_unstable();
        cuts.dedup();
        assert!(cuts.len() < usize::from(MIXED));

        let precision = cuts.iter().map(|cut| 64 - cut.trailing_zeros()).max().unwrap_or(1);
        let table_bits = table_bits.min(precision);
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
        Self { lasts, buckets: cuts.len() + 1, table, table_bits, reach, precision, isa }
    }

    pub(super) fn buckets(&self) -> usize {
        self.buckets
    }

    /// Whether some keys need a search, beyond the lookup.
    pub(super) fn searches(&self) -> bool {
        self.reach > 0
    }

    /// The first words that the keys of `bucket` can have.
    pub(super) fn keys(&self, bucket: usize) -> RangeInclusive<u64> {
        bucket.checked_sub(1).map_or(0, |before| self.lasts[before] + 1)..=self.lasts[bucket]
    }

    /// The bucket of each key, in the memory of `found`.
    pub(super) fn classify<'a>(
        &self,
        keys: &[u64],
        found: &'a mut Vec<u16>,
        ahead: &mut Ahead,
    ) -> &'a [u16] {
        found.resize(keys.len(), 0);
        let (table, shift, buckets, isa) =
            (&self.table[..], 64 - self.table_bits, &mut found[..], self.isa);
        let cells = &mut *buckets;
        // SAFETY: both slices have that many elements, and the table has a cell for each value of
        // the leading bits.
        unsafe {
            vectorised!(
                isa,
                ahead.during(
                    keys.len(),
                    #[inline(always)]
                    |at| *table.get_unchecked((keys.get_unchecked(at) >> shift) as usize),
                    #[inline(always)]
                    |at, cell| *cells.get_unchecked_mut(at) = cell,
                )
            );
        }
        if self.searches() {
            let cells = &mut *buckets;
            vectorised!(isa, self.settle(cells, keys));
        }
        buckets
    }

    /// Replaces each mixed one of `cells` with the bucket of its key.
    #[inline(always)]
    fn settle(&self, cells: &mut [u16], keys: &[u64]) {
        for (cells, keys) in cells.chunks_mut(64).zip(keys.chunks(64)) {
            // A known length lets the compiler take all the marks with vector instructions.
            let mixed = match cells.len() {
                64 => marks::of(64, |at| cells[at] >= MIXED),
                len => marks::of(len, |at| cells[at] >= MIXED),
            };
            for at in marks::places(mixed) {
                cells[at] = self.search(cells[at] - MIXED, keys[at]);
            }
        }
    }

    /// The bucket of `key`, which is `first` or one within reach after it. It never branches on data.
    #[inline(always)]
    fn search(&self, first: u16, key: u64) -> u16 {
        let (mut found, mut step) = (usize::from(first), self.reach);
        while step > 0 {
            // SAFETY: the steps sum to less than twice the reach, for which `lasts` is padded.
            let last = unsafe { *self.lasts.get_unchecked(found + step - 1) };
            found += select_unpredictable(last < key, step, 0);
            step /= 2;
        }
        found as u16
    }
}

/// Adds cuts that leave about `weight` keys of the ascending `sample` between them. Keys that agree
/// in the bits of `cell` are parted only if there are many of them.
fn cut_evenly(sample: &[u64], weight: usize, (mask, cell): (u64, u64), cuts: &mut Vec<u64>) {
    let (parts, slack) = ((sample.len() + weight / 2) / weight, weight / 3);
    for ideal in (1..parts).map(|part| part * sample.len() / parts) {
        let top = sample[ideal] & cell;
        let mates = sample.partition_point(|key| key & cell < top)
            ..sample.partition_point(|key| key & cell <= top);
        if mates.len() <= CELL_WEIGHT * weight {
            let after = (top | !cell).wrapping_add(1);
            cuts.push(if ideal - mates.start <= mates.end - ideal { top } else { after });
            continue;
        }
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
