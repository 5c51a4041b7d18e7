//! Collect-reduce: heavy keys are reduced where they lie, and only the light ones move.
//!
//! The input is cut into chunks whose bounds depend on its length alone. Within a chunk, a key is
//! either reduced on the spot or passed on record by record, so its values never change order.

use std::hash::Hash;
use std::hint::select_unpredictable;

use quesadilla_formats::memory::{self, Parts};

use super::heavy::{Heavy, sampled};
use super::keys::{First, bucket, hash};
use super::moves::{self, Pile};
use super::refine::Refine;
use super::semisort::{Semisort, buckets};
use crate::tuning::Tuning;

/// Chunks aimed at. Each passes on one value for every heavy key that it meets.
const CHUNKS: usize = 64;
/// The longest chunk, in grains. It bounds a thread's working arrays, and the sample.
const MAX_CHUNK_GRAINS: usize = 16;
/// A key with so many samples is heavy. The sample is at most half a chunk, so such a key is
/// likely to recur within one.
const HEAVY_HITS: usize = 2;
/// Records for each sample, at least.
const RECORDS_PER_SAMPLE: usize = 16;
/// Records looked up before any is reduced. Their cells stay in L1 meanwhile.
const STAGED: usize = 128;
/// The cell of a key that has none.
const LIGHT: usize = usize::MAX;

/// [`collect_reduce`](super::collect_reduce), with the light buckets refined by `G`.
pub(super) fn run<'a, G: Refine<(K, V), First>, R: Sync, K: Hash + Eq + Send, V: Send>(
    records: &'a [R],
    key: impl Fn(&'a R) -> K + Sync,
    map: impl Fn(&'a R) -> V + Sync,
    reduce: impl Fn(V, V) -> V + Sync,
) -> Vec<(K, V)> {
    let (tuning, len) = (Tuning::get(), records.len());
    let exec = tuning.exec(len);
    let chunk = (len / CHUNKS).clamp(tuning.grain, tuning.grain * MAX_CHUNK_GRAINS);
    let samples = chunk.div_ceil(2).min(len / RECORDS_PER_SAMPLE);
    let sample = Parts::by_shares(exec, samples, |share, hashes| {
        hashes.extend(share.map(|at| hash(0, &key(&records[sampled(at, samples, len)]))));
    });
    let heavy = Heavy::new(&sample, HEAVY_HITS, u16::MAX);
    let light = (len / samples.max(1)) * heavy.light + len.div_ceil(chunk) * heavy.len();
    let buckets = buckets::<(K, V)>(&tuning, light);

    let chunks: Vec<_> = records.chunks(chunk).collect();
    let piles = exec.map_shares(0..chunks.len(), |_, share| {
        let mut sieve = Sieve::new(&heavy, buckets);
        let pile = |chunk: &&'a [R]| {
            for block in chunk.chunks(STAGED) {
                sieve.sift(block.iter().map(&key), block.iter().map(&map), &reduce);
            }
            sieve.finish()
        };
        chunks[share].iter().map(pile).collect::<Vec<_>>()
    });
    let piles: Vec<_> = piles.into_iter().flatten().collect();

    let semisort = Semisort { key: First, tuning, depth: 1 };
    let parts = exec.map_shares(0..buckets, |_, share| {
        let (mut refiner, mut pairs) = (G::default(), Vec::new());
        let mut reduced = memory::with_capacity(piles.iter().map(|pile| pile.count(&share)).sum());
        for bucket in share {
            piles.iter().for_each(|pile| pile.take(bucket, &mut pairs));
            semisort.run(&mut pairs, &mut refiner);
            reduce_runs(pairs.drain(..), &reduce, &mut reduced);
        }
        reduced
    });
    drop(piles);
    moves::concat(exec, parts)
}

/// One thread's means of parting the heavy keys of a chunk from the light ones.
struct Sieve<'a, K, V> {
    heavy: &'a Heavy,
    buckets: usize,
    /// For each heavy hash, the first key that had it, and the value so far.
    cells: Vec<Option<(K, V)>>,
    /// Keys that have been looked up, each with its hash and its cell.
    staged: Vec<(K, u64, usize)>,
    passed: Vec<(K, V)>,
    /// The bucket of each pair that has passed.
    numbers: Vec<u16>,
}

impl<'a, K: Hash + Eq, V> Sieve<'a, K, V> {
    fn new(heavy: &'a Heavy, buckets: usize) -> Self {
        let cells = (0..heavy.len()).map(|_| None).collect();
        Self { heavy, buckets, cells, staged: Vec::new(), passed: Vec::new(), numbers: Vec::new() }
    }

    /// Reduces the `values` of heavy `keys` into their cells, and passes on the others.
    fn sift(
        &mut self,
        keys: impl Iterator<Item = K>,
        values: impl Iterator<Item = V>,
        reduce: impl Fn(V, V) -> V,
    ) {
        let Self { heavy, buckets, cells, staged, passed, numbers } = self;
        let (heavy, buckets, cells) = (*heavy, *buckets, &mut cells[..]);
        // No branch depends on a lookup, so their cache misses overlap.
        staged.extend(keys.map(|key| {
            let hash = hash(0, &key);
            let (number, is_heavy) = heavy.find(hash);
            memory::prefetch(cells.as_ptr().wrapping_add(number));
            (key, hash, select_unpredictable(is_heavy, number, LIGHT))
        }));
        for ((key, hash, number), value) in staged.drain(..).zip(values) {
            match cells.get_mut(number) {
                Some(cell @ None) => *cell = Some((key, value)),
                Some(cell) if cell.as_ref().is_some_and(|(first, _)| *first == key) => {
                    *cell = cell.take().map(|(first, so_far)| (first, reduce(so_far, value)));
                }
                _ => {
                    numbers.push(bucket(hash, buckets) as u16);
                    passed.push((key, value));
                }
            }
        }
    }

    /// Ends a chunk: its light pairs, and one pair for each heavy key, by bucket.
    fn finish(&mut self) -> Pile<(K, V)> {
        let light = self.passed.len();
        self.passed.extend(self.cells.iter_mut().filter_map(Option::take));
        let bucket_of = |(key, _): &(K, V)| bucket(hash(0, key), self.buckets) as u16;
        self.numbers.extend(self.passed[light..].iter().map(bucket_of));
        let pile = Pile::new(&mut self.passed, &self.numbers, self.buckets);
        self.numbers.clear();
        pile
    }
}

/// Appends one pair to `reduced` for each run of `pairs` with equal keys.
fn reduce_runs<K: Eq, V>(
    mut pairs: impl Iterator<Item = (K, V)>,
    reduce: impl Fn(V, V) -> V,
    reduced: &mut Vec<(K, V)>,
) {
    let Some(first) = pairs.next() else { return };
    let last = pairs.fold(first, |(open, so_far), (key, value)| {
        if key == open {
            return (open, reduce(so_far, value));
        }
        reduced.push((open, so_far));
        (key, value)
    });
    reduced.push(last);
}
