//! What is scattered.

use std::ops::Range;

use quesadilla_formats::Index;
use quesadilla_formats::layouts::{Span, pos};
use quesadilla_formats::runtime::{ArrayRef, Exec};

use super::staged::Staged;

/// Entries that each go to a lane. They are read in *units*: the lanes of a matrix, or single entries.
#[derive(Clone, Copy)]
pub(super) enum Input<'a, W> {
    /// Raw ones, which may be out of bounds.
    Columns { lanes: &'a [W], coords: &'a [W] },
    /// Those of a matrix, each of which exchanges its two indices. The arrays may not be `checked` yet.
    Transposed { pos: &'a [W], crd: &'a [W], checked: bool },
    /// Those of a matrix, under any other rule.
    Staged(&'a Staged),
}

impl<'a, W: Index> Input<'a, W> {
    #[inline]
    pub(super) fn units(self) -> usize {
        match self {
            Self::Transposed { pos, .. } => pos.len() - 1,
            _ => self.entries(),
        }
    }

    #[inline]
    pub(super) fn entries(self) -> usize {
        match self {
            Self::Columns { lanes, .. } | Self::Transposed { crd: lanes, .. } => lanes.len(),
            Self::Staged(staged) => staged.lanes.len(),
        }
    }

    /// The lane of each entry of some sound `units`.
    #[inline]
    pub(super) fn lanes(self, units: Range<usize>) -> ArrayRef<'a> {
        match self {
            Self::Columns { lanes, .. } => ArrayRef::of(&lanes[units]),
            Self::Transposed { pos, crd, .. } => {
                ArrayRef::of(&crd[pos[units.start].as_usize()..pos[units.end].as_usize()])
            }
            Self::Staged(staged) => ArrayRef::of(&staged.lanes[units]),
        }
    }

    /// Whether it is a matrix that may break the rules of its layout.
    #[inline]
    pub(super) fn needs_check(self) -> bool {
        matches!(self, Self::Transposed { checked: false, .. })
    }

    /// The least range of lanes that takes the entries of some `units`, if those are sound and none is
    /// dropped.
    pub(super) fn span(
        self,
        units: Range<usize>,
        lanes: usize,
        exec: Exec,
    ) -> Option<Range<usize>> {
        if let Self::Transposed { pos, crd, checked: false } = self
            && !pos::are_lanes(pos, crd, units.clone(), exec)
        {
            return None;
        }
        let stored = self.lanes(units);
        let span = if stored.is_empty() { 0..0 } else { Span::of(stored, exec).range() };
        // An index of all ones has no end after it.
        (span.end <= lanes && span.end < usize::MAX).then_some(span)
    }

    /// Whether so many entries are all that it should have, if they are what a count found.
    #[inline]
    pub(super) fn is_whole(self, counted: usize) -> bool {
        matches!(self, Self::Staged(_)) || counted == self.entries()
    }
}
