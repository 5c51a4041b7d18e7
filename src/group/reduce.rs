//! Collect-reduce: heavy keys are reduced where they lie, and only the light ones move.
//!
//! The input is cut into chunks whose bounds depend on its length alone. Within a chunk, a key is
//! either reduced on the spot or passed on record by record, so its values never change order.

use std::hash::Hash;

use quesadilla_engine::sort::sampled;
use quesadilla_engine::tuning::Tuning;
use quesadilla_formats::runtime::memory;

use super::heavy::Heavy;
use super::keys::{First, bucket, hash};
use super::moves::{self, Pile};
use super::refine::Refine;
use super::semisort::{Semisort, buckets};
use crate::error::or_panic;
use crate::group::tuning::{
    CHUNK_GRAINS, CHUNKS, RECORDS_PER_SAMPLE, RECORDS_PER_TALLY, REDUCE_HITS, SLOTS_PER_ITEM,
};

/// What so many `samples` tell of the keys of `len` records, which are reduced a `chunk` at a time.
pub(super) struct KeySample {
    heavy: Heavy,
    samples: usize,
    len: usize,
    chunk: usize,
}

impl KeySample {
    pub(super) fn new<'a, R: Sync, K: Hash>(
        records: &'a [R],
        key: impl Fn(&'a R) -> K + Sync,
    ) -> Self {
        let tuning = Tuning::get();
        let len = records.len();
        let chunk = (len / CHUNKS).clamp(tuning.grain, tuning.grain * CHUNK_GRAINS);
        let samples = chunk.div_ceil(2).min(len / RECORDS_PER_SAMPLE);
        let hashes = or_panic(tuning.exec(len).collect(samples, |share, hashes| {
            hashes.extend(share.map(|at| hash(0, &key(&records[sampled(at, samples, len)]))));
            Ok(())
        }));
        Self { heavy: Heavy::new(&hashes, REDUCE_HITS, u16::MAX), samples, len, chunk }
    }

    /// The most keys of the type `K` that are worth a table on each thread, if there are likely to
    /// be no more than half as many.
    pub(super) fn tallied<K>(&self) -> Option<usize> {
        let bytes = size_of::<(K, usize)>() + SLOTS_PER_ITEM * size_of::<u32>();
        let most = (Tuning::get().cached_bytes / bytes).min(self.len / RECORDS_PER_TALLY);
        let times = self.len as f64 / self.samples.max(1) as f64;
        (2. * self.heavy.distinct_in(times) <= most as f64).then_some(most)
    }
}

/// [`collect_reduce`](super::collect_reduce), with the light buckets refined by `G`.
pub(super) fn run<'a, G: Refine<(K, V), First>, R: Sync, K: Hash + Eq + Send, V: Send>(
    records: &'a [R],
    sample: &KeySample,
    key: impl Fn(&'a R) -> K + Sync,
    map: impl Fn(&'a R) -> V + Sync,
    reduce: impl Fn(V, V) -> V + Sync,
) -> Vec<(K, V)> {
    let &KeySample { ref heavy, samples, len, chunk } = sample;
    let tuning = Tuning::get();
    let exec = tuning.exec(len);
    let light = (len / samples.max(1)) * heavy.light + len.div_ceil(chunk) * heavy.len();
    let buckets = buckets::<(K, V)>(&tuning, light);

    let chunks: Vec<_> = records.chunks(chunk).collect();
    let piles = or_panic(exec.map(exec.threads(), &|thread| {
        let mut sieve = Sieve::new(heavy, buckets);
        let pile = |chunk: &&'a [R]| {
            sieve.sift(chunk.iter().map(|record| (key(record), map(record))), &reduce)
        };
        Ok(Vec::from_iter(chunks[exec.share(chunks.len(), thread)].iter().map(pile)))
    }));
    let piles: Vec<_> = piles.into_iter().flatten().collect();

    let semisort = Semisort { key: First, tuning, depth: 1 };
    let parts = or_panic(exec.map(exec.threads(), &|thread| {
        let share = exec.share(buckets, thread);
        let mut refiner = G::default();
        let mut pairs = Vec::new();
        let mut reduced = memory::with_capacity(piles.iter().map(|pile| pile.count(&share)).sum())?;
        for bucket in share {
            piles.iter().for_each(|pile| pile.take(bucket, &mut pairs));
            semisort.run(&mut pairs, &mut refiner);
            reduce_runs(pairs.drain(..), &reduce, &mut reduced);
        }
        Ok(reduced)
    }));
    drop(piles);
    moves::concat(exec, parts)
}

/// One thread's means of parting the heavy keys of a chunk from the light ones.
struct Sieve<'a, K, V> {
    heavy: &'a Heavy,
    buckets: usize,
    /// For each heavy hash, the first key that had it, and the value so far.
    cells: Vec<Option<(K, V)>>,
    passed: Vec<(K, V)>,
    /// The bucket of each pair that has passed.
    numbers: Vec<u16>,
}

impl<'a, K: Hash + Eq, V> Sieve<'a, K, V> {
    fn new(heavy: &'a Heavy, buckets: usize) -> Self {
        let cells = (0..heavy.len()).map(|_| None).collect();
        Self { heavy, buckets, cells, passed: Vec::new(), numbers: Vec::new() }
    }

    /// The light `pairs`, and one pair for each heavy key, by bucket.
    fn sift(
        &mut self,
        pairs: impl Iterator<Item = (K, V)>,
        reduce: impl Fn(V, V) -> V,
    ) -> Pile<(K, V)> {
        let Self { heavy, buckets, ref mut cells, ref mut passed, ref mut numbers } = *self;
        let cells = &mut cells[..];
        let mut pass = |hash, pair| {
            numbers.push(bucket(hash, buckets) as u16);
            passed.push(pair);
        };
        for (key, value) in pairs {
            let hash = hash(0, &key);
            let (number, is_heavy) = heavy.find(hash);
            if !is_heavy {
                pass(hash, (key, value));
                continue;
            }
            let cell = &mut cells[number];
            *cell = Some(match cell.take() {
                None => (key, value),
                Some((first, so_far)) if first == key => (first, reduce(so_far, value)),
                Some(other) => {
                    pass(hash, (key, value));
                    other
                }
            });
        }
        for (key, value) in cells.iter_mut().filter_map(Option::take) {
            pass(hash(0, &key), (key, value));
        }
        let pile = Pile::new(passed, numbers, buckets);
        numbers.clear();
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
