//! Keeping some of a tensor's entries.

use std::ops::Range;

use quesadilla_formats::memory::{Filler, Parts};
use quesadilla_formats::{Buffer, Defect, Exec, Index, Layout, Pack, Reader, Unpack, vectorised};

use super::Tensor;

/// A mark on each entry that is to be kept.
pub(crate) struct Selection {
    marks: Vec<bool>,
    /// How many are marked in each thread's share.
    counts: Vec<usize>,
    exec: Exec,
}

impl Selection {
    /// Has `mark` append the marks of each thread's share of the `entries`.
    pub(crate) fn new(
        exec: Exec,
        entries: usize,
        mark: impl Fn(Range<usize>, &mut Filler<'_, bool>) + Sync,
    ) -> Self {
        let marks = Parts::by_shares(exec, entries, mark);
        let counts = exec.map_shares(0..entries, |_, share| {
            let count =
                |marks: &[bool]| marks.iter().map(|&mark| u8::from(mark)).sum::<u8>() as usize;
            let marks = &marks[share];
            vectorised!(exec.isa, marks.chunks(128).map(count).sum())
        });
        Self { marks, counts, exec }
    }

    /// Marks each entry of `source` that differs from the one before it in its first `levels`.
    pub(crate) fn run_starts<I: Index>(exec: Exec, source: &dyn Unpack<I>, levels: usize) -> Self {
        Self::new(exec, source.entries(), |mut share, marks| {
            if share.start == 0 && share.next().is_some() {
                marks.push(true);
            }
            let (mut reader, mut differs) = (Reader::new(source, exec.isa), Vec::new());
            for range in exec.blocks(share) {
                let block = reader.read(range.start - 1..range.end);
                differs.clear();
                differs.resize(range.len(), false);
                for column in (0..levels).map(|level| block.level(level)) {
                    let steps = differs.iter_mut().zip(column.iter().zip(&column[1..]));
                    vectorised!(exec.isa, steps.for_each(|(differs, (a, b))| *differs |= a != b));
                }
                marks.extend_from_slice(&differs);
            }
        })
    }

    pub(crate) fn keeps_all(&self) -> bool {
        self.kept() == self.marks.len()
    }

    pub(crate) fn kept(&self) -> usize {
        self.counts.iter().sum()
    }

    /// Calls `visit` with each block of a thread's share, and the offsets of its marked entries.
    fn for_each_block(&self, thread: usize, mut visit: impl FnMut(Range<usize>, &[u32])) {
        let mut offsets = vec![0; self.exec.block.min(self.marks.len())];
        for range in self.exec.blocks(self.exec.share(&(0..self.marks.len()), thread)) {
            let mut count = 0;
            for (&mark, offset) in self.marks[range.clone()].iter().zip(0..) {
                offsets[count] = offset;
                count += usize::from(mark);
            }
            visit(range, &offsets[..count]);
        }
    }

    /// `f(run)` for each marked entry, whose run reaches to the next marked one. The error is the
    /// first in entry order.
    pub(crate) fn try_map_runs<U: Copy + Send, E: Send>(
        &self,
        f: impl Fn(Range<usize>) -> Result<U, E> + Sync,
    ) -> Result<Vec<U>, E> {
        let results = Parts::new(self.counts.iter().copied());
        let outcomes = self.exec.map(self.exec.threads, |thread| {
            let (mut results, mut open, mut outcome) = (results.claim(thread), None, Ok(()));
            let mut close = |start: usize, end: usize| {
                if outcome.is_ok() {
                    outcome = f(start..end).map(|result| results.push(result));
                }
            };
            self.for_each_block(thread, |range, offsets| {
                for entry in offsets.iter().map(|&offset| range.start + offset as usize) {
                    open.replace(entry).into_iter().for_each(|start| close(start, entry));
                }
            });
            if let Some(start) = open {
                let unmarked = self.marks[start + 1..].iter().take_while(|&&mark| !mark);
                close(start, start + 1 + unmarked.count());
            }
            outcome
        });
        outcomes.into_iter().collect::<Result<(), E>>()?;
        Ok(results.finish())
    }

    /// The marked entries of `source`, at its first `lens.len()` levels.
    ///
    /// # Safety
    /// They meet the invariants of a layout with these `lens`.
    pub(crate) unsafe fn layout<M: Layout>(
        &self,
        source: &dyn Unpack<M::Index>,
        lens: &[usize],
    ) -> Result<M, Defect> {
        let (exec, packer) = (self.exec, M::packer(lens, self.kept(), self.exec)?);
        exec.map(exec.threads, |thread| {
            let (mut reader, mut kept) =
                (Reader::new(source, exec.isa), Buffer::new(lens.len(), exec.isa));
            let mut at = self.counts[..thread].iter().sum();
            self.for_each_block(thread, |range, offsets| {
                if offsets.is_empty() {
                    return;
                }
                let block = reader.read(range);
                kept.set_len(offsets.len());
                for level in 0..lens.len() {
                    let (column, kept) = (block.level(level), kept.level_mut(level));
                    kept.iter_mut()
                        .zip(offsets)
                        .for_each(|(kept, &at)| *kept = column[at as usize]);
                }
                // SAFETY: the counts give each block its own positions; the caller promises the rest.
                unsafe { packer.pack(at, kept.block()) };
                at += offsets.len();
            });
        });
        // SAFETY: every marked entry has been packed.
        Ok(unsafe { packer.finish() })
    }
}

impl<L: Layout, T> Tensor<L, T> {
    /// The marked entries, with new `values`.
    ///
    /// # Panics
    /// Unless there is a mark for each entry, and a value for each that is kept.
    pub(crate) fn selected<U>(
        &self,
        marked: &Selection,
        values: Vec<U>,
    ) -> Result<Tensor<L, U>, Defect> {
        assert_eq!((marked.marks.len(), marked.kept()), (self.nnz(), values.len()));
        // SAFETY: some of a tensor's entries, in their order, meet its invariants.
        let layout = unsafe { marked.layout(&self.unpacker(), &self.lens())? };
        Ok(Tensor { shape: self.shape.clone(), order: self.order.clone(), layout, values })
    }
}
