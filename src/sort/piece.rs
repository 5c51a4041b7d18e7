//! Sorts a piece that fits the cache, and finishes its positions.
//!
//! If a key fits one word, less its shared bits and with the number of its run, then keys and
//! values move together. Otherwise the sort moves positions, and they are gathered afterwards.

use quesadilla_formats::memory::Ahead;
use quesadilla_formats::{Buffer, Index};

use super::codec::Resting;
use super::counting::Item;
use super::keys::{Field, Keys, top_mask, width};
use super::local::{LocalSort, Parted};
use super::pipeline::Pipeline;
use crate::Value;
use crate::tuning::Tuning;

/// A larger value is not worth moving in every pass.
const LARGEST_PAYLOAD: usize = 16;

/// One thread's space for entries on their way to consecutive positions of the output.
pub(super) struct Piece<I, T> {
    /// The entries, if they move together.
    pub whole: LocalSort<T>,
    /// The entries, if they do not.
    pub keys: Keys,
    pub values: Vec<T>,
    positions: LocalSort<u32>,
    /// A block on its way out.
    outgoing: Keys,
    pub decoded: Buffer<I>,
    /// What the thread will read next.
    pub ahead: Ahead,
}

/// What the key of an item holds: the number of its run, and then a window of the entry's key.
#[derive(Clone, Copy)]
pub(super) struct ItemFormat {
    pub run_bits: u32,
    /// It reaches to the end of the entry's key.
    pub window: Field,
    /// A key with the bits that all entries have before the window.
    pub like: u64,
}

impl ItemFormat {
    /// Whether items can carry whole entries with values `T`.
    pub(super) fn holds<T>(self) -> bool {
        self.run_bits + self.window.bits <= 64 && size_of::<T>() <= LARGEST_PAYLOAD
    }
}

/// The bits that it takes to number `runs`, which ascend.
pub(super) fn run_bits(runs: Option<&[u32]>) -> u32 {
    runs.and_then(<[u32]>::last).map_or(0, |&last| width(last.into()))
}

/// Appends an item for each of `words`, with the number of its run in front.
#[inline(always)]
pub(super) fn extend_items<P: Copy>(
    items: &mut Vec<Item<P>>,
    words: &[u64],
    (runs, run_bits): (Option<&[u32]>, u32),
    payloads: impl Iterator<Item = P>,
) {
    let plain = words.iter().zip(payloads).map(|(&key, payload)| Item { key, payload });
    match runs {
        None => items.extend(plain),
        Some(runs) => items.extend(plain.zip(runs).map(|(Item { key, payload }, &run)| Item {
            key: u64::from(run) << (64 - run_bits) | key >> run_bits,
            payload,
        })),
    }
}

impl<I: Index, T: Value> Piece<I, T> {
    pub(super) fn new(rank: usize, bits: u32, tuning: &Tuning) -> Self {
        Self {
            whole: LocalSort::new(tuning),
            keys: Keys::new(bits),
            values: Vec::new(),
            positions: LocalSort::new(tuning),
            outgoing: Keys::new(bits),
            decoded: Buffer::new(rank, tuning.isa),
            ahead: Ahead::default(),
        }
    }

    /// Copies in the values, in one sweep that the hardware can prefetch.
    pub(super) fn load_values(&mut self, values: &[T]) {
        self.values.clear();
        self.values.extend_from_slice(values);
    }

    /// Sorts the `parked` items, or else those of `whole`, and finishes the positions from `at` on.
    ///
    /// # Safety
    /// Those positions are where the entries belong, and are this thread's alone. Any bounds are true.
    pub(super) unsafe fn finish_whole(
        &mut self,
        pipeline: &Pipeline<'_, I, T>,
        at: usize,
        (ItemFormat { run_bits, window, like }, parked): (ItemFormat, Option<Parted<'_, T>>),
        resting: Resting<'_, I>,
    ) {
        let (exec, bits) = (pipeline.job.exec, pipeline.codec.sorted_bits - window.start);
        let items = match parked {
            // SAFETY: the caller's promise.
            Some(parked) => unsafe { self.whole.sort_parts(&parked, bits, &mut self.ahead) },
            None => self.whole.sort(run_bits, run_bits + bits, &mut self.ahead),
        };
        for block in exec.blocks(0..items.len()) {
            let (items, keys) = (&items[block.clone()], &mut self.outgoing);
            keys.reserve(items.len());
            if window.start > 0 {
                keys.words[0][..items.len()].fill(like & top_mask(window.start));
            }
            let bits = move |item: Item<T>| item.key << run_bits >> (64 - window.bits);
            window.insert(items, bits, (keys, 0), exec.isa);
            let values = items.iter().map(|item| item.payload);
            // SAFETY: the caller's promise.
            unsafe {
                pipeline.finish_block(at, block.start, (keys, values), resting, &mut self.decoded)
            };
        }
    }

    /// Sorts `keys` and `values`, and finishes the positions from `at` on with them. If `runs`
    /// numbers the entries, each stays among those of its number.
    ///
    /// # Safety
    /// As for [`Piece::finish_whole`].
    pub(super) unsafe fn finish_apart(
        &mut self,
        pipeline: &Pipeline<'_, I, T>,
        at: usize,
        runs: Option<&[u32]>,
        resting: Resting<'_, I>,
    ) {
        let Self { keys, values, positions, outgoing, decoded, ahead, .. } = self;
        let (exec, len, run_bits) = (pipeline.job.exec, values.len(), run_bits(runs));
        let (items, words, bits) =
            (&mut positions.items, &keys.words[0][..len], pipeline.codec.sorted_bits);
        items.clear();
        quesadilla_formats::vectorised!(
            exec.isa,
            extend_items(items, words, (runs, run_bits), 0..len as u32)
        );
        let items = positions.sort(run_bits, run_bits + bits, ahead);
        if run_bits + bits > 64 {
            for tied in
                items.chunk_by_mut(|a, b| { a.key } == { b.key }).filter(|tied| tied.len() > 1)
            {
                tied.sort_by(|a, b| keys.compare(a.payload as usize, b.payload as usize));
            }
        }
        for block in exec.blocks(0..len) {
            let order = items[block.clone()].iter().map(|item| item.payload as usize);
            outgoing.reserve(block.len());
            for (sorted, word) in outgoing.words.iter_mut().zip(&keys.words) {
                sorted.iter_mut().zip(order.clone()).for_each(|(key, from)| *key = word[from]);
            }
            let values = order.map(|from| values[from]);
            // SAFETY: the caller's promise.
            unsafe { pipeline.finish_block(at, block.start, (outgoing, values), resting, decoded) };
        }
    }
}
