//! The parallel merge of two ascending streams of coordinates.
//!
//! A first sweep compares them, and notes in two bytes where each entry goes. The size of the
//! result is then known, and its columns and values are written without another comparison.

use std::cmp::Ordering;
use std::ops::{Mul, Range};

use num_traits::Zero;
use quesadilla_formats::memory::Parts;
use quesadilla_formats::{Block, Buffer, Exec, Index, Radices, Reader, Unpack};

use crate::{Value, tuning};

/// The longest block, so that two of them can be numbered in a `u16`.
const MAX_BLOCK: usize = 1 << 14;

/// Which coordinates the result has.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Keep {
    /// Those of either stream.
    Either,
    /// Those of both.
    Both,
}

/// How the entries of two streams line up.
pub(super) struct Merge<'a, I> {
    sources: [&'a dyn Unpack<I>; 2],
    keep: Keep,
    /// The pieces of each thread, none of them empty.
    shares: Vec<Vec<Piece>>,
    exec: Exec,
}

/// A stretch of each stream, and the `len` entries that they merge into.
struct Piece {
    ranges: [Range<usize>; 2],
    /// With [`Keep::Either`], the place in the result of each entry of each stretch. With
    /// [`Keep::Both`], the place in each stretch of each entry of the result. There are none if
    /// each stretch is either empty or has just the coordinates of the result.
    places: Option<[Vec<u16>; 2]>,
    len: usize,
}

impl<'a, I: Index> Merge<'a, I> {
    /// Lines up two `sources` that ascend strictly, and whose levels have these `lens`.
    pub(super) fn new(sources: [&'a dyn Unpack<I>; 2], lens: &[usize], keep: Keep) -> Self {
        let total = sources[0].entries() + sources[1].entries();
        let exec = tuning::exec(total);
        let exec = Exec { block: exec.block.min(MAX_BLOCK), ..exec };
        let radices = Radices::new::<u64>(lens).ok();
        let mut merge = Self { sources, keep, shares: Vec::new(), exec };
        merge.shares = exec.map_shares(0..total, |_, share| {
            merge.pieces(merge.cut(share.start), merge.cut(share.end), radices.as_ref())
        });
        merge
    }

    /// The number of entries in the result.
    pub(super) fn entries(&self) -> usize {
        self.sizes().sum()
    }

    pub(super) fn exec(&self) -> Exec {
        self.exec
    }

    fn sizes(&self) -> impl Iterator<Item = usize> {
        self.shares.iter().map(|pieces| pieces.iter().map(|piece| piece.len).sum())
    }

    fn readers(&self) -> [Reader<'a, I>; 2] {
        self.sources.map(|source| Reader::new(source, self.exec.isa))
    }

    /// How many of the least `count` entries each stream has. Equal entries are never parted.
    fn cut(&self, count: usize) -> [usize; 2] {
        let ([mut left, mut right], [n, m]) = (self.readers(), self.sources.map(Unpack::entries));
        let mut compare = |i: usize, j: usize| {
            compare(&columns(left.read(i..i + 1)), 0, &columns(right.read(j..j + 1)), 0)
        };
        let (mut low, mut high) = (count.saturating_sub(m), count.min(n));
        while low < high {
            let middle = low.midpoint(high);
            match compare(middle, count - middle - 1) {
                Ordering::Greater => high = middle,
                _ => low = middle + 1,
            }
        }
        let (i, j) = (low, count - low);
        [i, j + usize::from(i > 0 && j < m && compare(i - 1, j).is_eq())]
    }

    /// Merges the entries from `at` up to `end`. They are compared as keys, if there are `radices`.
    fn pieces(&self, mut at: [usize; 2], end: [usize; 2], radices: Option<&Radices>) -> Vec<Piece> {
        let ([mut left, mut right], mut pieces) = (self.readers(), Vec::new());
        let mut keys = [Vec::<u64>::new(), Vec::new()];
        loop {
            let next = |side: usize| at[side]..end[side].min(at[side] + self.exec.block);
            let blocks = [left.read(next(0)), right.read(next(1))];
            let piece = match (blocks.map(Block::entries), self.keep, radices) {
                ([0, 0], ..) | ([0, _] | [_, 0], Keep::Both, _) => return pieces,
                (lens @ ([0, _] | [_, 0]), ..) => Piece::aligned(at, lens),
                ([n, m], ..) if agree(blocks, n.min(m)) => Piece::aligned(at, [n.min(m); 2]),
                (lens, keep, Some(radices)) => {
                    for (keys, block) in keys.iter_mut().zip(blocks) {
                        keys.resize(block.entries(), 0);
                        radices.linearise(block, 0..block.rank(), keys, self.exec.isa);
                    }
                    let (a, b) = (&keys[0][..lens[0]], &keys[1][..lens[1]]);
                    Piece::new(at, lens, keep, |i, j| (a[i] <= b[j], b[j] <= a[i]))
                }
                (lens, keep, None) => {
                    let [a, b] = blocks.map(columns);
                    Piece::new(at, lens, keep, |i, j| {
                        let ordering = compare(&a, i, &b, j);
                        (ordering.is_le(), ordering.is_ge())
                    })
                }
            };
            at = piece.ranges.each_ref().map(|range| range.end);
            pieces.extend((piece.len > 0).then_some(piece));
        }
    }

    /// Calls `visit` with each block of the result's coordinates and its position, in parallel.
    pub(super) fn for_each_block(&self, visit: &(dyn Fn(usize, Block<'_, I>) + Sync)) {
        let (rank, sizes) = (self.sources[0].rank(), self.sizes().collect::<Vec<_>>());
        self.exec.map(self.shares.len(), |thread| {
            let (mut readers, mut merged) = (self.readers(), Buffer::new(rank, self.exec.isa));
            let mut at = sizes[..thread].iter().sum();
            let sides = if self.keep == Keep::Either { 2 } else { 1 };
            for piece in &self.shares[thread] {
                let start = at;
                at += piece.len;
                let Some(places) = &piece.places else {
                    let side = usize::from(piece.ranges[0].is_empty());
                    visit(start, readers[side].read(piece.ranges[side].clone()));
                    continue;
                };
                merged.set_len(piece.len);
                for (side, reader) in readers.iter_mut().enumerate().take(sides) {
                    let block = reader.read(piece.ranges[side].clone());
                    let places = || places[side].iter().map(|&place| usize::from(place));
                    for level in 0..rank {
                        let (from, to) = (block.level(level), merged.level_mut(level));
                        match self.keep {
                            Keep::Either => places().zip(from).for_each(|(p, &c)| to[p] = c),
                            Keep::Both => places().zip(to).for_each(|(p, c)| *c = from[p]),
                        }
                    }
                }
                visit(start, merged.block());
            }
        });
    }

    /// The values for [`Keep::Either`]: `op(left, right)`, with zero for a missing left one.
    pub(super) fn union<T: Value + Zero>(
        &self,
        left: &[T],
        right: &[T],
        op: impl Fn(T, T) -> T + Sync,
    ) -> Vec<T> {
        self.values([left, right], &|piece, [left, right], merged| {
            let Some(places) = &piece.places else {
                merged.extend_from_slice(left);
                merged.resize(piece.len, T::zero());
                merged.iter_mut().zip(right).for_each(|(slot, &value)| *slot = op(*slot, value));
                return;
            };
            merged.resize(piece.len, T::zero());
            for (&place, &value) in places[0].iter().zip(left) {
                merged[usize::from(place)] = value;
            }
            for (&place, &value) in places[1].iter().zip(right) {
                let slot = &mut merged[usize::from(place)];
                *slot = op(*slot, value);
            }
        })
    }

    /// The products, for [`Keep::Both`].
    pub(super) fn intersection<T: Value + Mul<Output = T>>(
        &self,
        left: &[T],
        right: &[T],
    ) -> Vec<T> {
        self.values([left, right], &|piece, [left, right], merged| {
            let Some(places) = &piece.places else {
                return merged.extend(left.iter().zip(right).map(|(&a, &b)| a * b));
            };
            let pairs = places[0].iter().zip(&places[1]);
            merged.extend(pairs.map(|(&i, &j)| left[usize::from(i)] * right[usize::from(j)]));
        })
    }

    /// All that `fill` appends for each piece, given the values of its two stretches.
    fn values<T: Value>(&self, values: [&[T]; 2], fill: &Fill<'_, T>) -> Vec<T> {
        let parts = Parts::new(self.sizes());
        self.exec.map(self.shares.len(), |thread| {
            let (mut part, mut merged) = (parts.claim(thread), Vec::new());
            for piece in &self.shares[thread] {
                merged.clear();
                fill(
                    piece,
                    [0, 1].map(|side| &values[side][piece.ranges[side].clone()]),
                    &mut merged,
                );
                part.extend_from_slice(&merged);
            }
        });
        parts.finish()
    }
}

type Fill<'a, T> = dyn Fn(&Piece, [&[T]; 2], &mut Vec<T>) + Sync + 'a;

impl Piece {
    /// Stretches of `n` and `m` entries, from the positions `at`, that need no merging.
    fn aligned(at: [usize; 2], [n, m]: [usize; 2]) -> Self {
        Self { ranges: [at[0]..at[0] + n, at[1]..at[1] + m], places: None, len: n.max(m) }
    }

    /// Merges blocks of `n` and `m` entries, from the positions `at`, until one runs out.
    /// `least(i, j)` tells of each of two entries whether it is the least. No branch depends on it.
    #[inline]
    fn new(
        at: [usize; 2],
        [n, m]: [usize; 2],
        keep: Keep,
        least: impl Fn(usize, usize) -> (bool, bool),
    ) -> Self {
        let (mut left, mut right) = (vec![0; n], vec![0; m]);
        let (mut i, mut j, mut len) = (0, 0, 0);
        while i < n && j < m {
            let (first, second) = least(i, j);
            match keep {
                Keep::Either => (left[i], right[j]) = (len as u16, len as u16),
                Keep::Both => (left[len], right[len]) = (i as u16, j as u16),
            }
            len += usize::from((keep == Keep::Either) | (first & second));
            (i, j) = (i + usize::from(first), j + usize::from(second));
        }
        for (places, taken) in [(&mut left, i), (&mut right, j)] {
            places.truncate(if keep == Keep::Either { taken } else { len });
            places.shrink_to_fit();
        }
        Self { ranges: [at[0]..at[0] + i, at[1]..at[1] + j], places: Some([left, right]), len }
    }
}

/// Whether two blocks start with the same `len` entries, as all do if the patterns are the same.
fn agree<I: Index>([a, b]: [Block<'_, I>; 2], len: usize) -> bool {
    (0..a.rank()).rev().all(|level| a.level(level)[..len] == b.level(level)[..len])
}

fn columns<I: Index>(block: Block<'_, I>) -> Vec<&[I]> {
    (0..block.rank()).map(|level| block.level(level)).collect()
}

/// Compares entry `i` of the columns `a` with entry `j` of the columns `b`.
#[inline]
fn compare<I: Index>(a: &[&[I]], i: usize, b: &[&[I]], j: usize) -> Ordering {
    a.iter().map(|column| column[i]).cmp(b.iter().map(|column| column[j]))
}
