//! Filling a room from left to right.
//!
//! Entries are written before it is known whether they are kept, and short runs are copied with some
//! of what follows them. Later entries overwrite the excess, and no write leaves the room.

use std::ops::Range;

use quesadilla_formats::Index;
use quesadilla_formats::runtime::{ArrayRef, Lane};

use crate::lanes::room::{Room, Slots};
use crate::lanes::tuning::STRIDE;
use crate::sort::CHANGED;

/// The entries of a source, as many in each array. Its values have the element of the room that made it.
pub(super) struct Entries<'a, W, const N: usize> {
    crd: &'a [W],
    values: &'a [Lane<N>],
}

impl Room<'_> {
    /// A source of entries for this room. Panics unless its `values` have the room's element.
    #[inline(always)]
    pub(super) fn source<'a, W, const N: usize>(
        &self,
        crd: &'a [W],
        values: ArrayRef<'a>,
    ) -> Entries<'a, W, N> {
        assert!(values.element() == self.values.element());
        Entries { crd, values: &values.lanes()[..crd.len()] }
    }

    /// Has `fill` append the entries of each of these `lanes`, from the room's own sources.
    #[inline(always)]
    pub(super) fn append<W: Index, const N: usize, Each>(
        &mut self,
        lanes: impl ExactSizeIterator<Item = Each>,
        mut fill: impl FnMut(Each, &mut Writer<W, N>),
    ) {
        let mut writer = Writer { slots: self.slots(), len: 0 };
        let first = self.next;
        self.ends.extend(lanes.map(
            #[inline(always)]
            |lane| {
                fill(lane, &mut writer);
                W::of_usize(first + writer.len)
            },
        ));
        // SAFETY: the writer's invariant.
        unsafe { self.advance(writer.len) };
    }
}

/// Appends entries to a [`Room`]. It panics rather than pass its end.
//
// Invariant: the first `len` of the slots hold entries.
pub(super) struct Writer<W, const N: usize> {
    slots: Slots<W, N>,
    len: usize,
}

impl<W: Index, const N: usize> Writer<W, N> {
    /// Appends a `run` of a `source`, with an `offset` added to its coordinates.
    #[inline(always)]
    pub(super) fn copy(&mut self, source: &Entries<'_, W, N>, run: Range<usize>, offset: usize) {
        let len = run.end.wrapping_sub(run.start);
        let reach = 2 * STRIDE;
        let has_reach = self.len + reach <= self.slots.len
            && run.start < source.crd.len().saturating_sub(reach);
        if len <= reach && has_reach {
            // SAFETY: the source and the room both have two strides more.
            unsafe {
                self.stride(source, run.start, self.len, offset);
                if len > STRIDE {
                    self.stride(source, run.start + STRIDE, self.len + STRIDE, offset);
                }
            }
        } else {
            copy_exactly(self.slots, self.len, source.crd, source.values, run, offset);
        }
        self.len += len;
    }

    /// [`Writer::copy`], where many runs have just one entry, as those of a diagonal do.
    #[inline(always)]
    pub(super) fn copy_short(
        &mut self,
        source: &Entries<'_, W, N>,
        run: Range<usize>,
        offset: usize,
    ) {
        if run.len() == 1 {
            self.filter(source, run, |_, coord| (coord + offset, true));
        } else {
            self.copy(source, run, offset);
        }
    }

    /// Copies [`STRIDE`] entries `from` this position of the `source`, `to` this one of the room.
    ///
    /// # Safety
    /// Both have so many there.
    #[inline(always)]
    unsafe fn stride(&self, source: &Entries<'_, W, N>, from: usize, to: usize, offset: usize) {
        let Slots { crd, values, sources, .. } = self.slots;
        let shifted = |coord: W| W::of_usize(coord.as_usize().wrapping_add(offset));
        // SAFETY: the caller's promise.
        unsafe {
            let coords = source.crd.as_ptr().add(from).cast::<[W; STRIDE]>().read();
            crd.add(to).cast::<[W; STRIDE]>().write(coords.map(shifted));
            values.add(to).copy_from_nonoverlapping(source.values.as_ptr().add(from), STRIDE);
            if !sources.is_null() {
                let positions = std::array::from_fn(|at| W::of_usize(from + at));
                sources.add(to).cast::<[W; STRIDE]>().write(positions);
            }
        }
    }

    /// Appends those entries in a `run` of a `source` that `choose` keeps. It sees the position and the
    /// coordinate of each, and gives its new coordinate.
    #[inline(always)]
    pub(super) fn filter(
        &mut self,
        source: &Entries<'_, W, N>,
        run: Range<usize>,
        choose: impl Fn(usize, usize) -> (usize, bool),
    ) {
        let entries = source.crd[run.clone()].iter().zip(&source.values[run.clone()]);
        for (position, (coord, &value)) in run.zip(entries) {
            let (coord, is_kept) = choose(position, coord.as_usize());
            if self.len < self.slots.len {
                // SAFETY: the slot is in the room.
                unsafe { self.slots.put(self.len, coord, value, position) };
                self.len += usize::from(is_kept);
            } else {
                assert!(!is_kept, "{CHANGED}");
            }
        }
    }
}

/// [`Writer::copy`] for a run that is long, or near an end, `to` this place among the `slots`.
#[inline(always)]
fn copy_exactly<W: Index, const N: usize>(
    slots: Slots<W, N>,
    to: usize,
    crd: &[W],
    values: &[Lane<N>],
    run: Range<usize>,
    offset: usize,
) {
    let coords = &crd[run.clone()];
    assert!(coords.len() <= slots.len - to, "{CHANGED}");
    // SAFETY: they fit, by the assertion.
    unsafe {
        for (at, coord) in coords.iter().enumerate() {
            slots.crd.add(to + at).write(W::of_usize(coord.as_usize().wrapping_add(offset)));
        }
        let values = &values[run.clone()];
        slots.values.add(to).copy_from_nonoverlapping(values.as_ptr(), values.len());
        if !slots.sources.is_null() {
            for (at, from) in run.enumerate() {
                slots.sources.add(to + at).write(W::of_usize(from));
            }
        }
    }
}
