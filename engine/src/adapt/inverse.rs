//! A list of indices, looked up from the other end: where does it name this coordinate?

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::FixedState;
use quesadilla_formats::runtime::{Array, ArrayRef, Element, Fallible, Filler, Isa, marks, memory};
use quesadilla_formats::{by_width, vectorised};

use crate::tuning::CELLS_PER_LOOKUP;

/// The places at which a list of indices names each coordinate of an extent.
///
/// It has a cell for each coordinate. If those are many more than the work at hand, it is a hash
/// table instead, so that its size follows the list and not the axis.
pub(crate) struct Inverse<'a> {
    indices: &'a [usize],
    extent: Range<usize>,
    hashed: bool,
    /// The first place of each coordinate, plus 1, or else 0.
    cells: Array<'static>,
    /// A mark for each coordinate of the extent that has a place, unless it is hashed. They stay in a
    /// nearer cache than the cells.
    marks: Vec<u64>,
    /// As a cell, the next place with the index of each, and how many such places follow, unless
    /// no index is repeated.
    next: Vec<(usize, usize)>,
    /// How many coordinates of the extent are named.
    named: usize,
}

impl<'a> Inverse<'a> {
    /// The inverse of `indices`, for so many `lookups` of coordinates in `extent`. Its places have
    /// the `element` of those coordinates.
    pub(crate) fn new(
        indices: &'a [usize],
        extent: Range<usize>,
        lookups: usize,
        element: Element,
    ) -> Fallible<Self> {
        let hashed = extent.len() / CELLS_PER_LOOKUP > lookups + indices.len();
        let len = if hashed { (2 * indices.len() + 1).next_power_of_two() } else { extent.len() };
        let cells = Array::zeroed(element, len)?;
        let marks = memory::filled(if hashed { 0 } else { len.div_ceil(64) }, 0)?;
        let mut inverse =
            Self { indices, extent, hashed, cells, marks, next: Vec::new(), named: 0 };
        for (place, index) in indices.iter().enumerate().rev() {
            if !inverse.extent.contains(index) {
                continue;
            }
            let cell = inverse.cell(*index);
            let mut is_new = false;
            if let Some(word) = inverse.marks.get_mut(cell / 64) {
                is_new = *word >> (cell % 64) & 1 == 0;
                *word |= 1 << (cell % 64);
            }
            // A cell that is only written costs no wait for memory.
            let later = by_width!(element, W => {
                let cell = &mut inverse.cells.as_mut().words::<W>()[cell];
                let later = if is_new { 0 } else { *cell as usize };
                *cell = place as W + 1;
                later
            });
            if later == 0 {
                inverse.named += 1;
            } else {
                let next = memory::at_least(&mut inverse.next, indices.len())?;
                next[place] = (later, next[later - 1].1 + 1);
            }
        }
        Ok(inverse)
    }

    /// The list.
    pub(crate) fn indices(&self) -> &'a [usize] {
        self.indices
    }

    /// Whether some coordinate has no place.
    pub(crate) fn drops(&self) -> bool {
        self.named < self.extent.len()
    }

    /// Whether some coordinate has several.
    pub(crate) fn repeats(&self) -> bool {
        !self.next.is_empty()
    }

    /// The cell of `coord`, which in a hash table may be a vacant one.
    #[inline]
    fn cell(&self, coord: usize) -> usize {
        if self.hashed { self.probe(coord) } else { coord - self.extent.start }
    }

    #[inline(never)]
    fn probe(&self, coord: usize) -> usize {
        let cells = self.cells.as_ref();
        let mut cell = FixedState::default().hash_one(coord) as usize;
        loop {
            cell = cell.wrapping_add(1) & (cells.len() - 1);
            if cells.index(cell).checked_sub(1).is_none_or(|place| self.indices[place] == coord) {
                return cell;
            }
        }
    }

    /// The first place of `coord`.
    #[inline]
    pub(crate) fn first(&self, coord: usize) -> Option<usize> {
        self.cells.as_ref().index(self.cell(coord)).checked_sub(1)
    }

    /// The next place with the same index as this one. Some index must repeat.
    #[inline]
    pub(crate) fn after(&self, place: usize) -> Option<usize> {
        self.next[place].0.checked_sub(1)
    }

    /// How many places `coord` has. Some index must repeat.
    #[inline]
    pub(crate) fn count(&self, coord: usize) -> usize {
        self.first(coord).map_or(0, |place| self.next[place].1 + 1)
    }

    /// Clears the mark in `words` of each of `coords` that has no place.
    pub(crate) fn keep_named(&self, coords: ArrayRef<'_>, words: &mut [u64], isa: Isa) {
        let named = &self.marks[..];
        let first = self.extent.start;
        by_width!(coords.element(), W => vectorised!(isa, {
            for (word, coords) in words.iter_mut().zip(coords.words::<W>().chunks(64)) {
                let coords = coords.iter().map(|&coord| coord as usize);
                *word &= match self.hashed {
                    true => marks::of(coords, |coord| self.first(coord).is_some()),
                    false => coords.map(|coord| coord - first).rfold(0, |word, cell| {
                        2 * word + (named[cell / 64] >> (cell % 64) & 1)
                    }),
                };
            }
        }));
    }

    /// Appends the first place of each of `coords`, or all ones for one that has none.
    pub(crate) fn renumber(&self, coords: ArrayRef<'_>, out: &mut Filler<'_>) {
        if self.hashed {
            for at in 0..coords.len() {
                out.repeat(self.first(coords.index(at)).unwrap_or(usize::MAX), 1);
            }
            return;
        }
        by_width!(coords.element(), W => {
            let cells = self.cells.words::<W>();
            let first = self.extent.start;
            out.extend(coords.words::<W>().iter().map(|&coord| cells[coord as usize - first].wrapping_sub(1)));
        });
    }
}
