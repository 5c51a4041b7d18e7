//! Count, prefix sum, scatter: the distribution step that every pass is built from.
//!
//! Each thread counts its share of the entries in a [`Histogram`] of its own. [`accumulate`] turns
//! the counts into cursors, and each thread then scatters the same entries, in the same order.

use std::ops::Range;

use quesadilla_formats::memory::{self, Parts, Room};
use quesadilla_formats::{Exec, Index};

/// One thread's count, and later its cursor, for each bin in a range. `C` must hold the entry count.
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
    #[inline]
    pub(crate) fn count(&mut self, bins: impl Iterator<Item = usize>) {
        let (first, cells) = (self.first, &mut self.cells[..]);
        for bin in bins {
            let cell = &mut cells[bin.wrapping_sub(first)];
            *cell = C::from_usize(cell.to_usize() + 1);
        }
    }

    /// The place of the next entry of each bin.
    pub(crate) fn cursors(&self) -> impl Iterator<Item = usize> {
        self.cells.iter().map(|cursor| cursor.to_usize())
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
            let to = cursor.to_usize();
            *cursor = C::from_usize(to + 1);
            send(from, to);
        }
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
        pos.push(C::from_usize(end));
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
    let total = |(_, cells): &(usize, &mut [C])| cells.iter().map(|c| c.to_usize()).sum::<usize>();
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
    pos.claim(exec.threads).push(C::from_usize(totals.iter().sum()));
    pos.finish()
}

/// Replaces `count` with `end`, which it also returns, and moves `end` past that many entries.
#[inline(always)]
fn advance<C: Index>(count: &mut C, end: &mut usize) -> C {
    let start = C::from_usize(*end);
    *end += std::mem::replace(count, start).to_usize();
    start
}

#[inline(always)]
fn plus<C: Index>(a: C, b: C) -> C {
    C::from_usize(a.to_usize() + b.to_usize())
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

/// One array of a block of entries, and the output array that they are scattered to.
#[derive(Clone, Copy)]
pub(crate) struct Lane<'a, A> {
    pub from: &'a [A],
    pub to: Room<'a, A>,
}

impl<A: Copy> Lane<'_, A> {
    /// Moves one element, and asks for the next cache line of its bin: the hardware cannot follow
    /// hundreds of streams.
    ///
    /// # Safety
    /// Both positions are in bounds, and `to` is this thread's alone.
    #[inline(always)]
    pub(crate) unsafe fn send(self, from: usize, to: usize) {
        debug_assert!(from < self.from.len());
        // SAFETY: the caller's promise.
        unsafe { self.to.write(to, *self.from.get_unchecked(from)) };
        if size_of::<A>() > 0 {
            memory::prefetch(self.to.address(to).wrapping_byte_add(64));
        }
    }

    /// Moves each element to its place.
    ///
    /// # Safety
    /// There is an element for each place. The places are in bounds and this thread's alone.
    #[inline]
    pub(crate) unsafe fn follow<C: Index>(self, places: &[C]) {
        for (from, to) in places.iter().enumerate() {
            // SAFETY: the caller's promise.
            unsafe { self.send(from, to.to_usize()) };
        }
    }
}

/// Scatters a block along two lanes at once. If more lanes are to [follow](Lane::follow), `places`
/// receives the place of each entry.
///
/// # Safety
/// The lanes have an element for each of `bins`, and outputs as long as the total count. Over all
/// calls, `cursors` scatters just what it counted.
#[inline(always)]
pub(crate) unsafe fn scatter_pair<C: Index, A: Copy, B: Copy>(
    cursors: &mut Histogram<C>,
    bins: impl ExactSizeIterator<Item = usize>,
    (a, b): (Lane<'_, A>, Lane<'_, B>),
    places: Option<&mut Vec<C>>,
) {
    // SAFETY: the caller's promise, under which each place comes up once.
    let send = move |from, to| unsafe {
        a.send(from, to);
        b.send(from, to);
    };
    let Some(places) = places else { return cursors.scatter(bins, send) };
    places.resize(bins.len(), C::default());
    let places = &mut places[..];
    cursors.scatter(bins, |from, to| {
        places[from] = C::from_usize(to);
        send(from, to);
    });
}
