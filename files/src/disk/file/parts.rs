//! The parts of a file that outgrew memory, as columns by level.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use quesadilla_formats::runtime::{Array, ArrayRef, memory};

use crate::disk::batch::Columns;
use crate::disk::runs::Recode;
use crate::listing::Listing;
use crate::listing::overflow::{Overflow, Take};
use crate::values::arrays::widen;
use crate::{Budget, ReadOptions, Result, Symmetry, ValueType};

/// Lends `work` the columns of a `part`, whose level `l` has the axis `levels[l]`.
///
/// An entry of a symmetric matrix has a third level, which is 1 if it is a mirror image. So an image
/// is never merged with an entry that the file has itself, and such a pair can be refused.
pub(super) fn with_columns<R>(
    part: &Listing,
    levels: &[usize],
    work: impl FnOnce(&Columns<'_>) -> Result<R>,
) -> Result<R> {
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
    /// Hands `take` every entry, a part at a time, until it stops. The values are as they are parsed,
    /// unless they are to have a type `ty`.
    pub(super) fn run(
        &self,
        budget: &Budget,
        ty: Option<ValueType>,
        take: &mut Take<'_>,
    ) -> Result<Option<Listing>> {
        self.options.open(&self.path)?.list_unless_stopped(Overflow::new(budget, ty, take).always())
    }
}
