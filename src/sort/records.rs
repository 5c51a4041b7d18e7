//! Keys and values held whole, and sorted by passes over all of them.

use std::ops::Range;

use quesadilla_formats::memory::{self, Output, Parts};
use quesadilla_formats::{Exec, Index};
use rayon::prelude::*;

use super::codec::Resting;
use super::histogram::{Histogram, accumulate};
use super::keys::{Field, Keys, width};
use super::pipeline::{Pipeline, Workspace};
use super::scatter::{Column, scatter};
use crate::Value;
use crate::plan::Reach;

/// A digit whose counters and open cache lines all stay in L1.
pub(super) const DIGIT_BITS: u32 = 8;

pub(super) struct Records<T> {
    keys: Keys,
    values: Vec<T>,
    /// What the last pass read, for the next one to write.
    spare_words: Vec<Vec<u64>>,
    spare_values: Option<Vec<T>>,
    exec: Exec,
}

impl<T: Value> Records<T> {
    /// Collects the keys and values that `load` leaves in a workspace for each block of `range`.
    pub(super) fn load<'a, I: Index>(
        pipeline: &Pipeline<'a, I, T>,
        range: Range<usize>,
        exec: Exec,
        load: impl Fn(Range<usize>, &mut Workspace<'a, I, T>) + Sync,
    ) -> Self {
        let shares = || (0..exec.threads).map(|thread| exec.share(&range, thread).len());
        let words = Keys::new(pipeline.codec.bits).words;
        let words: Vec<_> = words.iter().map(|_| Parts::new(shares())).collect();
        let values = Parts::new(shares());
        exec.map_shares(range.clone(), |thread, share| {
            let mut words: Vec<_> = words.iter().map(|word| word.claim(thread)).collect();
            let mut values = values.claim(thread);
            pipeline.with_workspace(|workspace| {
                for block in exec.blocks(share) {
                    load(block.clone(), workspace);
                    values.extend_from_slice(&workspace.piece.values);
                    for (filler, word) in words.iter_mut().zip(&workspace.piece.keys.words) {
                        filler.extend_from_slice(&word[..block.len()]);
                    }
                }
            });
        });
        let keys = Keys { words: words.into_iter().map(Parts::finish).collect() };
        Self { keys, values: values.finish(), spare_words: Vec::new(), spare_values: None, exec }
    }

    /// Sorts by these `bits` of the keys, in equal digits of at most `widest` bits, last first.
    pub(super) fn sort_by_bits(&mut self, bits: Range<u32>, widest: u32) {
        let mut end = bits.end;
        for digits_left in (1..=(bits.end - bits.start).div_ceil(widest)).rev() {
            let digit = (end - bits.start).div_ceil(digits_left);
            end -= digit;
            self.pass(Field { start: end, bits: digit });
        }
    }

    /// [`Records::sort_by_bits`], within the buckets that agree in their first `within` bits: sorts
    /// all entries together, and then by the number of the bucket that each came from.
    pub(super) fn sort_by_bits_within(&mut self, bits: Range<u32>, widest: u32, within: u32) {
        let (exec, keys, len) = (self.exec, &self.keys, self.values.len());
        let opens = |entry: usize| entry > 0 && !keys.agree(entry - 1, entry, within);
        let opened = exec.map_shares(0..len, |_, share| share.filter(|&e| opens(e)).count());
        let numbers =
            Parts::new((0..exec.threads).map(|thread| exec.share(&(0..len), thread).len()));
        exec.map_shares(0..len, |thread, share| {
            let mut number = opened[..thread].iter().sum::<usize>() as u64;
            numbers.claim(thread).extend(share.map(|entry| {
                number += u64::from(opens(entry));
                number
            }));
        });
        self.keys.words.push(numbers.finish());
        let end = 64 * self.keys.words.len() as u32;
        self.sort_by_bits(bits, widest);
        self.sort_by_bits(end - width(opened.iter().sum::<usize>() as u64)..end, widest);
        self.spare_words.extend(self.keys.words.pop());
    }

    /// One histogram pass by `digit`, of at most 32 bits.
    fn pass(&mut self, digit: Field) {
        let (exec, all, bins) = (self.exec, 0..self.values.len(), 1 << digit.bits);
        let (keys, values) = (&self.keys, &self.values);
        let for_each_block = |share: Range<usize>, visit: &mut dyn FnMut(Range<usize>, &[u32])| {
            let mut digits = vec![0; exec.block];
            for block in exec.blocks(share) {
                let digits = &mut digits[..block.len()];
                digit.extract((keys, block.clone()), |bits| bits as u32, digits, exec.isa);
                visit(block, digits);
            }
        };
        let mut tables = exec.map_shares(all.clone(), |_, share| {
            let mut counts = Histogram::<usize>::new(0..bins);
            for_each_block(share, &mut |_, digits| counts.count_column(digits));
            counts
        });
        let starts = accumulate(exec, &mut tables, bins);
        if starts[starts.partition_point(|&start| start == 0)] == all.end {
            return; // Every key has the same digit.
        }

        fn output<A: Copy>(spare: Option<Vec<A>>, len: usize) -> Output<A> {
            spare.map_or_else(|| Output::new(len), Output::reusing)
        }
        let words: Vec<_> =
            keys.words.iter().map(|_| output(self.spare_words.pop(), all.end)).collect();
        let sorted = output(self.spare_values.take(), all.end);
        exec.map_items(tables.into_iter().enumerate().collect(), |(thread, mut cursors)| {
            let mut places = Vec::new();
            for_each_block(exec.share(&all, thread), &mut |block, digits| {
                let columns = (keys.words.iter().zip(&words))
                    .map(|(word, output)| Column { from: &word[block.clone()], to: output.room() });
                let values = Column { from: &values[block.clone()], to: sorted.room() };
                // SAFETY: the keys have not changed since they were counted.
                unsafe {
                    scatter(&mut cursors, digits, values, columns, &mut places, Reach::Streams)
                };
            });
        });
        // SAFETY: the scatter has reached every place.
        let (words, sorted) =
            unsafe { (words.into_iter().map(|word| word.into_vec()).collect(), sorted.into_vec()) };
        self.spare_words.append(&mut std::mem::replace(&mut self.keys.words, words));
        self.spare_values = Some(std::mem::replace(&mut self.values, sorted));
    }

    /// Sorts by comparison within the buckets that agree in their first `within` bits.
    pub(super) fn sort_by_comparison_within(&mut self, within: u32) {
        (self.spare_words, self.spare_values) = Default::default();
        let (exec, keys) = (self.exec, &self.keys);
        let mut items = Parts::by_shares(exec, self.values.len(), |share, items| {
            items.extend(share.map(|entry| (keys.words[0][entry], entry)));
        });
        type Item = (u64, usize);
        let together = |a: &Item, b: &Item| keys.agree(a.1, b.1, within);
        let compare = |a: &Item, b: &Item| {
            a.0.cmp(&b.0).then_with(|| keys.compare(a.1, b.1)).then(a.1.cmp(&b.1))
        };
        if exec.threads == 1 {
            items.chunk_by_mut(together).for_each(|bucket| bucket.sort_unstable_by(compare));
        } else {
            items
                .par_chunk_by_mut(together)
                .for_each(|bucket| bucket.par_sort_unstable_by(compare));
        }
        self.values = memory::mapped(exec, &items, |&(_, entry)| self.values[entry]);
        for word in &mut self.keys.words {
            *word = memory::mapped(exec, &items, |&(_, entry)| word[entry]);
        }
    }

    /// Finishes the positions from `at` on.
    ///
    /// # Safety
    /// The records are in order and belong there, and no other thread uses those positions.
    pub(super) unsafe fn finish<I: Index>(
        self,
        pipeline: &Pipeline<'_, I, T>,
        at: usize,
        resting: Resting<'_, I>,
    ) {
        self.exec.map_shares(0..self.values.len(), |_, share| {
            // SAFETY: the caller's promise, and the shares are disjoint.
            pipeline.with_workspace(|Workspace { piece, .. }| unsafe {
                let entries = (&self.keys, &self.values[..], share.clone());
                pipeline.finish_sorted(at + share.start, entries, resting, &mut piece.decoded);
            });
        });
    }
}
