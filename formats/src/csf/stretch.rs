//! The nodes that start within one block of sorted entries.

use std::ops::Range;

use super::select::{among, mark_changes, select};
use crate::marks::places;
use crate::memory::Filler;
use crate::{Block, Index, Isa, vectorised};

/// A stretch keeps a level's coordinates itself if at most one entry in so many starts a node.
const SPARSE: usize = 16;

pub(super) struct Stretch<I> {
    pub entries: Range<usize>,
    /// The levels above the leaves.
    levels: Vec<Level<I>>,
    /// For each of them in turn, a bit for each entry that starts a node.
    marks: Vec<u64>,
    /// The coordinates of the nodes of the sparse levels.
    kept: Vec<I>,
}

struct Level<I> {
    nodes: usize,
    /// The coordinates of the first and the last entry.
    ends: [I; 2],
    /// Its part of [`Stretch::kept`], if it is sparse.
    kept: Option<Range<usize>>,
}

impl<I: Index> Stretch<I> {
    /// Finds the nodes of `block`, which lies at `at`, as if no entry came before it.
    pub(super) fn survey(at: usize, block: Block<'_, I>, isa: Isa) -> Self {
        let (len, upper) = (block.entries(), block.rank().saturating_sub(1));
        let (words, mut kept) = (len.div_ceil(64), Vec::new());
        let mut marks = vec![0; upper * words];
        let level = |level: usize| {
            if level > 0 {
                marks.copy_within((level - 1) * words..level * words, level * words);
            }
            let (column, marks) = (block.level(level), &mut marks[level * words..][..words]);
            let unfinished = &mut *marks;
            let nodes = vectorised!(isa, mark_changes(column, unfinished));
            let kept = (nodes <= len / SPARSE).then(|| {
                for (&word, column) in marks.iter().zip(column.chunks(64)) {
                    kept.extend(places(word).map(|entry| column[entry]));
                }
                kept.len() - nodes..kept.len()
            });
            Level { nodes, ends: [column[0], column[len - 1]], kept }
        };
        Self { entries: at..at + len, levels: (0..upper).map(level).collect(), marks, kept }
    }

    /// Gives up the first node at each level where it continues the last one `before`.
    pub(super) fn join(&mut self, before: &Self) {
        let firsts = self.marks.iter_mut().step_by(self.entries.len().div_ceil(64));
        for ((level, before), marks) in self.levels.iter_mut().zip(&before.levels).zip(firsts) {
            if level.ends[0] != before.ends[1] {
                return;
            }
            (level.nodes, *marks) = (level.nodes - 1, *marks & !1);
            level.kept.iter_mut().for_each(|kept| kept.start += 1);
        }
    }

    /// How many nodes start here at `level`, which may be that of the leaves.
    pub(super) fn nodes(&self, level: usize) -> usize {
        self.levels.get(level).map_or(self.entries.len(), |level| level.nodes)
    }

    /// Whether it needs no column to write the coordinates of `level`.
    pub(super) fn keeps(&self, level: usize) -> bool {
        self.levels.get(level).is_some_and(|level| level.kept.is_some())
    }

    fn marks(&self, level: usize) -> Option<&[u64]> {
        self.marks.chunks(self.entries.len().div_ceil(64)).nth(level)
    }

    /// Appends the coordinate of each node of a level that it [keeps](Self::keeps).
    pub(super) fn write_kept(&self, level: usize, crd: &mut Filler<'_, I>) {
        crd.extend_from_slice(&self.kept[self.levels[level].kept.clone().unwrap_or_default()]);
    }

    /// Appends the coordinate of each node of `level`, out of those of all its entries.
    #[inline(always)]
    pub(super) fn write_crd(&self, level: usize, column: &[I], crd: &mut Filler<'_, I>, isa: Isa) {
        for (&word, column) in self.marks(level).into_iter().flatten().zip(column.chunks(64)) {
            select(column, word, crd, isa);
        }
    }

    /// Appends the first child of each node of `level`. The stretch's children count from `child`.
    #[inline(always)]
    pub(super) fn write_pos(
        &self,
        level: usize,
        mut child: usize,
        pos: &mut Filler<'_, I>,
        isa: Isa,
    ) {
        let below = self.marks(level + 1);
        for (at, &word) in self.marks(level).into_iter().flatten().enumerate() {
            let children = below.map_or(u64::MAX, |below| below[at]);
            let numbers: [I; 64] = std::array::from_fn(|offset| I::of_usize(child + offset));
            select(&numbers, below.map_or(word, |_| among(word, children, isa)), pos, isa);
            child += children.count_ones() as usize;
        }
    }
}
