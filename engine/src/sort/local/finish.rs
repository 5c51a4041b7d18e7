//! Sorts entries that fit the cache, and packs them while they are still there.
//!
//! If a key fits one word, then keys and values move together, as items. Otherwise the sort moves
//! positions, a word of the key at a time, and the entries are gathered afterwards.

use std::ops::Range;

use quesadilla_formats::layouts::Window;
use quesadilla_formats::runtime::{
    Ahead, ArrayMut, ArrayRef, Element, Exec, Fallible, Filler, WorkArray, memory,
};
use quesadilla_formats::stream::{Buffer, VALUES};

use super::sorter::Sorter;
use crate::sort::job::Job;
use crate::sort::key::{Codec, Frame, Keys, Resting};
use crate::tuning::{Path, Tuning};

/// One thread's space for entries on their way to a window.
pub(in crate::sort) struct Finisher<'a> {
    codec: &'a Codec<'a>,
    /// The entries, if they are items.
    pub items: Sorter,
    /// The entries, if they are not.
    pub keys: Keys,
    pub values: WorkArray,
    positions: Sorter,
    /// A block on its way out.
    outgoing: Keys,
    decoded: Buffer,
    /// What the thread will read next.
    pub ahead: Ahead,
    exec: Exec,
    tuning: &'a Tuning,
}

impl<'a> Finisher<'a> {
    pub(in crate::sort) fn new(job: &Job<'a>, codec: &'a Codec<'a>) -> Self {
        Self {
            codec,
            items: Sorter::new(job.source.element(VALUES), job.tuning),
            keys: Keys::default(),
            values: WorkArray::default(),
            positions: Sorter::new(Element::integer::<u32>(), job.tuning),
            outgoing: Keys::default(),
            decoded: Buffer::new(job.exec.isa),
            ahead: Ahead::default(),
            exec: job.exec,
            tuning: job.tuning,
        }
    }

    /// How many leading bits of keys in this `frame` need sorting.
    pub(in crate::sort) fn sorted_bits(&self, frame: Frame) -> u32 {
        (self.codec.sorted_bits as i32 - frame.from) as u32
    }

    /// Fills `window` with the items, which have been sorted.
    pub(in crate::sort) fn pack_items(
        &mut self,
        frame: Frame,
        resting: Resting<'_>,
        window: &mut Window<'_>,
    ) -> Fallible {
        for block in self.exec.blocks(0..window.range().len()) {
            self.outgoing.reserve(1, block.len())?;
            let keys = &mut self.outgoing.word_mut(0)[..block.len()];
            self.items.take(block.start, keys, window.values())?;
            self.codec.decode(&|_| keys, frame, resting, window, &mut self.decoded)?;
        }
        Ok(())
    }

    /// Fills `window` with the `keys` and `values` as they are.
    pub(in crate::sort) fn pack_in_order(
        &mut self,
        frame: Frame,
        resting: Resting<'_>,
        window: &mut Window<'_>,
    ) -> Fallible {
        for block in self.exec.blocks(0..window.range().len()) {
            window.values().copy(self.values.as_ref().slice(block.clone()));
            let word = |word| &self.keys.word(word)[block.clone()];
            self.codec.decode(&word, frame, resting, window, &mut self.decoded)?;
        }
        Ok(())
    }

    /// Sorts the `keys` and `values`, and fills `window` with them.
    pub(in crate::sort) fn sort_and_pack_wide(
        &mut self,
        frame: Frame,
        resting: Resting<'_>,
        window: &mut Window<'_>,
    ) -> Fallible {
        self.tuning.reach(Path::WideKeys);
        let len = window.range().len();
        let mut order = memory::filled(len, 0u32)?;
        let mut sorted = memory::filled(len, 0u64)?;
        Filler::from(ArrayMut::of(&mut order)).count(0..len);
        self.sort_positions(&mut order, &mut sorted, 0..self.sorted_bits(frame))?;
        for block in self.exec.blocks(0..len) {
            let order = ArrayRef::of(&order[block.clone()]);
            self.outgoing.reserve(self.keys.words(), block.len())?;
            for word in 0..self.keys.words() {
                let mut out = Filler::from(ArrayMut::of(self.outgoing.word_mut(word)));
                out.gather(ArrayRef::of(self.keys.word(word)), order);
            }
            window.values().gather(self.values.as_ref(), order);
            let word = |word| &self.outgoing.word(word)[..block.len()];
            self.codec.decode(&word, frame, resting, window, &mut self.decoded)?;
        }
        Ok(())
    }

    /// Sorts the positions in `order` by these `bits` of their keys, which start a word: by that
    /// word, and then each tie by the next. `words` is working space.
    fn sort_positions(
        &mut self,
        order: &mut [u32],
        words: &mut [u64],
        bits: Range<u32>,
    ) -> Fallible {
        let word = self.keys.word(bits.start as usize / 64);
        words.iter_mut().zip(&*order).for_each(|(key, &at)| *key = word[at as usize]);
        self.positions.set_len(order.len())?;
        self.positions.put(0, words, ArrayRef::of(order))?;
        self.positions.sort(0, bits.len() as u32, &mut self.ahead)?;
        self.positions.take(0, words, &mut ArrayMut::of(order).into())?;
        let mut start = 0;
        while bits.len() > 64 && start < order.len() {
            let end = start + words[start..].iter().take_while(|&&key| key == words[start]).count();
            if end - start > 1 {
                self.sort_positions(
                    &mut order[start..end],
                    &mut words[start..end],
                    bits.start + 64..bits.end,
                )?;
            }
            start = end;
        }
        Ok(())
    }
}
