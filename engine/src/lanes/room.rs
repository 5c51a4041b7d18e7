//! The arrays of a result, and the part of them that one task fills.

use quesadilla_formats::Index;
use quesadilla_formats::layouts::{AnyTensor, Outline, Pattern};
use quesadilla_formats::runtime::{Array, Element, Fallible, Filler, Lane, Refused, Unfilled};

use super::tuning::SPARE_ROOM;
use crate::check::check_sizes;
use crate::error::Error;
use crate::memory::Memory;

/// A compressed matrix that is yet to be built.
pub(super) struct Output<'o, 'm> {
    /// Its entry count is set when it is built.
    pub outline: Outline,
    /// The element of its values, which is a lane.
    pub value: Element,
    pub memory: &'o mut Memory<'m>,
    /// Takes the position in the input of each entry, if a map is wanted.
    pub sources: Option<&'o mut Array<'static>>,
}

impl Output<'_, '_> {
    /// The bytes of the coordinates and values of so many `entries`.
    #[inline]
    pub(super) fn bytes(&self, entries: usize) -> usize {
        entries.saturating_mul(self.outline.index.element.size() + self.value.size())
    }

    /// Has `fill` write a matrix of so many `entries`. It may leave the end of its room unused.
    #[inline(always)]
    pub(super) fn build(
        self,
        entries: usize,
        fill: impl FnOnce(&mut Room<'_>) -> Fallible,
    ) -> Result<AnyTensor<'static>, Error> {
        let Self { mut outline, value, memory, sources: map } = self;
        let element = outline.index.element;
        check_sizes(outline.index, &[], entries)?;
        outline.entries = entries;
        let too_long = Refused::new(usize::MAX, element.size());
        let ends = outline.axes.len(0).checked_add(1).ok_or(too_long)?;
        let mut stock = memory.stock(&outline)?;
        let mut pos = stock.take_column(0, element, ends)?;
        let mut crd = stock.take_column(1, element, entries)?;
        let mut values = stock.take(value, entries)?;
        let mut sources = map.is_some().then(|| Unfilled::new(element, entries)).transpose()?;

        let mut room = Room {
            ends: pos.filler(),
            next: 0,
            crd: crd.filler(),
            values: values.filler(),
            sources: sources.as_mut().map(Unfilled::filler),
        };
        room.ends.repeat(0, 1);
        fill(&mut room)?;
        room.give_up();

        if let (Some(map), Some(sources)) = (map, sources) {
            *map = finished(sources);
        }
        let values = finished(values);
        outline.entries = values.len();
        let pattern = Pattern::compressed(outline, vec![pos.finish(), finished(crd)]);
        Ok(AnyTensor { pattern, values })
    }
}

#[inline(always)]
fn finished(array: Unfilled) -> Array<'static> {
    let room = array.len();
    let mut array = array.finish();
    if array.len() < room / SPARE_ROOM {
        array.shrink(array.len());
    }
    array
}

/// The slots of some consecutive lanes in each array of a matrix.
pub(super) struct Room<'a> {
    /// Takes the position at which each lane ends.
    pub ends: Filler<'a>,
    /// The position in the matrix of the next entry.
    pub next: usize,
    pub crd: Filler<'a>,
    pub values: Filler<'a>,
    pub sources: Option<Filler<'a>>,
}

impl Room<'_> {
    /// Hands the next so many `lanes` and `entries` to a room of their own.
    pub(super) fn split_off(&mut self, lanes: usize, entries: usize) -> Self {
        self.next += entries;
        Self {
            ends: self.ends.split_off(lanes),
            next: self.next - entries,
            crd: self.crd.split_off(entries),
            values: self.values.split_off(entries),
            sources: self.sources.as_mut().map(|sources| sources.split_off(entries)),
        }
    }

    /// The vacant slots of the entries, whose values have `N` bytes.
    #[inline(always)]
    pub(super) fn slots<W: Index, const N: usize>(&mut self) -> Slots<W, N> {
        let len = self.crd.vacant();
        let index = Element::integer::<W>();
        assert!(self.crd.element() == index && self.values.element().size() == N);
        assert!(self.values.vacant() == len);
        Slots {
            crd: self.crd.as_mut_ptr().cast(),
            values: self.values.as_mut_ptr().cast(),
            sources: self.sources.as_mut().map_or(std::ptr::null_mut(), |sources| {
                assert!(sources.element() == index && sources.vacant() == len);
                sources.as_mut_ptr().cast()
            }),
            len,
        }
    }

    /// Takes the next so many `entries` as filled.
    ///
    /// # Safety
    /// Each of their [`Slots`] has been written, with a whole value that has the room's element.
    #[inline(always)]
    pub(super) unsafe fn advance(&mut self, entries: usize) {
        self.next += entries;
        for filler in [&mut self.crd, &mut self.values].into_iter().chain(&mut self.sources) {
            // SAFETY: the caller's promise.
            unsafe { filler.advance(entries) };
        }
    }

    /// Ends the matrix after the entries that it has.
    #[inline(always)]
    fn give_up(self) {
        assert!(self.ends.vacant() == 0, "every lane has been filled");
        self.ends.give_up();
        self.crd.give_up();
        self.values.give_up();
        if let Some(sources) = self.sources {
            sources.give_up();
        }
    }
}

/// The vacant slots of a [`Room`], for as long as that is left alone. Each array has `len` of them.
#[derive(Clone, Copy)]
pub(super) struct Slots<W, const N: usize> {
    pub crd: *mut W,
    pub values: *mut Lane<N>,
    /// It is null unless a map is wanted.
    pub sources: *mut W,
    pub len: usize,
}

impl<W: Index, const N: usize> Slots<W, N> {
    /// Writes the entry that comes `from` this position of the input.
    ///
    /// # Safety
    /// The `place` is below `len`.
    #[inline(always)]
    pub(super) unsafe fn put(self, place: usize, coord: usize, value: Lane<N>, from: usize) {
        // SAFETY: the caller's promise.
        unsafe {
            self.crd.add(place).write(W::of_usize(coord));
            self.values.add(place).write(value);
            if !self.sources.is_null() {
                self.sources.add(place).write(W::of_usize(from));
            }
        }
    }
}
