//! Splitters: the keys at which one bucket ends and the next begins. They come from a sample, and
//! leave about equally many entries between them.
//!
//! Only a key's first word counts. A table has a *cell* for each value of its leading bits, and the
//! splitters are the roundest numbers that will do, so that one lookup places most keys. Only a
//! cell with very many keys has splitters within it, among which a key is then searched for. A
//! single key that is so frequent gets a bucket to itself.

use std::hint::select_unpredictable;
use std::ops::RangeInclusive;

use quesadilla_formats::runtime::{Ahead, Fallible, Isa, marks, memory};
use quesadilla_formats::vectorised;

use crate::sort::key::{bit_width, top_mask};
use crate::sort::local::RunSorter;
use crate::tuning::{CELL_BITS, CELL_WEIGHT, SEARCHES, TABLE_BITS, Tuning};

/// Marks a cell of the table whose keys fall in several buckets.
const MIXED: u16 = 1 << 15;

/// A key of a mixed cell, on its way to its bucket.
#[derive(Clone, Copy, Default)]
struct Search {
    key: u64,
    /// The first bucket that may still be the key's.
    bucket: u32,
    /// The key's position in its batch.
    at: u32,
}

/// The buckets of one segment.
pub(super) struct Splitters {
    /// The greatest key of each bucket; then padding, for a search to overshoot into.
    lasts: Vec<u64>,
    buckets: usize,
    /// For each value of the leading bits, the first bucket that has such keys.
    table: Box<[u16; 1 << TABLE_BITS]>,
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
        tuning: &Tuning,
    ) -> Fallible<Self> {
        let mask = top_mask(bits);
        let table_bits = bits.min(TABLE_BITS).min(bit_width(buckets as u64) + CELL_BITS);
        let mut sorter = RunSorter::new(u64::MAX, tuning);
        let mut sort = |keys: &mut [u64]| sorter.sort(keys, &[keys.len()]).map(drop);
        sample.iter_mut().for_each(|key| *key &= mask);
        sort(&mut sample)?;

        // A splitter is the least key of a bucket. There is one wherever the shared bits change.
        let mut splitters = memory::with_capacity((1 << shared) + 4 * buckets)?;
        splitters.extend((1..1u64 << shared).map(|top| top << (64 - shared)));
        let weight = sample.len().div_ceil(buckets);
        for part in sample.chunk_by(|a, b| (a ^ b) & top_mask(shared) == 0) {
            split_evenly(part, weight, mask, top_mask(table_bits), &mut splitters);
        }
        splitters.retain(|&splitter| splitter > 0);
        sort(&mut splitters)?;
        splitters.dedup();
        Self::with_table(splitters, table_bits, tuning.isa)
    }

    /// Indexes the ascending `splitters` by up to so many leading bits.
    fn with_table(splitters: Vec<u64>, table_bits: u32, isa: Isa) -> Fallible<Self> {
        assert!(splitters.len() < usize::from(MIXED));
        let buckets = splitters.len() + 1;
        let precision = splitters.iter().map(|key| 64 - key.trailing_zeros()).max().unwrap_or(1);
        let table_bits = table_bits.min(precision);
        let mut lasts = splitters;
        lasts.iter_mut().for_each(|key| *key -= 1);
        memory::push(&mut lasts, u64::MAX)?;

        let ending_before = |key: u64, first_bucket: usize| {
            lasts[first_bucket..].iter().take_while(|&&last| last < key).count()
        };
        let mut table = Box::new([0; 1 << TABLE_BITS]);
        let mut bucket = 0;
        let mut most_within = 0;
        for (cell, top) in table.iter_mut().zip(0..1u64 << table_bits) {
            let least = top << (64 - table_bits);
            bucket += ending_before(least, bucket);
            let within = ending_before(least | !top_mask(table_bits), bucket);
            most_within = most_within.max(within);
            *cell = bucket as u16 | if within > 0 { MIXED } else { 0 };
        }
        let reach = (most_within + 1).next_power_of_two() / 2;
        memory::reserve(&mut lasts, 2 * reach)?;
        lasts.resize(lasts.len() + 2 * reach, u64::MAX);
        Ok(Self { lasts, buckets, table, table_bits, reach, precision, isa })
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

    /// Writes the bucket of each key.
    pub(super) fn classify(&self, keys: &[u64], buckets: &mut [u16], ahead: &mut Ahead) {
        let table = &*self.table;
        let shift = 64 - self.table_bits;
        let cells = &mut *buckets;
        vectorised!(
            self.isa,
            ahead.map(keys, cells, |key| table[(key >> shift) as usize % table.len()])
        );
        if self.searches() {
            vectorised!(self.isa, self.settle(buckets, keys));
        }
    }

    /// Replaces each mixed one of `cells` with the bucket of its key, which is the cell's first or
    /// one within reach after it. Many searches take each step together, so that none waits for its
    /// own last load, and none branches on data.
    #[inline(always)]
    fn settle(&self, cells: &mut [u16], keys: &[u64]) {
        let mut searches = [Search::default(); SEARCHES];
        for (cells, keys) in cells.chunks_mut(SEARCHES).zip(keys.chunks(SEARCHES)) {
            let mut len = 0;
            for (group, part) in cells.chunks(64).enumerate() {
                // A known length lets the compiler take all the marks with vector instructions.
                let mixed = match part.first_chunk::<64>() {
                    Some(part) => marks::of(0..64, |at| part[at] >= MIXED),
                    None => marks::of(part.iter(), |&cell| cell >= MIXED),
                };
                for at in marks::places(mixed).map(|at| 64 * group + at) {
                    let bucket = u32::from(cells[at] - MIXED);
                    searches[len % SEARCHES] = Search { key: keys[at], bucket, at: at as u32 };
                    len += 1;
                }
            }
            let searches = &mut searches[..len];
            let mut step = self.reach;
            while step > 0 {
                let lasts = &self.lasts[step - 1..];
                for search in &mut *searches {
                    let is_beyond = lasts[search.bucket as usize] < search.key;
                    search.bucket += select_unpredictable(is_beyond, step as u32, 0);
                }
                step /= 2;
            }
            for search in searches {
                cells[search.at as usize] = search.bucket as u16;
            }
        }
    }
}

/// Adds splitters that leave about `weight` keys of the ascending `sample` between them. The keys
/// have only the bits of `key_mask`. Those that agree in the bits of `cell_mask` are parted only if
/// there are many of them.
fn split_evenly(sample: &[u64], weight: usize, key_mask: u64, cell_mask: u64, out: &mut Vec<u64>) {
    let parts = (sample.len() + weight / 2) / weight;
    let slack = weight / 3;
    for ideal in (1..parts).map(|part| part * sample.len() / parts) {
        let cell = sample[ideal] & cell_mask;
        let cell_start = sample.partition_point(|key| key & cell_mask < cell);
        let cell_end = sample.partition_point(|key| key & cell_mask <= cell);
        if cell_end - cell_start <= CELL_WEIGHT * weight {
            // The cell stays whole, and the splitter goes to its nearer edge.
            let next_cell = (cell | !cell_mask).wrapping_add(1);
            out.push(if ideal - cell_start <= cell_end - ideal { cell } else { next_cell });
            continue;
        }
        // The roundest splitter nearby is between the neighbours that differ in the highest bit.
        let nearby = ideal.saturating_sub(slack).max(1)..sample.len().min(ideal + slack + 1);
        let difference = |at: usize| sample[at - 1] ^ sample[at];
        let Some(at) = nearby.max_by_key(|&at| bit_width(difference(at))) else { continue };
        let key = sample[at];
        match difference(at) {
            0 => out.extend([key, (key | !key_mask).wrapping_add(1)]),
            bits => out.push(key & top_mask(bits.leading_zeros() + 1)),
        }
    }
}
