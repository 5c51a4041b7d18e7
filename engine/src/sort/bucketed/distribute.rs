//! Distributes a long segment into buckets: counts the entries of each, and then scatters them.
//!
//! Both sweeps need the bucket of every entry. Where there is memory for it, the count notes them
//! in a *memo*, and the scatter need not ask the splitters again.

use std::ops::Range;

use quesadilla_formats::layouts::{Cut, Window};
use quesadilla_formats::runtime::{
    ArrayRef, Byte, Element, Exec, Fallible, Filler, Unfilled, map_pages, memory,
};
use quesadilla_formats::stream::{Columns, VALUES};

use super::bucket::KeyRange;
use super::records::{RecordFormat, Records, Writer, sums};
use super::splitters::Splitters;
use super::workspace::Context;
use crate::sort::key::{Frame, top_mask};
use crate::sort::local::Finisher;
use crate::tuning::{MEMO_SHARE, Path};

/// What the memo has for each entry: the number of its bucket.
const MEMO: Element = Element::integer::<u16>();

/// A segment, and how it is to be distributed.
pub(super) struct Distribution<'c, 'a> {
    pub context: &'c Context<'a>,
    /// The positions of the segment, in the source and in the output alike.
    pub range: Range<usize>,
    pub splitters: Splitters,
    pub format: RecordFormat,
    pub exec: Exec,
}

/// One thread's part in the count.
struct Share<'m, 'p> {
    /// Takes the bucket of each of its entries. It has no room if there is no memo.
    memo: Filler<'m>,
    /// Its stretch of each array of records. It maps those pages before any thread writes to them.
    pages: Vec<&'p mut [Byte]>,
    /// How many of its entries fall in each bucket.
    counts: Vec<usize>,
}

impl Distribution<'_, '_> {
    /// Moves the entries, which have these `resting` coordinates, into the memory of `window`.
    /// Returns their records and, for each bucket, its positions and its keys.
    pub(super) fn run(
        &self,
        resting: &[usize],
        window: &mut Window<'_>,
    ) -> Fallible<(Records, Vec<Cut>, Vec<KeyRange>)> {
        let len = self.range.len();
        let stride = self.format.stride();

        // The records take as many of the output's arrays as they need, and the memo the next one.
        let mut arrays = Vec::new();
        let mut free_array = None;
        let mut entry_bytes = 0;
        for filler in window.fillers().filter(|filler| filler.element().size() > 0) {
            let is_needed = entry_bytes < stride;
            entry_bytes += filler.element().size();
            if is_needed {
                arrays.push(filler.scratch());
            } else if free_array.is_none() {
                free_array = Some(filler);
            }
        }
        // A memo in fresh memory is slower than a second lookup, but quicker than a second search.
        let is_affordable = entry_bytes >= stride.max(MEMO_SHARE * MEMO.size());
        let allocates = free_array.is_none() && is_affordable && self.splitters.searches();
        let mut fresh = Unfilled::new(MEMO, if allocates { len } else { 0 })?;
        let memo = match free_array {
            Some(array) => array.reused(MEMO),
            None => fresh.filler(),
        };
        let has_memo = memo.vacant() > 0;

        let mut shares = self.shares(memo, &mut arrays);
        self.exec.for_each_mut(&mut shares, &|thread, share| {
            share.counts = self.count(thread, has_memo.then_some(&mut share.memo))?;
            share.pages.iter_mut().for_each(|pages| map_pages(pages));
            Ok(())
        })?;
        let mut memos = Vec::new();
        let mut counts = Vec::new();
        for share in shares {
            memos.push(share.memo.written().words::<u16>());
            counts.push(share.counts);
        }

        let (cuts, key_ranges) = self.buckets(&counts, resting)?;
        let scatter = |thread, writer: &mut Writer<'_>| self.scatter(thread, memos[thread], writer);
        let records =
            Records::write(self.format, &mut arrays, &counts, &cuts, self.exec, &scatter)?;

        let tuning = self.context.job.tuning;
        tuning.reach_if(has_memo, Path::Memo);
        tuning.reach_if(self.format.shared_bits > 0, Path::SharedBits);
        tuning.reach_if(records.overflow(), Path::Overflow);
        Ok((records, cuts, key_ranges))
    }

    /// The entries that fall to `thread`.
    fn entries_of(&self, thread: usize) -> Range<usize> {
        let share = self.exec.share(self.range.len(), thread);
        self.range.start + share.start..self.range.start + share.end
    }

    /// Gives each thread its part of the `memo`, and of the `arrays` that will hold the records.
    fn shares<'m, 'p>(
        &self,
        mut memo: Filler<'m>,
        arrays: &'p mut [&mut [Byte]],
    ) -> Vec<Share<'m, 'p>> {
        let mut shares = Vec::new();
        let sizes = self.exec.share_sizes(self.range.len());
        for &size in &sizes {
            let memo = memo.split_off(size.min(memo.vacant()));
            shares.push(Share { memo, pages: Vec::new(), counts: Vec::new() });
        }
        for array in arrays {
            let element_bytes = array.len() / self.range.len();
            let mut rest = &mut **array;
            for (share, size) in shares.iter_mut().zip(&sizes) {
                share.pages.extend(rest.split_off_mut(..size * element_bytes));
            }
        }
        shares
    }

    /// How many of the entries of `thread` fall in each bucket.
    fn count(&self, thread: usize, mut memo: Option<&mut Filler<'_>>) -> Fallible<Vec<usize>> {
        let codec = self.context.codec;
        let bits = self.splitters.precision;
        let levels = codec.sources(bits);
        // Neighbours often share a bucket, and would each wait for the count of the one before. So
        // a bucket has four counters, which take turns.
        let mut counters = memory::filled(self.splitters.buckets(), [0usize; 4])?;
        let mut buckets = memory::filled(self.exec.block(), 0u16)?;
        self.context.with_workspace(&mut |workspace| {
            let Finisher { keys, ahead, .. } = &mut workspace.finisher;
            keys.reserve(1, self.exec.block())?;
            for range in self.exec.blocks(self.entries_of(thread)) {
                let len = range.len();
                let block = workspace.reader.read_before(range, levels, ahead)?;
                let words = &mut keys.word_mut(0)[..len];
                codec.encode_first_word(block, bits, words)?;

                ahead.pace(2 * len); // A turn to classify each entry, and one to count it.
                let buckets = &mut buckets[..len];
                self.splitters.classify(words, buckets, ahead);
                let counters = &mut counters[..];
                let mut add = |bucket: u16, turn: usize| counters[usize::from(bucket)][turn] += 1;
                let (fours, rest) = buckets.as_chunks::<4>();
                ahead.with_each(fours, |&four| (0..4).for_each(|turn| add(four[turn], turn)));
                rest.iter().for_each(|&bucket| add(bucket, 0));
                if let Some(memo) = &mut memo {
                    memo.copy(ArrayRef::of(buckets));
                }
            }
            Ok(())
        })?;
        let mut counts = memory::with_capacity(counters.len())?;
        counts.extend(counters.iter().map(|four| four.iter().sum::<usize>()));
        Ok(counts)
    }

    /// The positions and the keys of the buckets that have entries, given each thread's `counts`.
    fn buckets(
        &self,
        counts: &[Vec<usize>],
        resting: &[usize],
    ) -> Fallible<(Vec<Cut>, Vec<KeyRange>)> {
        let Context { job, codec, .. } = *self.context;
        let mut cuts = Vec::new();
        let mut key_ranges = Vec::new();
        for (bucket, len) in sums(counts, self.splitters.buckets())?.into_iter().enumerate() {
            let (least, greatest) = self.splitters.keys(bucket).into_inner();
            let differing = (least ^ greatest) & top_mask(codec.sorted_bits);
            let in_order = codec.sorted_bits <= 64 && differing == 0;
            // A bucket that needs no sorting can be cut anywhere, so that threads share a heavy
            // one.
            let longest = if in_order { job.tuning.bucket } else { len };
            let top = codec.top(greatest, resting);
            for part in self.exec.with_block(longest).blocks(0..len) {
                memory::push(&mut cuts, Cut { len: part.len(), top })?;
                memory::push(&mut key_ranges, KeyRange { least, greatest, in_order })?;
            }
        }
        Ok((cuts, key_ranges))
    }

    /// Writes the record of each entry of `thread`. Its `memo` is empty if there is none.
    fn scatter(&self, thread: usize, memo: &[u16], writer: &mut Writer<'_>) -> Fallible {
        let codec = self.context.codec;
        let entries = self.entries_of(thread);
        let frame = Frame { from: self.format.shared_bits as i32, prefix_word: 0 };
        let columns = codec.sources(codec.bits) | Columns::one(VALUES);
        let mut classified = memory::filled(self.exec.block(), 0u16)?;
        let mut first_words = Vec::new();
        self.context.with_workspace(&mut |workspace| {
            let Finisher { keys, ahead, .. } = &mut workspace.finisher;
            for range in self.exec.blocks(entries.clone()) {
                let len = range.len();
                let block = workspace.reader.read_before(range.clone(), columns, ahead)?;
                codec.encode(block, frame, keys, 0)?;
                let buckets = if memo.is_empty() {
                    ahead.pace(2 * len); // A turn to classify each entry, and one to write it.
                    let words = if frame.from == 0 {
                        &keys.word(0)[..len]
                    } else {
                        // The splitters need the leading bits that the records leave out.
                        let words = memory::at_least(&mut first_words, len)?;
                        codec.encode_first_word(block, self.splitters.precision, words)?;
                        words
                    };
                    self.splitters.classify(words, &mut classified[..len], ahead);
                    &classified[..len]
                } else {
                    ahead.pace(len);
                    &memo[range.start - entries.start..][..len]
                };
                writer.write(buckets, keys, block.column(VALUES), ahead);
            }
            Ok(())
        })
    }
}
