//! The least and the greatest of some coordinates.

use quesadilla_formats::runtime::{ArrayRef, Isa};
use quesadilla_formats::{by_width, vectorised};

#[derive(Clone, Copy)]
pub(super) struct Extremes {
    pub least: usize,
    pub greatest: usize,
}

impl Extremes {
    /// Those of no coordinates.
    pub(super) const NONE: Self = Self { least: usize::MAX, greatest: 0 };

    pub(super) fn of(coords: ArrayRef<'_>) -> Self {
        by_width!(coords.element(), W => vectorised!(Isa::widest(), {
            let mut least = W::MAX;
            let mut greatest = 0;
            for &coord in coords.words::<W>() {
                least = least.min(coord);
                greatest = greatest.max(coord);
            }
            Self { least: least as usize, greatest: greatest as usize }
        }))
    }

    /// Those of two sets of coordinates together.
    pub(super) fn union(self, other: Self) -> Self {
        Self { least: self.least.min(other.least), greatest: self.greatest.max(other.greatest) }
    }

    /// The bytes that tell apart the coordinates between them: 1, 2, 4 or 8.
    pub(super) fn width(self) -> usize {
        let bits = usize::BITS - (self.greatest - self.least).leading_zeros();
        (bits.div_ceil(8) as usize).next_power_of_two()
    }
}
