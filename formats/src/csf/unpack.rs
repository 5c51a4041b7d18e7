//! Streams the coordinates of a tree's leaves, climbing from them a level at a time.

use std::ops::Range;

use crate::memory::Ahead;
use crate::{Buffer, Index, Unpack, pos, vectorised};

/// Low in a hypersparse tree most nodes have one child. So many of those in a row are just copied.
const CHAIN: usize = 8;

/// Consecutive levels of a [`CsfLayout`](super::CsfLayout), as a source of coordinates.
pub struct CsfView<'a, I> {
    pub(super) pos: &'a [Vec<I>],
    pub(super) crd: &'a [Vec<I>],
    pub(super) entries: usize,
    /// Whether the coordinates of the top level are the numbers of its nodes.
    pub(super) numbered: bool,
}

// SAFETY: the arrays are borrowed, and ascending `pos` arrays give each leaf one path.
unsafe impl<I: Index> Unpack<I> for CsfView<'_, I> {
    fn rank(&self) -> usize {
        self.crd.len()
    }

    fn entries(&self) -> usize {
        self.entries
    }

    fn column(&self, level: usize) -> Option<&[I]> {
        // A level with a node for each entry is a column, as the leaves are.
        let crd = &self.crd[level];
        (crd.len() == self.entries && !(self.numbered && level == 0)).then_some(crd)
    }

    fn unpack(&self, range: Range<usize>, wanted: u64, buffer: &mut Buffer<I>) {
        let (isa, len) = (buffer.isa, I::of_usize(range.len()));
        buffer.hints.resize(self.rank(), 0);
        // Where, in the block, each node of a level ends; and the same for the level below.
        let [mut ends, mut below] = std::mem::take(&mut buffer.ends);
        let (mut first, mut last) = (range.start, range.end - 1);
        let top = wanted.trailing_zeros() as usize;
        for level in (top..self.rank().saturating_sub(1)).rev() {
            let (pos, first_child) = (&self.pos[level + 1][..], first);
            first = pos::parent(pos, first, buffer.hints[level]);
            last = pos::parent(pos, last, first);
            buffer.hints[level] = last;
            std::mem::swap(&mut ends, &mut below);
            let nodes = last + 1 - first;
            ends.resize(ends.len().max(nodes), len);
            let (bounds, inner) = (&pos[first + 1..last + 1], &mut ends[..nodes - 1]);
            if level + 2 == self.rank() {
                let end = move |(end, bound): (&mut I, &I)| {
                    *end = I::of_usize(bound.as_usize() - first_child)
                };
                vectorised!(isa, inner.iter_mut().zip(bounds).for_each(end));
            } else {
                let below = &below[..];
                vectorised!(isa, climb(inner, bounds, first_child, below));
            }
            ends[nodes - 1] = len;
            if wanted >> level & 1 == 0 || self.column(level).is_some() {
                continue;
            }
            let (out, ends) = (buffer.padded(level), &ends[..nodes]);
            if self.numbered && level == 0 {
                let runs = (first..).map(I::of_usize).zip(ends.iter().map(|end| end.as_usize()));
                vectorised!(isa, pos::fill_runs::<I, 16>(out, 0, runs));
                continue;
            }
            let coords = &self.crd[level][first..=last];
            match 2 * range.len() / nodes {
                ..3 => vectorised!(isa, spread::<I, 4>(out, coords, ends)),
                3..6 => vectorised!(isa, spread::<I, 8>(out, coords, ends)),
                6.. => vectorised!(isa, spread::<I, 16>(out, coords, ends)),
            }
        }
        buffer.ends = [ends, below];
    }

    fn expect(&self, range: Range<usize>, wanted: u64, buffer: &Buffer<I>, ahead: &mut Ahead) {
        let levels = self.crd.iter().zip(&self.pos[1..]).zip(&buffer.hints);
        for ((crd, pos), &node) in levels.skip(wanted.trailing_zeros() as usize) {
            let nodes =
                node..node + (range.len() as f32 * crd.len() as f32 / self.entries as f32) as usize;
            ahead.expect(crd, nodes.clone());
            ahead.expect(pos, nodes);
        }
    }
}

/// Makes each node end where its last child does. Its children stop at its one of `bounds`, and
/// those from `first_child` on have their ends in `below`.
#[inline(always)]
fn climb<I: Index>(ends: &mut [I], bounds: &[I], first_child: usize, below: &[I]) {
    let last_child = |bound: &I| bound.as_usize() - first_child - 1;
    let one_by_one = |ends: &mut [I], bounds: &[I]| {
        ends.iter_mut().zip(bounds).for_each(|(end, bound)| *end = below[last_child(bound)]);
    };
    let ((chunks, rest), (bounds, last)) =
        (ends.as_chunks_mut::<CHAIN>(), bounds.as_chunks::<CHAIN>());
    for (ends, bounds) in chunks.iter_mut().zip(bounds) {
        let from = last_child(&bounds[0]);
        if last_child(&bounds[CHAIN - 1]) == from + CHAIN - 1 {
            ends.copy_from_slice(&below[from..from + CHAIN]);
        } else {
            one_by_one(ends, bounds);
        }
    }
    one_by_one(rest, last);
}

/// Repeats each of `coords` up to its one of `ends`, in stores of `WIDTH` elements.
#[inline(always)]
fn spread<I: Index, const WIDTH: usize>(out: &mut [I], coords: &[I], ends: &[I]) {
    let one_by_one = |out: &mut [I], start, coords: &[I], ends: &[I]| {
        let runs = coords.iter().zip(ends).map(|(&coord, end)| (coord, end.as_usize()));
        pos::fill_runs::<I, WIDTH>(out, start, runs);
    };
    let ((chunks, rest), (ends, last)) = (coords.as_chunks::<CHAIN>(), ends.as_chunks::<CHAIN>());
    let mut start = 0;
    for (coords, ends) in chunks.iter().zip(ends) {
        let end = ends[CHAIN - 1].as_usize();
        if end == start + CHAIN {
            out[start..end].copy_from_slice(coords);
        } else {
            one_by_one(out, start, coords, ends);
        }
        start = end;
    }
    one_by_one(out, start, rest, last);
}
