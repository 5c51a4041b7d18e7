//! The inner loops: each entry to the next place of its lane.
//!
//! Every write is checked against the end of the room. Afterwards each cursor must be where its lane
//! was counted to end. Only then has every place been written, whatever the input did meanwhile.

use std::ops::Range;

use quesadilla_formats::runtime::{ArrayRef, Fallible, Lane, memory, simd};
use quesadilla_formats::{Index, by_lane, by_width};

use super::input::Input;
use crate::lanes::room::{Room, Slots};
use crate::lanes::tuning::PLACE_LOOKAHEAD;
use crate::sort::CHANGED;

/// For each of some lanes, its count and later the place of its next entry. Entries for any other lane
/// are passed over.
#[derive(Default)]
pub(super) struct Cursors<W> {
    first: usize,
    cells: Vec<W>,
    /// The sum of the counts.
    entries: usize,
    /// Whether the places lie so far apart that each is fetched ahead.
    pub fetches_ahead: bool,
}

impl<W: Index> Cursors<W> {
    #[inline]
    pub(super) fn new(lanes: Range<usize>) -> Fallible<Self> {
        let cells = memory::filled(lanes.len(), W::default())?;
        Ok(Self { first: lanes.start, cells, entries: 0, fetches_ahead: false })
    }

    pub(super) fn lanes(&self) -> Range<usize> {
        self.first..self.first + self.cells.len()
    }

    pub(super) fn entries(&self) -> usize {
        self.entries
    }

    /// Counts entries that have these `lanes`.
    #[inline]
    pub(super) fn count(&mut self, lanes: ArrayRef<'_>) {
        let passed =
            by_width!(lanes.element(), K => count(&mut self.cells, self.first, lanes.words::<K>()));
        self.entries += lanes.len() - passed;
    }

    /// Fills a `room` with the entries that were counted, from these `blocks` of units in their order.
    #[inline(always)]
    pub(super) fn scatter(
        &mut self,
        input: Input<'_, W>,
        values: ArrayRef<'_>,
        blocks: impl Iterator<Item = Range<usize>>,
        room: &mut Room<'_>,
    ) {
        let start = room.next;
        let mut len = 0;
        room.ends.extend(self.cells.iter_mut().map(|count| {
            len += std::mem::replace(count, W::of_usize(len)).as_usize();
            W::of_usize(start + len)
        }));
        assert!(
            len <= W::LIMIT
                && len == room.crd.vacant()
                && values.element() == room.values.element()
        );
        for units in blocks {
            by_lane!(values.element(), N => {
                let sender = Sender { cursors: &mut self.cells, first: self.first, slots: room.slots::<W, N>() };
                sender.send_all(input, units, values.lanes(), self.fetches_ahead);
            });
        }
        let written = room.ends.written().words::<W>();
        let ends = &written[written.len() - self.cells.len()..];
        let difference = |(cursor, end): (&W, &W)| (start + cursor.as_usize()) ^ end.as_usize();
        let differences = self.cells.iter().zip(ends).map(difference);
        assert!(differences.fold(0, |all, bits| all | bits) == 0, "{CHANGED}");
        // SAFETY: each cursor has gone from the start of its lane to the end, and a place is written
        // whenever a cursor passes it. The lanes cover the first `len` places.
        unsafe { room.advance(len) };
    }
}

/// Counts each of the `lanes` that has one of the `counts`, which are for those from `first` on. Gives
/// the number of the others.
#[inline(never)]
pub(super) fn count<W: Index, K: Index>(counts: &mut [W], first: usize, lanes: &[K]) -> usize {
    #[inline(always)]
    fn from<W: Index, K: Index>(counts: &mut [W], first: usize, lanes: &[K]) -> usize {
        let mut passed = 0;
        let mut add = |lane: &K| match counts.get_mut(lane.as_usize().wrapping_sub(first)) {
            Some(count) => *count = W::of_usize(count.as_usize() + 1),
            None => passed += 1,
        };
        let (fours, rest) = lanes.as_chunks::<4>();
        fours.iter().for_each(|four| four.iter().for_each(&mut add));
        rest.iter().for_each(add);
        passed
    }
    // The loop is so short that it shows if it need not subtract.
    if first == 0 { from(counts, 0, lanes) } else { from(counts, first, lanes) }
}

/// The cursors of the lanes from `first` on, and the slots that they point to. Its loops are out of line,
/// so that it stays in registers.
pub(super) struct Sender<'a, W, const N: usize> {
    pub cursors: &'a mut [W],
    pub first: usize,
    pub slots: Slots<W, N>,
}

impl<W: Index, const N: usize> Sender<'_, W, N> {
    #[inline(always)]
    fn send_all(
        self,
        input: Input<'_, W>,
        units: Range<usize>,
        values: &[Lane<N>],
        fetches_ahead: bool,
    ) {
        match input {
            Input::Transposed { pos, crd, .. } => self.transposed(pos, crd, values, units),
            Input::Columns { lanes, coords } => {
                self.columns(lanes, coords, values, units, fetches_ahead)
            }
            Input::Staged(staged) if !staged.shares_values => {
                self.columns(&staged.lanes, &staged.coords, values, units, fetches_ahead);
            }
            Input::Staged(staged) => self.twice(&staged.lanes, &staged.coords, values, units),
        }
    }

    /// Sends one entry, which comes `from` this position of the input.
    #[inline(always)]
    fn send(&mut self, lane: usize, coord: usize, value: Lane<N>, from: usize) {
        let Some(cursor) = self.cursors.get_mut(lane.wrapping_sub(self.first)) else { return };
        let place = cursor.as_usize();
        assert!(place < self.slots.len, "{CHANGED}");
        *cursor = W::of_usize(place + 1);
        // SAFETY: the place is in bounds, by the assertion.
        unsafe { self.slots.put(place, coord, value, from) };
    }

    #[inline(never)]
    pub(super) fn transposed(self, pos: &[W], crd: &[W], values: &[Lane<N>], outers: Range<usize>) {
        // The most common case gets a loop that knows its constants.
        if self.first == 0 && self.slots.sources.is_null() {
            let slots = Slots { sources: std::ptr::null_mut(), ..self.slots };
            return Self { first: 0, slots, ..self }.send_lanes(pos, crd, values, outers);
        }
        self.send_lanes(pos, crd, values, outers);
    }

    #[inline(always)]
    fn send_lanes(mut self, pos: &[W], crd: &[W], values: &[Lane<N>], outers: Range<usize>) {
        let values = &values[..crd.len()];
        let mut from = pos[outers.start].as_usize();
        for (outer, end) in (outers.start..).zip(&pos[outers.start + 1..=outers.end]) {
            let end = end.as_usize().min(crd.len());
            while from < end {
                self.send(crd[from].as_usize(), outer, values[from], from);
                from += 1;
            }
        }
    }

    #[inline(never)]
    fn columns<K: Index>(
        mut self,
        lanes: &[K],
        coords: &[K],
        values: &[Lane<N>],
        entries: Range<usize>,
        fetches_ahead: bool,
    ) {
        let lanes = &lanes[..entries.end];
        let coords = &coords[..entries.end];
        let values = &values[..entries.end];
        let mut from = entries.start;
        while fetches_ahead && from + PLACE_LOOKAHEAD < lanes.len() {
            let later = lanes[from + PLACE_LOOKAHEAD].as_usize();
            if let Some(place) = self.cursors.get(later.wrapping_sub(self.first)) {
                simd::prefetch(self.slots.crd.wrapping_add(place.as_usize()).addr());
                simd::prefetch(self.slots.values.wrapping_add(place.as_usize()).addr());
            }
            self.send(lanes[from].as_usize(), coords[from].as_usize(), values[from], from);
            from += 1;
        }
        for from in from..entries.end {
            self.send(lanes[from].as_usize(), coords[from].as_usize(), values[from], from);
        }
    }

    /// [`Sender::columns`], where two entries in a row share each value.
    #[inline(never)]
    fn twice(mut self, lanes: &[u32], coords: &[u32], values: &[Lane<N>], entries: Range<usize>) {
        for at in entries {
            self.send(lanes[at] as usize, coords[at] as usize, values[at / 2], at / 2);
        }
    }
}
