//! What the routes on keys share: the job, its output, and each thread's working arrays.

use std::ops::Range;
use std::sync::Mutex;

use quesadilla_formats::memory::Output;
use quesadilla_formats::{Buffer, Index, Reader};

use super::codec::{Codec, Resting};
use super::keys::Keys;
use super::rank::Ranker;
use super::{Job, Sink};
use crate::Value;

/// A job under way. A position of the output is *finished* once its value is written and its
/// coordinates are packed.
pub(super) struct Pipeline<'a, I, T> {
    pub job: &'a Job<'a, I>,
    pub codec: &'a Codec<'a>,
    pub sink: &'a dyn Sink<I>,
    pub values: &'a [T],
    pub output: Output<T>,
    idle: Mutex<Vec<Workspace<'a, I, T>>>,
}

/// One thread's working arrays. They last for the job, and so stay in its cache.
pub(super) struct Workspace<'a, I, T> {
    pub reader: Reader<'a, I>,
    pub runs: Vec<u32>,
    pub piece: Piece<I, T>,
}

/// Entries on their way to consecutive positions of the output.
pub(super) struct Piece<I, T> {
    pub keys: Keys,
    pub values: Vec<T>,
    ranker: Ranker,
    decoded: Buffer<I>,
}

impl<'a, I: Index, T: Value> Pipeline<'a, I, T> {
    pub(super) fn new(
        job: &'a Job<'a, I>,
        codec: &'a Codec<'a>,
        values: &'a [T],
        sink: &'a dyn Sink<I>,
    ) -> Self {
        Self { job, codec, sink, values, output: Output::new(values.len()), idle: Mutex::default() }
    }

    /// Lends `work` a workspace.
    pub(super) fn with_workspace<R>(&self, work: impl FnOnce(&mut Workspace<'a, I, T>) -> R) -> R {
        let idle = || self.idle.lock().expect("a push or pop does not panic");
        let (job, workspace) = (self.job, idle().pop());
        let mut workspace = workspace.unwrap_or_else(|| Workspace {
            reader: Reader::new(job.source, job.exec.isa),
            runs: Vec::new(),
            piece: Piece {
                keys: Keys::new(self.codec.bits),
                values: Vec::new(),
                ranker: Ranker::new(job.tuning),
                decoded: Buffer::new(job.lens.len(), job.exec.isa),
            },
        });
        let result = work(&mut workspace);
        idle().push(workspace);
        result
    }

    /// Sorts the keys and values of `piece`, and finishes the positions from `at` on with them.
    ///
    /// # Safety
    /// Those positions are where the entries belong, and are this thread's alone.
    pub(super) unsafe fn sort_piece(
        &self,
        piece: &mut Piece<I, T>,
        at: usize,
        runs: Option<&[u32]>,
        resting: Resting<'_, I>,
    ) {
        let Piece { keys, values, ranker, decoded } = piece;
        let order = ranker.sort(keys, values.len(), self.codec.sorted_bits, runs);
        // SAFETY: the caller's promise.
        unsafe {
            for (slot, &from) in self.output.slots(at..at + order.len()).iter_mut().zip(order) {
                slot.write(values[from as usize]);
            }
            self.pack((keys, 0..order.len()), at, resting, decoded);
        }
    }

    /// Packs the coordinates of the `keys` in `range` at the positions from `at` on.
    ///
    /// # Safety
    /// As for [`Pipeline::sort_piece`], and the keys are in order.
    pub(super) unsafe fn pack(
        &self,
        (keys, range): (&Keys, Range<usize>),
        at: usize,
        resting: Resting<'_, I>,
        buffer: &mut Buffer<I>,
    ) {
        for block in self.job.exec.blocks(range.clone()) {
            let done = block.start - range.start;
            self.codec.decode((keys, block), (resting, done), buffer);
            // SAFETY: the caller's promise.
            unsafe { self.sink.put(at + done, buffer.block()) };
        }
    }

    /// Finishes every position with the source's entry at that position.
    ///
    /// # Safety
    /// The job is valid, every level rests, and nothing is finished yet.
    pub(super) unsafe fn copy(&self) {
        self.job.exec.map_shares(0..self.values.len(), |_, share| {
            self.with_workspace(|Workspace { reader, piece, .. }| {
                for range in self.job.exec.blocks(share) {
                    let resting = Resting::Each(reader.read(range.clone()));
                    // SAFETY: the caller's promise, and the blocks are disjoint.
                    unsafe {
                        self.output.copy_from(range.start, &self.values[range.clone()]);
                        self.pack(
                            (&piece.keys, 0..range.len()),
                            range.start,
                            resting,
                            &mut piece.decoded,
                        );
                    }
                }
            });
        });
    }

    /// The values, in order.
    ///
    /// # Safety
    /// Every position is finished.
    pub(super) unsafe fn into_values(self) -> Vec<T> {
        // SAFETY: the caller's promise.
        unsafe { self.output.into_vec() }
    }
}

impl<I, T: Copy> Piece<I, T> {
    /// Copies in the values, in one sweep that the hardware can prefetch.
    pub(super) fn load_values(&mut self, values: &[T]) {
        self.values.clear();
        self.values.extend_from_slice(values);
    }

    /// The keys, and a buffer to decode them into.
    pub(super) fn keys_and_buffer(&mut self) -> (&Keys, &mut Buffer<I>) {
        (&self.keys, &mut self.decoded)
    }
}
