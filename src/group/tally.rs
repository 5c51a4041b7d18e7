//! Counting keys that are few enough for a hash table on each thread.
//!
//! A table lists its keys as they first appear, and so does the merge of two neighbours. Counts are
//! exact, so the result does not show how the records were shared.

use std::hash::Hash;

use quesadilla_formats::runtime::{Exec, Fallible, memory, simd};

use super::keys::hash;
use crate::error::or_panic;
use crate::group::tuning::{HEAVY_SLOTS, SLOTS_PER_HASH, SLOTS_PER_ITEM, TALLY_BATCH, TALLY_NEAR};

const EMPTY: u32 = u32::MAX;

/// The count of each key, unless there are more than `most` keys.
pub(super) fn run<'a, R: Sync, K: Hash + Eq + Send>(
    records: &'a [R],
    key: impl Fn(&'a R) -> K + Sync,
    most: usize,
    exec: Exec,
) -> Option<Vec<(K, usize)>> {
    let mut tallies = or_panic(exec.map(exec.threads(), &|thread| {
        let share = &records[exec.share(records.len(), thread)];
        let empty = Tally { slots: vec![EMPTY], counts: Vec::new() };
        empty.with(share.iter().map(|record| (key(record), 1)), most)
    }));
    while tallies.len() > 1 {
        let mut pairs = Vec::from_iter(tallies.chunks_exact_mut(2));
        or_panic(exec.for_each_mut(&mut pairs, &|_, pair| {
            if let (Some(earlier), Some(later)) = (pair[0].take(), pair[1].take()) {
                pair[0] = earlier.with(later.counts.into_iter(), most)?;
            }
            Ok(())
        }));
        tallies = tallies.into_iter().step_by(2).collect();
    }
    Some(tallies.pop()??.counts)
}

/// A count on its way into a table.
struct Hashed<K> {
    key: K,
    count: usize,
    hash: usize,
}

impl<K: Hash> Hashed<K> {
    #[inline(always)]
    fn new(key: K, count: usize) -> Self {
        Self { hash: hash(0, &key) as usize, key, count }
    }
}

/// Frequent keys come early, so they share cache lines and have the first slot that they probe.
struct Tally<K> {
    /// Positions in `counts`, probed linearly. Their number is a power of two.
    slots: Vec<u32>,
    counts: Vec<(K, usize)>,
}

impl<K: Hash + Eq> Tally<K> {
    /// Adds `more` counts, unless that makes more than `most` keys.
    fn with(
        mut self,
        mut more: impl ExactSizeIterator<Item = (K, usize)>,
        most: usize,
    ) -> Fallible<Option<Self>> {
        let mut batch = Vec::with_capacity(TALLY_BATCH);
        while self.counts.len() <= most {
            if more.len() == 0 {
                return Ok(Some(self));
            }
            let next = more.by_ref().take(TALLY_BATCH);
            let mut hashed = next.map(|(key, count)| Hashed::new(key, count));
            if self.counts.len() <= TALLY_NEAR {
                hashed.try_for_each(|item| self.add(item))?;
                continue;
            }
            // Step by step over a batch, so that the cache misses of many lookups overlap.
            let slots = &self.slots[..];
            let mask = self.slots.len() - 1;
            let fetch_slot =
                |item: &Hashed<K>| simd::prefetch(simd::address(slots, item.hash & mask));
            batch.extend(hashed.inspect(fetch_slot));
            for item in &batch {
                simd::prefetch(simd::address(&self.counts, slots[item.hash & mask] as usize));
            }
            batch.drain(..).try_for_each(|item| self.add(item))?;
        }
        Ok(None)
    }

    #[inline(always)]
    fn add(&mut self, item: Hashed<K>) -> Fallible {
        let Hashed { key, count, hash } = item;
        let mut slot = hash;
        loop {
            slot &= self.slots.len() - 1;
            match self.counts.get_mut(self.slots[slot] as usize) {
                Some((known, so_far)) if *known == key => break *so_far += count,
                Some(_) => slot += 1,
                None => break self.insert(slot, key, count)?,
            }
        }
        Ok(())
    }

    #[cold]
    fn insert(&mut self, slot: usize, key: K, count: usize) -> Fallible {
        self.slots[slot] = self.counts.len() as u32;
        memory::push(&mut self.counts, (key, count))?;
        let keys = self.counts.len();
        let wanted = (keys * SLOTS_PER_HASH).min(HEAVY_SLOTS).max(keys * SLOTS_PER_ITEM);
        if wanted > self.slots.len() {
            self.slots = memory::filled(wanted.next_power_of_two(), EMPTY)?;
            let mask = self.slots.len() - 1;
            for ((key, _), number) in self.counts.iter().zip(0..) {
                let mut slot = hash(0, key) as usize & mask;
                while self.slots[slot] != EMPTY {
                    slot = (slot + 1) & mask;
                }
                self.slots[slot] = number;
            }
        }
        Ok(())
    }
}
