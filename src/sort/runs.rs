//! The in-cache sort, lent to callers that have plain integers in consecutive runs.

use super::keys::{Keys, width};
use super::rank::Ranker;
use crate::tuning::Tuning;

/// One thread's working arrays.
pub(crate) struct RunSorter {
    ranker: Ranker,
    keys: Keys,
    runs: Vec<u32>,
    order: Vec<usize>,
    bits: u32,
    local: usize,
}

impl RunSorter {
    /// A sorter for numbers below `end`.
    pub(crate) fn new(end: u64, tuning: &Tuning) -> Self {
        let (ranker, bits) = (Ranker::new(tuning), width(end.saturating_sub(1)).max(1));
        let (keys, local) = (Keys::new(bits), tuning.local);
        Self { ranker, keys, runs: Vec::new(), order: Vec::new(), bits, local }
    }

    /// Sorts each run of `numbers` stably, given where each `ends`, and returns where every number
    /// came from.
    pub(crate) fn sort(&mut self, numbers: &mut [u64], ends: &[usize]) -> &[usize] {
        let (len, shift) = (numbers.len(), u64::BITS - self.bits);
        self.order.clear();
        if len > self.local {
            let mut pairs: Vec<_> = numbers.iter().copied().zip(0..).collect();
            let starts = std::iter::once(&0).chain(ends);
            starts
                .zip(ends)
                .for_each(|(&start, &end)| pairs[start..end].sort_by_key(|pair| pair.0));
            numbers.iter_mut().zip(&pairs).for_each(|(number, pair)| *number = pair.0);
            self.order.extend(pairs.iter().map(|pair| pair.1));
        } else if len > 0 {
            self.runs.clear();
            for &end in ends {
                self.runs.resize(end, self.runs.last().map_or(0, |last| last + 1));
            }
            self.keys.reserve(len);
            self.keys.words[0].iter_mut().zip(&*numbers).for_each(|(key, n)| *key = n << shift);
            let order = self.ranker.sort(&mut self.keys, len, self.bits, Some(&self.runs));
            self.order.extend(order.iter().map(|&from| from as usize));
            numbers.iter_mut().zip(&self.keys.words[0]).for_each(|(n, key)| *n = key >> shift);
        }
        &self.order
    }
}
