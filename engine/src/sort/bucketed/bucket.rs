//! Finishes a bucket: sorts its records, and packs the entries over them.

use quesadilla_formats::layouts::Window;
use quesadilla_formats::runtime::{ArrayMut, Exec, Fallible, Filler};
use quesadilla_formats::stream::VALUES;

use super::records::{RecordFormat, Records, Stretch};
use super::workspace::Context;
use crate::sort::key::{Frame, Resting};
use crate::sort::local::{Bounds, Finisher};
use crate::sort::published::Table;
use crate::tuning::Path;

/// What the splitters tell of the keys in one bucket.
#[derive(Clone, Copy)]
pub(super) struct KeyRange {
    /// The least first word that they can have, and the greatest.
    pub least: u64,
    pub greatest: u64,
    /// Whether they agree in every bit that needs sorting.
    pub in_order: bool,
}

/// A segment that has been distributed.
pub(super) struct Buckets<'c, 'a> {
    pub context: &'c Context<'a>,
    pub records: Records,
    pub format: RecordFormat,
    /// The position of its first entry.
    pub start: usize,
    /// Its coordinates at the resting levels.
    pub resting: &'c [usize],
    pub exec: Exec,
}

impl Buckets<'_, '_> {
    /// Sorts the bucket that has these `keys` and this `window`, in cache.
    pub(super) fn finish(
        &self,
        keys: KeyRange,
        window: &mut Window<'_>,
        finisher: &mut Finisher<'_>,
    ) -> Fallible {
        let frame = self.frame(keys);
        let resting = Resting::Shared(self.resting);
        let stretches = self.records.of(window.range().start - self.start, window);
        if keys.in_order {
            self.load(&stretches, finisher)?;
            finisher.pack_in_order(frame, resting, window)
        } else if self.format.words > 1 {
            self.load(&stretches, finisher)?;
            finisher.sort_and_pack_wide(frame, resting, window)
        } else {
            self.sort_as_items(keys, &stretches, finisher)?;
            finisher.pack_items(frame, resting, window)
        }
    }

    /// Which part of these `keys` their records hold.
    fn frame(&self, keys: KeyRange) -> Frame {
        Frame { from: self.format.shared_bits as i32, prefix_word: keys.least }
    }

    /// Sorts records whose keys have one word into the items of `finisher`.
    fn sort_as_items(
        &self,
        keys: KeyRange,
        stretches: &[Stretch<'_>],
        finisher: &mut Finisher<'_>,
    ) -> Fallible {
        let bits = finisher.sorted_bits(self.frame(keys));
        let items = Vec::from_iter(stretches.iter().filter_map(|stretch| stretch.items()));
        if !items.is_empty() {
            // An item's key lacks the shared bits, and may end with any from the next word.
            // Those are unknown, so the greatest has ones shifted in.
            let shared = self.format.shared_bits;
            let bounds = Bounds { min: keys.least << shared, max: !(!keys.greatest << shared) };
            return finisher.items.sort_from(&items, bounds, bits, &mut finisher.ahead);
        }
        // The records have cut their words short, so they are widened first.
        finisher.items.set_len(stretches.iter().map(|stretch| stretch.len()).sum())?;
        let mut at = 0;
        for stretch in stretches {
            for block in self.exec.blocks(0..stretch.len()) {
                self.load(&[stretch.slice(block.clone())], finisher)?;
                let words = &finisher.keys.word(0)[..block.len()];
                finisher.items.put(at, words, finisher.values.as_ref())?;
                at += block.len();
            }
        }
        finisher.items.sort(0, bits, &mut finisher.ahead)
    }

    /// Reads records into the keys and values of `finisher`.
    fn load(&self, stretches: &[Stretch<'_>], finisher: &mut Finisher<'_>) -> Fallible {
        let len = stretches.iter().map(|stretch| stretch.len()).sum();
        finisher.keys.reserve(self.format.words, len)?;
        for word in 0..self.format.words {
            let mut out = Filler::from(ArrayMut::of(finisher.keys.word_mut(word)));
            stretches.iter().for_each(|stretch| stretch.read_word(word, &mut out));
        }
        let mut out = finisher.values.refill(self.context.job.source.element(VALUES), len)?;
        stretches.iter().for_each(|stretch| stretch.read_values(&mut out));
        Ok(())
    }

    /// Sorts a bucket on all the threads, by a radix sort. Only keys that agree in their whole
    /// first word, or a sample that misleads badly, make one so large.
    pub(super) fn finish_oversized(&self, keys: KeyRange, window: &mut Window<'_>) -> Fallible {
        let Context { job, codec, .. } = *self.context;
        job.tuning.reach(Path::OversizedBucket);
        let len = window.range().len();
        let value = job.source.element(VALUES);
        let stretches = self.records.of(window.range().start - self.start, window);
        let mut table =
            Table::load(self.format.words, value, len, self.exec, &|share, columns| {
                let (values, words) = columns.split_last_mut().expect("a table has values");
                let mut passed = 0;
                for stretch in &stretches {
                    let within =
                        |position: usize| position.saturating_sub(passed).min(stretch.len());
                    let own = stretch.slice(within(share.start)..within(share.end));
                    for (word, out) in words.iter_mut().enumerate() {
                        own.read_word(word, out);
                    }
                    own.read_values(values);
                    passed += stretch.len();
                }
                Ok(())
            })?;
        table.sort_by_bytes(0..codec.sorted_bits - self.format.shared_bits)?;
        table.pack(codec, self.frame(keys), self.resting, window)
    }
}
