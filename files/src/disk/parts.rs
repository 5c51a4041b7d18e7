//! The parts of a file that outgrew memory, as columns by level.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use quesadilla_formats::runtime::{Array, ArrayRef, memory};

use super::batch::Columns;
use super::runs::Recode;
use crate::listing::Listing;
use crate::listing::overflow::{Overflow, Take};
use crate::values::arrays::widen;
use crate::{Budget, ReadOptions, Result, Symmetry, ValueType};

/// Lends `work` the columns of a `part`, whose level `l` has the axis `levels[l]`.
///
/// An entry of a symmetric matrix has a third level, which is 1 if it is a mirror image. So an image
/// is never merged with an entry that the file has itself, and such a pair can be refused.
pub(super) fn with_columns(
    part: &Listing,
    levels: &[usize],
    work: &mut dyn FnMut(&Columns<'_>) -> Result<()>,
) -> Result<()> {
    let mut images = Vec::<u32>::new();
    if part.report.symmetry != Symmetry::General {
        images = memory::filled(part.len(), 0)?;
        images[part.line_map.first_mirror_image().unwrap_or(part.len())..].fill(1);
    }
    let column = |axis: usize| part.columns.get(axis).map_or(ArrayRef::of(&images), Array::as_ref);
    work(&Vec::from_iter(levels.iter().map(|&axis| column(axis)).chain([part.values.as_ref()])))
}

/// What values of a text undergo when a later one needs another type.
pub(super) fn widening(from: ValueType, to: ValueType) -> Recode {
    Arc::new(move |values| widen(values.words(), from, to))
}

/// The first of some `entries` that differs from a `key` in its levels.
pub(super) fn first_other(columns: &Columns<'_>, entries: Range<usize>, key: &[usize]) -> usize {
    let is_same = |at| columns.iter().zip(key).all(|(column, &coord)| column.index(at) == coord);
    entries.clone().find(|&at| !is_same(at)).unwrap_or(entries.end)
}

/// A file that can be read again.
pub(super) struct Reread {
    pub path: PathBuf,
    pub options: ReadOptions,
}

impl Reread {
    /// Hands `take` every entry, a part at a time. `None` leaves the values as they are parsed.
    pub(super) fn run(
        &self,
        budget: &Budget,
        ty: Option<ValueType>,
        take: &mut Take<'_>,
    ) -> Result<Listing> {
        self.options.open(&self.path)?.list(&mut Overflow::new(budget, ty, take).always())
    }
}
