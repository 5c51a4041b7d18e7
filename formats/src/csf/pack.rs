//! Builds the CSF tree over sorted blocks.
//!
//! Where a node goes depends on every entry before it. So each block is surveyed while it is in
//! cache, and the nodes are written once all the blocks are in.

use std::ops::Range;
use std::sync::Mutex;

use super::stretch::Stretch;
use crate::memory::{Output, Parts, Scratch};
use crate::{Block, CsfLayout, Exec, Index, Pack, Reader, Unpack, vectorised};

pub(super) struct CsfPacker<I> {
    /// The leaves, and above them the coordinates that a stretch does not keep itself. The pages
    /// of a level with few nodes are never touched.
    columns: Vec<Output<I>>,
    stretches: Mutex<Vec<Stretch<I>>>,
    entries: usize,
    exec: Exec,
}

impl<I: Index> CsfPacker<I> {
    pub(super) fn new(rank: usize, entries: usize, exec: Exec) -> Self {
        let columns = (0..rank).map(|_| Output::new(entries)).collect();
        Self { columns, stretches: Mutex::default(), entries, exec }
    }
}

impl<I: Index> Pack<I> for CsfPacker<I> {
    type Layout = CsfLayout<I>;

    fn scratch(&self) -> Vec<Scratch<'_>> {
        self.columns.iter().rev().map(Output::scratch).collect()
    }

    unsafe fn pack(&self, at: usize, block: Block<'_, I>) {
        let stretch = Stretch::survey(at, block, self.exec.isa);
        for (level, column) in self.columns.iter().enumerate() {
            if !stretch.keeps(level) {
                // SAFETY: no other block has these positions.
                unsafe { column.copy_from(at, block.level(level)) };
            }
        }
        self.stretches.lock().expect("a push does not panic").push(stretch);
    }

    unsafe fn finish(mut self) -> CsfLayout<I> {
        let mut stretches = self.stretches.into_inner().expect("a push does not panic");
        stretches.sort_unstable_by_key(|stretch| stretch.entries.start);
        // SAFETY: every position has been packed, and no stretch keeps the leaves.
        let leaves = self.columns.pop().map(|leaves| unsafe { leaves.into_vec() });
        let columns = &self.columns;
        let upper = Upper::build(stretches, columns.len(), self.exec, &|level, range, visit| {
            // SAFETY: it asks only for what a stretch does not keep, which `pack` has written.
            visit(unsafe { columns[level].room().written(range) });
        });
        upper.over(leaves, self.entries)
    }
}

/// Lends a visitor the coordinates of some entries at one level.
type Columns<'a, I> = dyn Fn(usize, Range<usize>, &mut dyn FnMut(&[I])) + Sync + 'a;

/// The levels above the leaves. `pos[l]` leads to the children of `crd[l]`.
pub(super) struct Upper<I> {
    pos: Vec<Vec<I>>,
    crd: Vec<Vec<I>>,
}

impl<I: Index> Upper<I> {
    /// The upper levels of `source`, whose entries ascend.
    pub(super) fn of(source: &dyn Unpack<I>, exec: Exec) -> Self {
        let shares = exec.map_shares(0..source.entries(), |_, share| {
            let mut reader = Reader::new(source, exec.isa);
            let survey =
                |range: Range<usize>| Stretch::survey(range.start, reader.read(range), exec.isa);
            exec.blocks(share).map(survey).collect::<Vec<_>>()
        });
        let (stretches, levels) =
            (shares.into_iter().flatten().collect(), source.rank().saturating_sub(1));
        Self::build(stretches, levels, exec, &|level, range, visit| {
            visit(Reader::new(source, exec.isa).read_levels(range, 1 << level).level(level));
        })
    }

    /// Writes the nodes of consecutive `stretches`, at so many `levels`.
    fn build(
        mut stretches: Vec<Stretch<I>>,
        levels: usize,
        exec: Exec,
        columns: &Columns<'_, I>,
    ) -> Self {
        for next in 1..stretches.len() {
            let (before, after) = stretches.split_at_mut(next);
            after[0].join(&before[next - 1]);
        }
        let all = 0..stretches.len();
        let shares: Vec<_> =
            (0..exec.threads).map(|thread| &stretches[exec.share(&all, thread)]).collect();
        let nodes =
            |level| shares.iter().map(move |share| share.iter().map(|s| s.nodes(level)).sum());
        let crd: Vec<_> = (0..levels).map(|level| Parts::new(nodes(level))).collect();
        let pos: Vec<_> = (0..levels).map(|level| Parts::new(nodes(level).chain([1]))).collect();
        exec.map(exec.threads, |thread| {
            let Some(first) = shares[thread].first() else { return };
            for level in 0..levels {
                let mut child =
                    crd.get(level + 1).map_or(first.entries.start, |crd| crd.start(thread));
                let (mut crd, mut pos) = (crd[level].claim(thread), pos[level].claim(thread));
                for stretch in shares[thread] {
                    if stretch.keeps(level) {
                        stretch.write_kept(level, &mut crd);
                    } else {
                        columns(level, stretch.entries.clone(), &mut |column| {
                            let crd = &mut crd;
                            vectorised!(exec.isa, stretch.write_crd(level, column, crd, exec.isa));
                        });
                    }
                    let pos = &mut pos;
                    vectorised!(exec.isa, stretch.write_pos(level, child, pos, exec.isa));
                    child += stretch.nodes(level + 1);
                }
            }
        });
        let closed = |(level, pos): (usize, Parts<I>)| {
            pos.claim(exec.threads).push(I::from_usize(nodes(level + 1).sum()));
            pos.finish()
        };
        Self {
            pos: pos.into_iter().enumerate().map(closed).collect(),
            crd: crd.into_iter().map(Parts::finish).collect(),
        }
    }

    /// The whole tree. Only rank 0 has no `leaves`.
    pub(super) fn over(self, leaves: Option<Vec<I>>, entries: usize) -> CsfLayout<I> {
        let Self { mut pos, mut crd } = self;
        crd.extend(leaves);
        if let Some(top) = crd.first() {
            pos.insert(0, vec![I::default(), I::from_usize(top.len())]);
        }
        CsfLayout { pos, crd, entries }
    }
}
