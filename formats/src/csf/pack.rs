//! Builds the CSF tree over sorted columns.

use crate::coo::CooPacker;
use crate::memory::{Filler, Parts, Scratch};
use crate::{Block, CooLayout, CsfLayout, Exec, Index, Pack, vectorised};

/// Where a node goes depends on every entry before it, so blocks wait in columns until all are in.
pub(super) struct CsfPacker<I> {
    columns: CooPacker<I>,
    exec: Exec,
}

impl<I: Index> CsfPacker<I> {
    pub(super) fn new(rank: usize, entries: usize, exec: Exec) -> Self {
        Self { columns: CooPacker::new(rank, entries), exec }
    }
}

impl<I: Index> Pack<I> for CsfPacker<I> {
    type Layout = CsfLayout<I>;

    fn scratch(&self) -> Vec<Scratch<'_>> {
        self.columns.scratch()
    }

    unsafe fn pack(&self, at: usize, block: Block<'_, I>) {
        // SAFETY: the caller's promise.
        unsafe { self.columns.pack(at, block) }
    }

    unsafe fn finish(self) -> CsfLayout<I> {
        // SAFETY: the caller's promise.
        compress(unsafe { self.columns.finish() }, self.exec)
    }
}

/// The tree over `coo`, whose last column becomes the leaves.
pub(super) fn compress<I: Index>(coo: CooLayout<I>, exec: Exec) -> CsfLayout<I> {
    let CooLayout { mut columns, entries } = coo;
    let Some(leaves) = columns.pop() else {
        return CsfLayout { pos: Vec::new(), crd: Vec::new(), entries };
    };
    // For each share and upper level, a bit for each entry that starts a node.
    let starts = exec.map_shares(0..entries, |_, share| {
        let mut levels: Vec<Vec<u64>> = Vec::new();
        for column in &columns {
            let mut bits =
                levels.last().cloned().unwrap_or_else(|| vec![0; share.len().div_ceil(64)]);
            let (marks, share) = (&mut bits[..], share.clone());
            vectorised!(exec.isa, mark_changes(column, share.start, share.end, marks));
            levels.push(bits);
        }
        let count = |bits: &Vec<u64>| bits.iter().map(|word| word.count_ones() as usize).sum();
        let counts: Vec<usize> = levels.iter().map(count).collect();
        (levels, counts)
    });
    let nodes = |level: usize| starts.iter().map(move |(_, counts)| counts[level]);
    let upper = columns.len();
    let crd: Vec<_> = (0..upper).map(|level| Parts::new(nodes(level))).collect();
    let pos: Vec<_> = (0..upper).map(|level| Parts::new(nodes(level).chain([1]))).collect();
    exec.map_shares(0..entries, |thread, share| {
        for (level, column) in columns.iter().enumerate() {
            let (bits, _) = &starts[thread];
            let below = bits.get(level + 1).map(Vec::as_slice);
            let first_child = crd.get(level + 1).map_or(share.start, |crd| crd.start(thread));
            let (column, bits) = (&column[share.clone()], &bits[level][..]);
            let out = (crd[level].claim(thread), pos[level].claim(thread));
            vectorised!(exec.isa, write_nodes(column, bits, below, first_child, out));
        }
    });
    let crd: Vec<_> = crd.into_iter().map(Parts::finish).chain([leaves]).collect();
    let root = vec![I::default(), I::from_usize(crd[0].len())];
    let pos = pos.into_iter().zip(&crd[1..]).map(|(pos, children)| {
        pos.claim(exec.threads).push(I::from_usize(children.len()));
        pos.finish()
    });
    CsfLayout { pos: std::iter::once(root).chain(pos).collect(), crd, entries }
}

/// Sets a bit for each of `column[start..end]` that differs from the element before it, or has none.
#[inline(always)]
fn mark_changes<I: Index>(column: &[I], start: usize, end: usize, bits: &mut [u64]) {
    for (word, at) in bits.iter_mut().zip((start..end).step_by(64)) {
        if at > 0 && at + 64 <= end {
            let (before, after) = (&column[at - 1..at + 63], &column[at..at + 64]);
            *word |=
                (0..64).fold(0, |word, bit| word | u64::from(before[bit] != after[bit]) << bit);
        } else {
            let changes = |entry: usize| entry == 0 || column[entry - 1] != column[entry];
            *word |=
                (at..end.min(at + 64)).fold(0, |word, e| word | u64::from(changes(e)) << (e - at));
        }
    }
}

/// Writes the coordinate and first child of each node that `bits` marks. `below` marks the nodes
/// of the next level, unless they are the leaves.
#[inline(always)]
fn write_nodes<I: Index>(
    column: &[I],
    bits: &[u64],
    below: Option<&[u64]>,
    mut child: usize,
    (mut crd, mut pos): (Filler<'_, I>, Filler<'_, I>),
) {
    for (word, (&starts, column)) in bits.iter().zip(column.chunks(64)).enumerate() {
        let children = below.map_or(u64::MAX, |below| below[word]);
        let mut starts = starts;
        while starts != 0 {
            let bit = starts.trailing_zeros();
            crd.push(column[bit as usize]);
            pos.push(I::from_usize(child + (children & ((1 << bit) - 1)).count_ones() as usize));
            starts &= starts - 1;
        }
        child += children.count_ones() as usize;
    }
}
