//! The inner loops of a histogram pass: each element to the next place of its bin.
//!
//! Every write is checked against the end of its array, whatever the source holds. Each place is
//! written once if every cursor stops where its count said. A source may be a foreign array that changes
//! after the count, so [`Counted`](super::Counted) compares them all before any place counts as filled.

use std::marker::PhantomData;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use quesadilla_formats::runtime::{
    Ahead, ArrayRef, Byte, Element, Fallible, Filler, Lane, memory, simd,
};
use quesadilla_formats::{Index, by_lane, by_width};

use super::histogram::{Histogram, stretches};
use crate::tuning::{FIBRE_LOOKAHEAD, MANY_STREAMS_AHEAD};

/// Why a scatter panics.
pub(crate) const CHANGED: &str = "the arrays changed while they were being read";

/// Arrays of one length, which threads fill at scattered places.
pub(super) struct Outputs<'a> {
    arrays: &'a [(*mut Byte, Element)],
    len: usize,
    sent: AtomicUsize,
    borrow: PhantomData<&'a mut [Byte]>,
}

// SAFETY: threads write it at different places.
unsafe impl Sync for Outputs<'_> {}

/// One thread's working space for a scatter.
#[derive(Default)]
pub(super) struct Space {
    /// How many bytes after each write to fetch. The hardware cannot follow hundreds of streams.
    pub lead: usize,
    /// What the thread will read next.
    pub ahead: Ahead,
    places: Vec<usize>,
}

/// Some fibres, and how far each has been swept.
pub(super) struct Tile<'a> {
    /// The next entry of each fibre, and the entry after its last.
    pub next: &'a mut [Range<usize>],
    /// What is written for the entries of each.
    pub tags: ArrayRef<'a>,
    /// The entries that one has in a strip, on average.
    pub run: usize,
}

impl Outputs<'_> {
    /// Has `work` scatter `len` entries, by cursors that are their accumulated counts, into the
    /// next slots of the `fillers`. It must panic unless each cursor has passed just its own count.
    pub(super) fn fill(
        fillers: &mut [Filler<'_>],
        len: usize,
        work: &mut dyn FnMut(&Outputs<'_>) -> Fallible,
    ) -> Fallible {
        assert!(fillers.iter().all(|filler| len <= filler.vacant()));
        let arrays = &Vec::from_iter(
            fillers.iter_mut().map(|filler| (filler.as_mut_ptr(), filler.element())),
        );
        let outputs = Outputs { arrays, len, sent: AtomicUsize::new(0), borrow: PhantomData };
        work(&outputs)?;
        assert!(outputs.sent.into_inner() == len, "every entry is scattered");
        // SAFETY: as many entries were sent as were counted, each to a place of its own.
        fillers.iter_mut().for_each(|filler| unsafe { filler.advance(len) });
        Ok(())
    }

    /// The array that takes elements like those of `source`.
    fn array<A>(&self, number: usize, source: ArrayRef<'_>) -> *mut A {
        let (start, element) = self.arrays[number];
        assert!(element == source.element() && element.size() == size_of::<A>());
        start.cast()
    }

    fn pair<W, const N: usize>(
        &self,
        coords: ArrayRef<'_>,
        values: ArrayRef<'_>,
    ) -> PairOutputs<W, N> {
        PairOutputs { coords: self.array(0, coords), values: self.array(1, values), len: self.len }
    }

    /// Moves the `column` of a block for each array to the next places of the block's `bins`.
    pub(super) fn scatter<'c>(
        &self,
        cursors: &mut Histogram,
        bins: ArrayRef<'_>,
        column: &dyn Fn(usize) -> ArrayRef<'c>,
        Space { lead, ahead, places }: &mut Space,
    ) -> Fallible {
        let (first, cells) = (cursors.first, cursors.cells.as_mut());
        self.sent.fetch_add(bins.len(), Ordering::Relaxed);
        if let Some(stretches) = stretches(bins) {
            let columns = Vec::from_iter((0..self.arrays.len()).map(column));
            by_width!(bins.element(), W => {
                let cursors = cells.words::<W>();
                for (bin, range) in stretches {
                    let cursor = &mut cursors[bin.wrapping_sub(first)];
                    let place = std::mem::replace(cursor, *cursor + range.len() as W);
                    self.copy(&columns, range, place as usize);
                }
            });
            return Ok(());
        }
        if self.arrays.len() == 2 && self.arrays[0].1 == bins.element() {
            let (coords, values) = (column(0), column(1));
            by_width!(bins.element(), W => by_lane!(values.element(), N => {
                let pair = Pair::<W, N> { cursors: cells.words(), first, arrays: self.pair(coords, values) };
                pair.block(bins.words(), coords.words(), values.lanes(), *lead, ahead)
            }));
            return Ok(());
        }
        let places = memory::at_least(places, bins.len())?;
        by_width!(bins.element(), W => claim_all::<W>(cells.words(), first, bins.words(), places, self.len));
        for number in 0..self.arrays.len() {
            let column = column(number);
            // SAFETY: `claim` gives places in bounds.
            by_lane!(column.element(), N => unsafe { place::<N>(column.lanes(), places, self.array(number, column), *lead, ahead) });
        }
        Ok(())
    }

    /// Moves a `range` of the `columns` to the places from `place` on.
    fn copy(&self, columns: &[ArrayRef<'_>], range: Range<usize>, place: usize) {
        assert!(place <= self.len && range.len() <= self.len - place);
        for (&(start, element), column) in self.arrays.iter().zip(columns) {
            assert!(element == column.element());
            let bytes = column.slice(range.clone()).bytes();
            // SAFETY: in bounds by the assertions, and the source is no output.
            unsafe {
                start
                    .add(place * element.size())
                    .copy_from_nonoverlapping(bytes.as_ptr(), bytes.len())
            };
        }
    }

    /// Moves the tag and the value of each entry that is next in a fibre of `tile` and has a `crd`
    /// below `limit`.
    pub(super) fn scatter_strip(
        &self,
        cursors: &mut Histogram,
        tile: &mut Tile<'_>,
        limit: usize,
        crd: ArrayRef<'_>,
        values: ArrayRef<'_>,
    ) {
        assert!(cursors.first == 0);
        let sent = by_width!(crd.element(), W => by_lane!(values.element(), N => {
            let pair = Pair::<W, N> { cursors: cursors.cells.as_mut().words(), first: 0, arrays: self.pair(tile.tags, values) };
            pair.strip(tile, limit, crd.words(), values.lanes())
        }));
        self.sent.fetch_add(sent, Ordering::Relaxed);
    }
}

/// The next place of a `bin`. Panics unless it has a cursor, and the place is below `len`.
#[inline(always)]
fn claim<W: Index>(cursors: &mut [W], bin: usize, len: usize) -> usize {
    let place = cursors[bin].as_usize();
    assert!(place < len, "{CHANGED}");
    cursors[bin] = W::of_usize(place + 1);
    place
}

/// Sets each of the `places` to the next one of its bin, whose cursor is so far from `first`.
#[inline(never)]
fn claim_all<W: Index>(
    cursors: &mut [W],
    first: usize,
    bins: &[W],
    places: &mut [usize],
    len: usize,
) {
    let mut claim = |bin: W| claim(cursors, bin.as_usize().wrapping_sub(first), len);
    let ((fours, rest), (groups, last)) = (bins.as_chunks::<4>(), places.as_chunks_mut::<4>());
    for (places, &[a, b, c, d]) in groups.iter_mut().zip(fours) {
        *places = [claim(a), claim(b), claim(c), claim(d)];
    }
    last.iter_mut().zip(rest).for_each(|(place, &bin)| *place = claim(bin));
}

/// Moves each of `lanes` to its place, and asks for the memory so many bytes after that.
///
/// # Safety
/// `to` has all those places.
#[inline(never)]
unsafe fn place<const N: usize>(
    lanes: &[Lane<N>],
    places: &[usize],
    to: *mut Lane<N>,
    lead: usize,
    ahead: &mut Ahead,
) {
    assert!(lanes.len() == places.len());
    // SAFETY: the turns are positions of both slices, and the caller promises the rest.
    unsafe {
        ahead.during(
            if N > 0 { lanes.len() } else { 0 },
            |at| to.add(*places.get_unchecked(at)),
            |at, place| {
                place.write(*lanes.get_unchecked(at));
                simd::prefetch(place.addr() + lead);
            },
        );
    }
}

/// A column of indices and one of values, scattered in one loop. Out of line, its state stays in
/// registers.
struct Pair<'a, W, const N: usize> {
    cursors: &'a mut [W],
    first: usize,
    arrays: PairOutputs<W, N>,
}

/// The outputs of a [`Pair`]. Each has `len` places.
#[derive(Clone, Copy)]
struct PairOutputs<W, const N: usize> {
    coords: *mut W,
    values: *mut Lane<N>,
    len: usize,
}

impl<W: Index, const N: usize> PairOutputs<W, N> {
    #[inline(always)]
    fn claim(&self, cursors: &mut [W], bin: usize) -> Place {
        Place(claim(cursors, bin, self.len))
    }

    #[inline(always)]
    fn send(&self, Place(place): Place, coord: W, value: Lane<N>) {
        // SAFETY: a place is in bounds.
        unsafe {
            self.coords.add(place).write(coord);
            self.values.add(place).write(value);
        }
    }

    /// Asks for the memory so many `bytes` after a place.
    #[inline(always)]
    fn expect(&self, Place(place): Place, bytes: usize) {
        simd::prefetch(self.coords.wrapping_add(place).addr() + bytes);
        if N > 0 {
            simd::prefetch(self.values.wrapping_add(place).addr() + bytes);
        }
    }
}

impl<W: Index, const N: usize> Pair<'_, W, N> {
    #[inline(never)]
    fn block(self, bins: &[W], coords: &[W], values: &[Lane<N>], lead: usize, ahead: &mut Ahead) {
        assert!(coords.len() == bins.len() && values.len() == bins.len());
        let Self { cursors, first, arrays } = self;
        // SAFETY: the turns are positions of all three slices.
        unsafe {
            let claim = move |at: usize| {
                arrays.claim(cursors, bins.get_unchecked(at).as_usize().wrapping_sub(first))
            };
            ahead.during(
                bins.len(),
                claim,
                #[inline(always)]
                move |at, place| {
                    arrays.send(place, *coords.get_unchecked(at), *values.get_unchecked(at));
                    arrays.expect(place, lead);
                },
            );
        }
    }

    #[inline(never)]
    fn strip(self, tile: &mut Tile<'_>, limit: usize, crd: &[W], values: &[Lane<N>]) -> usize {
        let (next, values, mut sent) = (&mut *tile.next, &values[..crd.len()], 0);
        let lines = |size: usize| (tile.run * size).div_ceil(64).min(7) + usize::from(size > 0);
        for (fibre, &tag) in tile.tags.words().iter().enumerate() {
            if let Some(&Range { start, .. }) = next.get(fibre + FIBRE_LOOKAHEAD) {
                (0..lines(size_of::<W>()))
                    .for_each(|line| simd::prefetch(simd::address(crd, start) + 64 * line));
                (0..lines(N))
                    .for_each(|line| simd::prefetch(simd::address(values, start) + 64 * line));
            }
            let (start, end) = (next[fibre].start, next[fibre].end.min(crd.len()));
            let mut at = start;
            while at < end && crd[at].as_usize() < limit {
                let place = self.arrays.claim(self.cursors, crd[at].as_usize());
                self.arrays.send(place, tag, values[at]);
                self.arrays.expect(place, MANY_STREAMS_AHEAD);
                at += 1;
            }
            (next[fibre].start, sent) = (at, sent + (at - start));
        }
        sent
    }
}

/// A position that [`claim`] has checked.
#[derive(Clone, Copy)]
struct Place(usize);
