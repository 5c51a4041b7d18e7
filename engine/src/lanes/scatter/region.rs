//! The inner loops of the scatter: each entry to the next place of its lane.
//!
//! Every write is checked against the end of the owner's share. Afterwards each cursor must be where
//! its lane was counted to end. Only then has every place been written, whatever the input did meanwhile.

use std::ops::Range;

use quesadilla_formats::runtime::{ArrayRef, Byte, Element, Lane, simd};
use quesadilla_formats::{Index, by_lane};

use super::Share;
use super::input::Move;
use crate::sort::CHANGED;

/// One owner's lanes, while they are being filled.
pub(super) struct Region<'a, W> {
    /// The place of the next entry of each lane from `first` on.
    cursors: &'a mut [W],
    first: usize,
    /// Both have `len` places.
    crd: *mut W,
    values: *mut Byte,
    len: usize,
    value: Element,
    /// How many bytes after each write to fetch.
    lead: usize,
}

impl<W: Index> Region<'_, W> {
    /// Has `work` fill a `share` whose lanes, from `first` on, have these `counts`.
    pub(super) fn fill(
        share: &mut Share<'_>,
        first: usize,
        counts: &mut [W],
        lead: usize,
        work: &mut dyn FnMut(&mut Region<'_, W>),
    ) {
        let start = share.first;
        let mut len = 0;
        share.ends.extend(counts.iter_mut().map(|count| {
            len += std::mem::replace(count, W::of_usize(len)).as_usize();
            W::of_usize(start + len)
        }));
        assert!(len <= W::LIMIT && len <= share.crd.vacant() && len <= share.values.vacant());
        assert!(share.crd.element() == Element::integer::<W>());
        work(&mut Region {
            cursors: counts,
            first,
            crd: share.crd.as_mut_ptr().cast(),
            values: share.values.as_mut_ptr(),
            len,
            value: share.values.element(),
            lead,
        });
        let written = share.ends.written().words::<W>();
        let ends = &written[written.len() - counts.len()..];
        let is_there = |(cursor, end): (&W, &W)| W::of_usize(start + cursor.as_usize()) == *end;
        assert!(counts.iter().zip(ends).fold(true, |all, pair| all & is_there(pair)), "{CHANGED}");
        // SAFETY: each cursor has gone from the start of its lane to the end, and a place is written
        // whenever a cursor passes it. The lanes cover the first `len` places.
        unsafe {
            share.crd.advance(len);
            share.values.advance(len);
        }
    }

    /// Sends raw entries.
    pub(super) fn send_columns(&mut self, lanes: &[W], coords: &[W], values: ArrayRef<'_>) {
        by_lane!(self.value, N => self.typed::<N>(values).columns(lanes, coords, values.lanes()));
    }

    /// Sends each entry in the lanes `outers` of a matrix to the lane that is its coordinate.
    pub(super) fn send_lanes(&mut self, pos: &[W], crd: &[W], values: ArrayRef<'_>, outers: Range<usize>) {
        by_lane!(self.value, N => self.typed::<N>(values).lanes(pos, crd, values.lanes(), outers));
    }

    /// Makes some `moves`, which take these `values`.
    pub(super) fn send_moves(&mut self, moves: &[Move<W>], values: ArrayRef<'_>) {
        by_lane!(self.value, N => self.typed::<N>(values).moves(moves, values.lanes()));
    }

    /// The sender of values like these.
    #[inline(always)]
    fn typed<const N: usize>(&mut self, values: ArrayRef<'_>) -> Sender<'_, W, N> {
        assert!(values.element() == self.value && self.value.size() == N);
        let Self { first, crd, values, len, lead, .. } = *self;
        Sender { cursors: self.cursors, first, crd, values: values.cast(), len, lead }
    }
}

/// A [`Region`] whose values have `N` bytes. Its loops are out of line, so that it stays in registers.
struct Sender<'a, W, const N: usize> {
    cursors: &'a mut [W],
    first: usize,
    crd: *mut W,
    values: *mut Lane<N>,
    len: usize,
    lead: usize,
}

impl<W: Index, const N: usize> Sender<'_, W, N> {
    #[inline(always)]
    fn send(&mut self, lane: W, coord: W, value: Lane<N>) {
        let cursor = &mut self.cursors[lane.as_usize().wrapping_sub(self.first)];
        let place = cursor.as_usize();
        assert!(place < self.len, "{CHANGED}");
        *cursor = W::of_usize(place + 1);
        // SAFETY: the place is in bounds, by the assertion.
        unsafe {
            self.crd.add(place).write(coord);
            self.values.add(place).write(value);
        }
    }

    /// Asks for the memory that comes some way after the next place of a `lane`.
    #[inline(always)]
    fn fetch_ahead(&self, lane: W) {
        if let Some(place) = self.cursors.get(lane.as_usize().wrapping_sub(self.first)) {
            simd::prefetch(self.crd.wrapping_add(place.as_usize()).addr() + self.lead);
            simd::prefetch(self.values.wrapping_add(place.as_usize()).addr() + self.lead);
        }
    }

    #[inline(never)]
    fn columns(mut self, lanes: &[W], coords: &[W], values: &[Lane<N>]) {
        for ((&lane, &coord), &value) in lanes.iter().zip(coords).zip(values) {
            self.send(lane, coord, value);
        }
    }

    #[inline(never)]
    fn lanes(mut self, pos: &[W], crd: &[W], values: &[Lane<N>], outers: Range<usize>) {
        let values = &values[..crd.len()];
        let mut at = pos[outers.start].as_usize();
        for (outer, end) in outers.clone().zip(&pos[outers.start + 1..]) {
            let end = end.as_usize().min(crd.len());
            while at < end {
                self.send(crd[at], W::of_usize(outer), values[at]);
                at += 1;
            }
            // The last entry of a lane is the one that breaks new ground.
            if self.lead > 0 && end > 0 {
                self.fetch_ahead(crd[end - 1]);
            }
        }
    }

    #[inline(never)]
    fn moves(mut self, moves: &[Move<W>], values: &[Lane<N>]) {
        for &Move { lane, coord, from } in moves {
            self.send(lane, coord, values[from]);
        }
    }
}
