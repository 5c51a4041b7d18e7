//! Count, prefix sum, scatter: the distribution step that every pass is built from.
//!
//! Each thread counts its share of the entries in a [`Histogram`] of its own. [`accumulate`] turns
//! the counts into cursors, and each thread then scatters the same entries, in the same order.

use std::ops::Range;

use quesadilla_formats::memory::{self, Ahead, Parts};
use quesadilla_formats::{Exec, Index};

/// One thread's count, and later its cursor, for each bin in a range. `C` must hold the entry count.
#[derive(Clone)]
pub(crate) struct Histogram<C> {
    first: usize,
    cells: Vec<C>,
}

impl<C: Index> Histogram<C> {
    /// Zero counts for these bins.
    pub(crate) fn new(bins: Range<usize>) -> Self {
        let mut cells = memory::with_capacity(bins.len());
        cells.resize(bins.len(), C::default());
        Self { first: bins.start, cells }
    }

    /// Counts an entry in each of `bins`. Panics if one is out of range.
    #[inline(always)]
    pub(crate) fn count(&mut self, bins: impl Iterator<Item = usize>) {
        let (first, cells) = (self.first, &mut self.cells[..]);
        for bin in bins {
            let cell = &mut cells[bin.wrapping_sub(first)];
            *cell = C::of_usize(cell.as_usize() + 1);
        }
    }

    /// [`Histogram::count`], for a column. Reading a few bins ahead of their counts is quicker.
    pub(crate) fn count_column<B: Index>(&mut self, bins: &[B]) {
        let (fours, rest) = bins.as_chunks::<4>();
        fours.iter().for_each(|four| self.count(four.map(B::as_usize).into_iter()));
        self.count(rest.iter().map(|bin| bin.as_usize()));
    }

    /// The place of the next entry of each bin.
    pub(crate) fn cursors(&self) -> impl Iterator<Item = usize> {
        self.cells.iter().map(|cursor| cursor.as_usize())
    }

    /// The first bin, and the cursor of each bin from it on.
    pub(super) fn cursors_mut(&mut self) -> (usize, &mut [C]) {
        (self.first, &mut self.cells)
    }

    /// Calls `send(from, to)` for each of `bins`, with its number among them and its place in the
    /// output. If the threads scatter just what they counted, each place comes up exactly once.
    #[inline(always)]
    pub(crate) fn scatter(
        &mut self,
        bins: impl Iterator<Item = usize>,
        mut send: impl FnMut(usize, usize),
    ) {
        let (first, cells) = (self.first, &mut self.cells[..]);
        for (from, bin) in bins.enumerate() {
            let cursor = &mut cells[bin.wrapping_sub(first)];
            let to = cursor.as_usize();
            *cursor = C::of_usize(to + 1);
            send(from, to);
        }
    }
}

/// The counts of a few bins, in lanes that take turns: neighbouring entries often share a bin,
/// and would each wait for the count before theirs.
pub(super) struct Tally<C>(Vec<[C; 4]>);

impl<C: Index> Tally<C> {
    pub(super) fn new(bins: usize) -> Self {
        Self(vec![Default::default(); bins])
    }

    /// Counts an entry in each of `bins`.
    pub(super) fn count(&mut self, bins: &[u16], ahead: &mut Ahead) {
        let cells = &mut self.0[..];
        let count = |at: usize, bin: u16| {
            let cell = &mut cells[usize::from(bin)][at % 4];
            *cell = plus(*cell, C::of_usize(1));
        };
        ahead.during(bins.len(), |at| bins[at], count);
    }

    pub(super) fn into_histogram(self) -> Histogram<C> {
        let sum = |lanes: [C; 4]| lanes.into_iter().fold(C::default(), plus);
        Histogram { first: 0, cells: self.0.into_iter().map(sum).collect() }
    }
}

/// Turns the counts of consecutive shares into their cursors. Returns where each of the `bins`
/// starts, and then the entry count: a `pos` array.
pub(crate) fn accumulate<C: Index>(exec: Exec, tables: &mut [Histogram<C>], bins: usize) -> Vec<C> {
    if let [Histogram { first: 0, cells }] = tables
        && cells.len() == bins
    {
        let (mut pos, mut end) = (memory::with_capacity(bins + 1), 0);
        pos.extend(cells.iter_mut().map(|cell| advance(cell, &mut end)));
        pos.push(C::of_usize(end));
        return pos;
    }
    // Each thread takes a share of the bins, in every table.
    let exec = if bins < 16 * exec.block { exec.serial() } else { exec };
    let shares: Vec<_> = (0..exec.threads).map(|thread| exec.share(&(0..bins), thread)).collect();
    let mut stripes: Vec<Vec<(usize, &mut [C])>> = shares.iter().map(|_| Vec::new()).collect();
    for table in tables {
        let (mut first, mut rest) = (table.first, &mut table.cells[..]);
        for (stripe, share) in stripes.iter_mut().zip(&shares) {
            let len = share.end.saturating_sub(first).min(rest.len());
            stripe
                .extend(rest.split_off_mut(..len).filter(|_| len > 0).map(|cells| (first, cells)));
            first += len;
        }
    }
    let total = |(_, cells): &(usize, &mut [C])| cells.iter().map(|c| c.as_usize()).sum::<usize>();
    let totals = exec.map(exec.threads, |thread| stripes[thread].iter().map(total).sum::<usize>());
    let pos = Parts::new(shares.iter().map(Range::len).chain([1]));
    exec.map_items(stripes.into_iter().enumerate().collect(), |(thread, mut stripe)| {
        let (mut pos, mut end) = (pos.claim(thread), totals[..thread].iter().sum());
        let mut starts = Vec::new();
        for block in exec.blocks(shares[thread].clone()) {
            starts.clear();
            starts.resize(block.len(), C::default());
            overlaps(&mut stripe, &block, &mut starts, |sum, cell| *sum = plus(*sum, *cell));
            pos.extend(starts.iter_mut().map(|sum| advance(sum, &mut end)));
            overlaps(&mut stripe, &block, &mut starts, |start, cell| {
                (*cell, *start) = (*start, plus(*start, *cell));
            });
        }
    });
    pos.claim(exec.threads).push(C::of_usize(totals.iter().sum()));
    pos.finish()
}

/// Replaces `count` with `end`, which it also returns, and moves `end` past that many entries.
#[inline(always)]
fn advance<C: Index>(count: &mut C, end: &mut usize) -> C {
    let start = C::of_usize(*end);
    *end += std::mem::replace(count, start).as_usize();
    start
}

#[inline(always)]
fn plus<C: Index>(a: C, b: C) -> C {
    C::of_usize(a.as_usize() + b.as_usize())
}

/// For each table in turn, pairs its cells for the bins of `block` with those bins' `sums`.
fn overlaps<C>(
    stripe: &mut [(usize, &mut [C])],
    block: &Range<usize>,
    sums: &mut [C],
    pair: impl Fn(&mut C, &mut C),
) {
    for (first, cells) in stripe {
        let start = block.start.max(*first);
        if let (Some(sums), Some(cells)) =
            (sums.get_mut(start - block.start..), cells.get_mut(start - *first..))
        {
            sums.iter_mut().zip(cells).for_each(|(sum, cell)| pair(sum, cell));
        }
    }
}
