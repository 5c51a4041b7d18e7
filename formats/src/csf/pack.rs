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

    fn column(&self, level: usize) -> Option<&Output<I>> {
        self.columns.last().filter(|_| level + 1 == self.columns.len())
    }

    unsafe fn pack_rest(&self, at: usize, block: Block<'_, I>) {
        let stretch = Stretch::survey(at, block, self.exec.isa);
        for (level, column) in self.columns.iter().enumerate().rev().skip(1) {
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
        // SAFETY: every position has been packed.
        let leaves = self.columns.pop().map(|leaves| unsafe { leaves.into_vec() });
        let nodes = Nodes::new(stretches, self.columns.len(), self.exec);
        let crd = nodes.crd(&|level, range, visit| {
            // SAFETY: it asks only for what a stretch does not keep, which `pack` has written.
            visit(unsafe { self.columns[level].room().written(range) });
        });
        Upper { pos: nodes.pos(self.columns), crd }.over(leaves, self.entries)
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
        let nodes = Nodes::new(
            shares.into_iter().flatten().collect(),
            source.rank().saturating_sub(1),
            exec,
        );
        let crd = nodes.crd(&|level, range, visit| {
            visit(Reader::new(source, exec.isa).read_levels(range, 1 << level).level(level));
        });
        Self { pos: nodes.pos(Vec::new()), crd }
    }

    /// The whole tree. Only rank 0 has no `leaves`.
    pub(super) fn over(self, leaves: Option<Vec<I>>, entries: usize) -> CsfLayout<I> {
        let Self { mut pos, mut crd } = self;
        crd.extend(leaves);
        if let Some(top) = crd.first() {
            pos.insert(0, vec![I::default(), I::of_usize(top.len())]);
        }
        CsfLayout { pos, crd, entries }
    }
}

/// The surveys of all the entries, in order, from which the upper levels are written.
struct Nodes<I> {
    stretches: Vec<Stretch<I>>,
    levels: usize,
    exec: Exec,
}

impl<I: Index> Nodes<I> {
    fn new(mut stretches: Vec<Stretch<I>>, levels: usize, exec: Exec) -> Self {
        for next in 1..stretches.len() {
            let (before, after) = stretches.split_at_mut(next);
            after[0].join(&before[next - 1]);
        }
        Self { stretches, levels, exec }
    }

    fn share(&self, thread: usize) -> &[Stretch<I>] {
        &self.stretches[self.exec.share(&(0..self.stretches.len()), thread)]
    }

    /// How many nodes of `level` start in each thread's share.
    fn counts(&self, level: usize) -> Vec<usize> {
        let count = |thread| self.share(thread).iter().map(|stretch| stretch.nodes(level)).sum();
        (0..self.exec.threads).map(count).collect()
    }

    fn crd(&self, columns: &Columns<'_, I>) -> Vec<Vec<I>> {
        let (isa, crd): (_, Vec<_>) =
            (self.exec.isa, (0..self.levels).map(|level| Parts::new(self.counts(level))).collect());
        self.exec.map(self.exec.threads, |thread| {
            for (level, mut crd) in crd.iter().map(|crd| crd.claim(thread)).enumerate() {
                for stretch in self.share(thread) {
                    if stretch.keeps(level) {
                        stretch.write_kept(level, &mut crd);
                        continue;
                    }
                    columns(level, stretch.entries.clone(), &mut |column| {
                        let crd = &mut crd;
                        vectorised!(isa, stretch.write_crd(level, column, crd, isa));
                    });
                }
            }
        });
        crd.into_iter().map(Parts::finish).collect()
    }

    /// The `pos` arrays. Each takes the memory of its level's `spent` column, if there is one,
    /// whose pages are mapped already.
    fn pos(&self, spent: Vec<Output<I>>) -> Vec<Vec<I>> {
        let (isa, mut spent) = (self.exec.isa, spent.into_iter());
        let parts = |level| {
            let sizes = self.counts(level).into_iter().chain([1]);
            (Parts::reusing(spent.next(), sizes), self.counts(level + 1))
        };
        let pos: Vec<_> = (0..self.levels).map(parts).collect();
        self.exec.map(self.exec.threads, |thread| {
            for (level, (pos, children)) in pos.iter().enumerate() {
                let (mut pos, mut child) = (pos.claim(thread), children[..thread].iter().sum());
                for stretch in self.share(thread) {
                    let pos = &mut pos;
                    vectorised!(isa, stretch.write_pos(level, child, pos, isa));
                    child += stretch.nodes(level + 1);
                }
            }
        });
        let closed = |(pos, children): (Parts<I>, Vec<usize>)| {
            pos.claim(self.exec.threads).push(I::of_usize(children.iter().sum()));
            pos.finish()
        };
        pos.into_iter().map(closed).collect()
    }
}
