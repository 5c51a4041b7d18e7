//! How the keys that are sorted relate to the file's coordinates.

use std::ops::Range;

use quesadilla_engine::plan::order;

use crate::disk::batch::Batch;
use crate::disk::extremes::Extremes;
use crate::listing::{coords, show_coords};

/// A key has an entry's coordinates by level. They are as a text spells them, since its bases are
/// known only at its end. In a symmetric matrix it has a third level, which is 1 for a mirror image.
pub(super) struct Spelling {
    /// The axis of the file at each level.
    pub levels: Vec<usize>,
    /// For each axis of the file, what its coordinates must lose to be zero-based.
    pub shifts: Vec<usize>,
}

impl Spelling {
    pub(super) fn has_mirror_level(&self) -> bool {
        self.levels.len() > self.shifts.len()
    }

    /// The zero-based extent of each level of the tensor, given the `extremes` of the keys.
    pub(super) fn extents(&self, extremes: &[Extremes]) -> Vec<Range<usize>> {
        let extent = |level: usize| {
            let shift = self.shifts[self.levels[level]];
            extremes[level].least - shift..extremes[level].greatest - shift + 1
        };
        (0..self.shifts.len()).map(extent).collect()
    }

    /// Makes the keys of `block` zero-based.
    pub(super) fn shift(&self, block: &mut Batch) {
        for (column, &axis) in block.arrays.iter_mut().zip(&self.levels) {
            if self.shifts.get(axis) == Some(&1) {
                coords::decrement(column);
            }
        }
    }

    /// The coordinates of the entry with this `key`, as a file with these `bases` has them.
    pub(super) fn show(&self, key: &[usize], bases: &[usize]) -> String {
        let mut coords = order::picked(key, &order::inverse(&self.levels));
        if self.has_mirror_level() && coords.pop() == Some(1) {
            coords.reverse();
        }
        show_coords(coords.iter().zip(&self.shifts).map(|(coord, shift)| coord - shift), bases)
    }
}
