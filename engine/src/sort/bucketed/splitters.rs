//! Cuts the range of the keys into buckets of about equal weight, as a sample suggests.
//!
//! Only a key's first word counts. The cuts are the roundest numbers that will do, so one lookup
//! by its leading bits places most keys. A heavy slice is cut further down, by its next levels,
//! and a heavy key gets a bucket to itself.

use std::hint::select_unpredictable;
use std::ops::RangeInclusive;

use quesadilla_formats::runtime::{Ahead, Fallible, Isa, marks, memory};
use quesadilla_formats::vectorised;

use crate::sort::key::{bit_width, top_mask};
use crate::sort::local::RunSorter;
use crate::tuning::{CELL_WEIGHT, SEARCHES, TABLE_BITS, Tuning};

/// Marks a cell of the table whose keys fall in several buckets.
const MIXED: u16 = 1 << 15;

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
        let (mask, table_bits) =
            (top_mask(bits), bits.min(TABLE_BITS).min(bit_width(buckets as u64) + 6));
        sample.iter_mut().for_each(|key| *key &= mask);
        let (mut sorter, len) = (RunSorter::new(u64::MAX, tuning), sample.len());
        sorter.sort(&mut sample, &[len])?;
        let weight = sample.len().div_ceil(buckets);
        let mut cuts = memory::with_capacity((1 << shared) + 4 * buckets)?;
        cuts.extend((1..1u64 << shared).map(|top| top << (64 - shared)));
        for part in sample.chunk_by(|a, b| (a ^ b) & top_mask(shared) == 0) {
            cut_evenly(part, weight, (mask, top_mask(table_bits)), &mut cuts);
        }
        cuts.retain(|&cut| cut > 0);
        let len = cuts.len();
        sorter.sort(&mut cuts, &[len])?;
        cuts.dedup();
        assert!(cuts.len() < usize::from(MIXED));

        let precision = cuts.iter().map(|cut| 64 - cut.trailing_zeros()).max().unwrap_or(1);
        let table_bits = table_bits.min(precision);
        let (buckets, mut lasts) = (cuts.len() + 1, cuts);
        lasts.iter_mut().for_each(|cut| *cut -= 1);
        memory::push(&mut lasts, u64::MAX)?;
        let (mut bucket, mut widest) = (0, 0);
        let cell = |top: u64| {
            let first = top << (64 - table_bits);
            bucket += lasts[bucket..].iter().take_while(|&&last| last < first).count();
            let more = lasts[bucket..].iter().take_while(|&&l| l < first | !top_mask(table_bits));
            let more = more.count();
            widest = widest.max(more);
            bucket as u16 | if more > 0 { MIXED } else { 0 }
        };
        let mut table = Box::new([0; 1 << TABLE_BITS]);
        table.iter_mut().zip((0..1 << table_bits).map(cell)).for_each(|(slot, cell)| *slot = cell);
        let reach = (widest + 1).next_power_of_two() / 2;
        memory::reserve(&mut lasts, 2 * reach)?;
        lasts.resize(lasts.len() + 2 * reach, u64::MAX);
        Ok(Self { lasts, buckets, table, table_bits, reach, precision, isa: tuning.isa })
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
        let (table, shift, cells) = (&*self.table, 64 - self.table_bits, &mut *buckets);
        vectorised!(
            self.isa,
            ahead.map(keys, cells, |key| table[(key >> shift) as usize % table.len()])
        );
        if self.searches() {
            vectorised!(self.isa, self.settle(buckets, keys));
        }
    }

    /// Replaces each mixed one of `cells` with the bucket of its key, which is the cell's first or one
    /// within reach after it. Many searches take each step together, so that none waits for its own
    /// last load, and none branches on data.
    #[inline(always)]
    fn settle(&self, cells: &mut [u16], keys: &[u64]) {
        let mut searches = [(0, 0, 0); SEARCHES];
        for (cells, keys) in cells.chunks_mut(SEARCHES).zip(keys.chunks(SEARCHES)) {
            let mut len = 0;
            for (group, part) in cells.chunks(64).enumerate() {
                // A known length lets the compiler take all the marks with vector instructions.
                let mixed = match part.first_chunk::<64>() {
                    Some(part) => marks::of(0..64, |at| part[at] >= MIXED),
                    None => marks::of(part.iter(), |&cell| cell >= MIXED),
                };
                for at in marks::places(mixed).map(|at| 64 * group + at) {
                    searches[len % SEARCHES] = (keys[at], u32::from(cells[at] - MIXED), at as u32);
                    len += 1;
                }
            }
            let (searches, mut step) = (&mut searches[..len], self.reach);
            while step > 0 {
                let lasts = &self.lasts[step - 1..];
                for (key, found, _) in &mut *searches {
                    *found += select_unpredictable(lasts[*found as usize] < *key, step as u32, 0);
                }
                step /= 2;
            }
            searches.iter().for_each(|&(_, found, at)| cells[at as usize] = found as u16);
        }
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
        match near.max_by_key(|&(difference, _)| bit_width(difference)) {
            Some((0, heavy)) => cuts.extend([heavy, (heavy | !mask).wrapping_add(1)]),
            Some((difference, key)) => cuts.push(key & top_mask(difference.leading_zeros() + 1)),
            None => {}
        }
    }
}
