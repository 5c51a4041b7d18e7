//! Grouping a bucket in cache: by a hash table, or by sorting if the keys are ordered.

use super::keys::KeyOf;
use super::moves;
use crate::group::tuning::SLOTS_PER_ITEM;

const EMPTY: u32 = u32::MAX;

/// A way to group a few records stably, with one thread's working arrays.
pub(super) trait Refine<R, F>: Default {
    fn refine(&mut self, records: &mut [R], key: &F, depth: u32);
}

/// A comparison sort, as in the paper's `semisort<`.
#[derive(Default)]
pub(super) struct BySorting;

impl<R, F: KeyOf<R, Key: Ord>> Refine<R, F> for BySorting {
    fn refine(&mut self, records: &mut [R], key: &F, _: u32) {
        records.sort_by(|a, b| key.with(a, |a| key.with(b, |b| a.cmp(b))));
    }
}

/// A hash table, as in the paper's `semisort=`, with a counting sort by key number in place of
/// its chains.
pub(super) struct ByTable<R> {
    numbering: Numbering,
    spare: Vec<R>,
}

impl<R> Default for ByTable<R> {
    fn default() -> Self {
        Self { numbering: Numbering::default(), spare: Vec::new() }
    }
}

impl<R, F: KeyOf<R>> Refine<R, F> for ByTable<R> {
    fn refine(&mut self, records: &mut [R], key: &F, depth: u32) {
        let (numbers, distinct) = self.numbering.run(
            records.len(),
            |at| key.hash(depth, &records[at]),
            |a, b| key.same(&records[a], &records[b]),
        );
        if !numbers.is_sorted() {
            moves::arrange(records, numbers, distinct, &mut self.spare);
        }
    }
}

/// A hash table that numbers distinct keys as they first appear.
#[derive(Default)]
pub(super) struct Numbering {
    /// Key numbers, probed linearly.
    slots: Vec<u32>,
    /// For each key number, the high bits of its hash and its first item.
    heads: Vec<(u32, usize)>,
    numbers: Vec<u32>,
}

impl Numbering {
    /// The key number of each of `len` items, and how many keys there are.
    pub(super) fn run(
        &mut self,
        len: usize,
        hash: impl Fn(usize) -> u64,
        same: impl Fn(usize, usize) -> bool,
    ) -> (&[u32], usize) {
        let mask = (len * SLOTS_PER_ITEM).next_power_of_two() - 1;
        self.slots.clear();
        self.slots.resize(mask + 1, EMPTY);
        self.heads.resize(len, (0, 0));
        self.numbers.resize(len, 0);
        let slots = &mut self.slots[..=mask];
        let heads = &mut self.heads[..];
        let mut distinct = 0;
        for (item, found) in self.numbers.iter_mut().enumerate() {
            let hash = hash(item);
            let mut slot = hash as usize;
            let tag = (hash >> 32) as u32;
            // Whether a key is new cannot be predicted, so nothing branches on it: an empty slot
            // stands for the next number, whose first item is this one.
            heads[distinct as usize] = (tag, item);
            *found = loop {
                let number = slots[slot & mask].min(distinct);
                let (their_tag, first) = heads[number as usize];
                if their_tag == tag && (same(first, item) || number == distinct) {
                    break number;
                }
                slot = slot.wrapping_add(1);
            };
            slots[slot & mask] = *found;
            distinct += u32::from(*found == distinct);
            assert!(distinct < EMPTY, "2^32 distinct keys have colliding hashes");
        }
        (&self.numbers, distinct as usize)
    }
}
