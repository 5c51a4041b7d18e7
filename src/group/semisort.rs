//! The recursion: sample, distribute, and refine each bucket.

use std::hint::select_unpredictable;

use quesadilla_engine::sort::sampled;
use quesadilla_engine::tuning::{OVERSAMPLING, Tuning};

use super::heavy::Heavy;
use super::keys::{KeyOf, bucket};
use super::moves;
use super::refine::Refine;
use crate::error::or_panic;
use crate::group::tuning::{GROUP_BUCKETS, GROUP_DEPTH, GROUP_ENTRY_BYTES, SEMISORT_HITS};

/// How many buckets to aim at for `len` records of the type `R`, so that each stays in cache.
pub(super) fn buckets<R>(tuning: &Tuning, len: usize) -> usize {
    let entries = len.saturating_mul(size_of::<R>().div_ceil(GROUP_ENTRY_BYTES).max(2));
    tuning.buckets(entries).min(len).clamp(1, GROUP_BUCKETS)
}

/// A semisort by `key`, at some depth of its recursion.
pub(super) struct Semisort<F> {
    pub key: F,
    pub tuning: Tuning,
    pub depth: u32,
}

impl<F> Semisort<F> {
    pub(super) fn new(key: F) -> Self {
        Self { key, tuning: Tuning::get(), depth: 0 }
    }

    /// Groups `records`. The calling thread refines with `refiner`, and others with their own.
    pub(super) fn run<R: Send, G: Refine<R, F>>(&self, records: &mut [R], refiner: &mut G)
    where
        F: KeyOf<R>,
    {
        self.run_at(self.depth, records, refiner);
    }

    fn run_at<R: Send, G: Refine<R, F>>(&self, depth: u32, records: &mut [R], refiner: &mut G)
    where
        F: KeyOf<R>,
    {
        let key = &self.key;
        let tuning = &self.tuning;
        let len = records.len();
        if len <= tuning.local || depth >= GROUP_DEPTH {
            return refiner.refine(records, key, depth);
        }
        let aim = buckets::<R>(tuning, len);
        let samples = (aim * OVERSAMPLING).min(len);
        let sample = (0..samples).map(|at| key.hash(depth, &records[sampled(at, samples, len)]));
        let heavy = Heavy::new(&Vec::from_iter(sample), SEMISORT_HITS, aim as u16);
        let light = buckets::<R>(tuning, len / samples * heavy.light);

        // The heavy buckets come first, so that the longest tasks start first.
        let bucket_of = |record: &R| {
            let hash = key.hash(depth, record);
            let (number, is_heavy) = heavy.find(hash);
            select_unpredictable(is_heavy, number, heavy.len() + bucket(hash, light)) as u16
        };
        let finish = |refiner: &mut G, number, records: &mut [R]| {
            if number >= heavy.len() {
                self.run_at(depth + 1, records, refiner);
            } else if !self.has_one_key(records) {
                // Keys that share a whole hash are likely to share it under any seed.
                refiner.refine(records, key, depth + 1);
            }
        };
        moves::distribute(tuning, records, heavy.len() + light, bucket_of, finish);
    }

    fn has_one_key<R: Send>(&self, records: &mut [R]) -> bool
    where
        F: KeyOf<R>,
    {
        let exec = self.tuning.exec(records.len());
        let share = records.len().div_ceil(exec.threads()).max(1);
        let agree = |records: &[R], step| {
            let mut others = records.iter().step_by(step).skip(1);
            others.all(|other| self.key.same(&records[0], other))
        };
        let mut shares = Vec::from_iter(records.chunks_mut(share).map(|share| (share, false)));
        or_panic(exec.for_each_mut(&mut shares, &|_, (share, agrees)| {
            *agrees = agree(share, 1);
            Ok(())
        }));
        shares.iter().all(|share| share.1) && agree(records, share)
    }
}
