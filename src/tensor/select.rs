//! Keeping some of a tensor's entries.

use std::convert::Infallible;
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

/// The marked entries of a block.
enum Marked<'a> {
    All,
    /// Those at these offsets from its start.
    At(&'a [u32]),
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

    /// The marked entries of a block. `offsets` is working space.
    fn marked<'a>(&self, block: Range<usize>, offsets: &'a mut Vec<u32>) -> Marked<'a> {
        let marks = &self.marks[block];
        if vectorised!(self.exec.isa, marks.iter().fold(true, |all, &mark| all & mark)) {
            return Marked::All;
        }
        offsets.resize(marks.len(), 0);
        let (offsets, mut count) = (&mut offsets[..], 0);
        for (&mark, offset) in marks.iter().zip(0..) {
            offsets[count] = offset;
            count += usize::from(mark);
        }
        Marked::At(&offsets[..count])
    }

    fn blocks(&self, thread: usize) -> impl Iterator<Item = Range<usize>> {
        self.exec.blocks(self.exec.share(&(0..self.marks.len()), thread))
    }

    /// `f(run)` for each marked entry, whose run reaches to the next marked one.
    pub(crate) fn map_runs<U: Copy + Send>(&self, f: impl Fn(Range<usize>) -> U + Sync) -> Vec<U> {
        let Ok(results) = self.try_map_runs(move |run| Ok::<_, Infallible>(f(run)));
        results
    }

    /// [`map_runs`](Self::map_runs), for an `f` that can fail. The error is the first in entry order.
    pub(crate) fn try_map_runs<U: Copy + Send, E: Send>(
        &self,
        f: impl Fn(Range<usize>) -> Result<U, E> + Sync,
    ) -> Result<Vec<U>, E> {
        let results = Parts::new(self.counts.iter().copied());
        let outcomes = self.exec.map(self.exec.threads, |thread| {
            let (mut results, mut offsets) = (results.claim(thread), Vec::new());
            for block in self.blocks(thread) {
                let last = match self.marked(block.clone(), &mut offsets) {
                    Marked::All => {
                        results.try_extend((block.start..block.end - 1).map(|at| f(at..at + 1)))?;
                        block.end - 1
                    }
                    Marked::At([]) => continue,
                    Marked::At(offsets @ [.., last]) => {
                        let at = |offset: u32| block.start + offset as usize;
                        results
                            .try_extend(offsets.windows(2).map(|run| f(at(run[0])..at(run[1]))))?;
                        at(*last)
                    }
                };
                let beyond = self.marks[block.end..].iter().take_while(|&&mark| !mark).count();
                results.push(f(last..block.end + beyond)?);
            }
            Ok(())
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
            let (mut at, mut offsets) = (self.counts[..thread].iter().sum(), Vec::new());
            for range in self.blocks(thread) {
                let block = match self.marked(range.clone(), &mut offsets) {
                    Marked::At([]) => continue,
                    Marked::All => reader.read(range).top(lens.len()),
                    Marked::At(offsets) => {
                        let block = reader.read(range);
                        kept.set_len(offsets.len());
                        for level in 0..lens.len() {
                            let (column, kept) = (block.level(level), kept.level_mut(level));
                            kept.iter_mut()
                                .zip(offsets)
                                .for_each(|(kept, &at)| *kept = column[at as usize]);
                        }
                        kept.block()
                    }
                };
                // SAFETY: the counts give each block its own positions; the caller promises the rest.
                unsafe { packer.pack(at, block) };
                at += block.entries();
            }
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
