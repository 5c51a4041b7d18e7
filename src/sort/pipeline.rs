//! What the routes on keys share: the job, its output, and each thread's working arrays.

use std::ops::Range;
use std::sync::Mutex;

use quesadilla_formats::memory::{Ahead, Output, Scratch};
use quesadilla_formats::{Buffer, Exec, Index, Reader, vectorised};

use super::codec::{Codec, Resting};
use super::keys::Keys;
use super::piece::Piece;
use super::{Job, Sink};
use crate::Value;

/// A job under way. A position of the output is *finished* once its value is written and its
/// coordinates are packed.
pub(super) struct Pipeline<'a, I, T> {
    pub job: &'a Job<'a, I>,
    pub codec: &'a Codec<'a>,
    sink: &'a dyn Sink<I>,
    pub values: &'a [T],
    output: &'a Output<T>,
    /// The memory of the values and of the layout's arrays that have an element for each entry.
    pub arrays: Vec<Scratch<'a>>,
    idle: Mutex<Vec<Workspace<'a, I, T>>>,
}

/// One thread's working arrays. They last for the job, and so stay in its cache.
pub(super) struct Workspace<'a, I, T> {
    pub reader: Reader<'a, I>,
    pub runs: Vec<u32>,
    pub piece: Piece<I, T>,
}

impl<'a, I: Index, T: Value> Pipeline<'a, I, T> {
    pub(super) fn new(
        job: &'a Job<'a, I>,
        codec: &'a Codec<'a>,
        values: &'a [T],
        (sink, output): (&'a dyn Sink<I>, &'a Output<T>),
    ) -> Self {
        let arrays = std::iter::once(output.scratch()).chain(sink.lend()).collect();
        Self { job, codec, sink, values, output, arrays, idle: Mutex::default() }
    }

    /// Lends `work` a workspace.
    pub(super) fn with_workspace<R>(&self, work: impl FnOnce(&mut Workspace<'a, I, T>) -> R) -> R {
        let idle = || self.idle.lock().expect("a push or pop does not panic");
        let (job, workspace) = (self.job, idle().pop());
        let mut workspace = workspace.unwrap_or_else(|| Workspace {
            reader: Reader::new(job.source, job.exec.isa),
            runs: Vec::new(),
            piece: Piece::new(job.lens.len(), self.codec.bits, job.tuning),
        });
        let result = work(&mut workspace);
        idle().push(workspace);
        result
    }

    /// Calls `work` with each task, and with the one that the same thread will do next.
    pub(super) fn for_each_task<A: Sync>(
        &self,
        exec: Exec,
        tasks: &[A],
        work: impl Fn(&mut Workspace<'a, I, T>, &A, Option<&A>) + Sync,
    ) {
        exec.for_each_apart(tasks.len(), |numbers| {
            let mut own = numbers.map(|number| &tasks[number]).peekable();
            self.with_workspace(|workspace| {
                while let Some(task) = own.next() {
                    workspace.piece.ahead.clear();
                    work(workspace, task, own.peek().copied());
                }
            });
        });
    }

    /// Notes that the output's positions in `range` will be read or written soon.
    pub(super) fn expect_output(&self, range: Range<usize>, ahead: &mut Ahead) {
        self.arrays.iter().for_each(|array| ahead.expect_bytes(array.bytes(range.clone())));
    }

    /// Notes that the source's entries in `range` come next.
    pub(super) fn expect(&self, workspace: &mut Workspace<'a, I, T>, range: Range<usize>) {
        workspace.piece.ahead.expect(self.values, range.clone());
        workspace.reader.expect(range, quesadilla_formats::ALL_LEVELS, &mut workspace.piece.ahead);
    }

    /// Finishes a block of positions, `done` after `at`, with the first `keys` and their `values`.
    ///
    /// # Safety
    /// The entries are in order and belong there, `values` tells its length truly, and the
    /// positions are this thread's alone.
    #[inline]
    pub(super) unsafe fn finish_block(
        &self,
        at: usize,
        done: usize,
        (keys, values): (&Keys, impl ExactSizeIterator<Item = T>),
        resting: Resting<'_, I>,
        buffer: &mut Buffer<I>,
    ) {
        let (at, len) = (at + done, values.len());
        // SAFETY: the caller's promise.
        unsafe {
            let slots = self.output.slots(at..at + len).iter_mut().zip(values);
            vectorised!(self.job.exec.isa, slots.for_each(|(slot, value)| _ = slot.write(value)));
            self.codec.decode((keys, 0..len), (resting, done), (self.sink, at), buffer);
        }
    }

    /// Finishes the positions from `at` on with the `keys` and `values` in `range`.
    ///
    /// # Safety
    /// As for [`Pipeline::finish_block`].
    pub(super) unsafe fn finish_sorted(
        &self,
        at: usize,
        (keys, values, range): (&Keys, &[T], Range<usize>),
        resting: Resting<'_, I>,
        buffer: &mut Buffer<I>,
    ) {
        for block in self.job.exec.blocks(range.clone()) {
            let done = block.start - range.start;
            // SAFETY: the caller's promise.
            unsafe {
                self.output.copy_from(at + done, &values[block.clone()]);
                self.codec.decode((keys, block), (resting, done), (self.sink, at + done), buffer);
            }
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
                    let entries = (&piece.keys, self.values, range.clone());
                    // SAFETY: the caller's promise, and the blocks are disjoint.
                    unsafe {
                        self.finish_sorted(range.start, entries, resting, &mut piece.decoded)
                    };
                }
            });
        });
    }
}
