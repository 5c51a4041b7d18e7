//! A caller's columns of coordinates, whose entries may be in any order and repeat.

use quesadilla_formats::defect;
use quesadilla_formats::layouts::{AnyTensor, Ascent, LayoutKind, Outline, Pattern, Types};
use quesadilla_formats::runtime::{Array, ArrayRef};

use super::merge::{Merge, merge_duplicates};
use crate::check::outline;
use crate::error::Error;
use crate::lanes;
use crate::memory::Memory;
use crate::plan::order;
use crate::request::{Origins, into_layout};
use crate::stream::{Sorted, Stream};
use crate::target::Target;
use crate::tuning::{self, ORDER_PROBE};

/// A caller's coordinates, on their way to some layout. Each call checks them as it reads them.
pub struct RawEntries<'a> {
    /// A `Coo` with its columns in the natural order of that layout.
    columns: Pattern<'a>,
    kind: LayoutKind,
}

impl<'a> RawEntries<'a> {
    /// Takes a column for each axis, if a tensor of these `types` can have such sizes.
    pub fn new(
        types: Types,
        shape: &[usize],
        coords: Vec<Array<'a>>,
        entries: usize,
    ) -> Result<Self, Error> {
        let outline = Outline { kind: LayoutKind::Coo, ..outline(types, shape, None, entries)? };
        defect::check_count("coordinate", shape.len(), coords.len())?;
        let coords = order::arranged(coords, outline.axes.order());
        Ok(Self { columns: Pattern::new(outline, coords)?, kind: types.kind })
    }

    /// The columns, in the natural order of the layout, if they are in bounds.
    pub fn into_columns(mut self) -> Result<Pattern<'a>, Error> {
        self.columns.check_bounds(tuning::exec(self.columns.outline().entries))?;
        Ok(self.columns)
    }

    /// The tensor of these entries. If they are in order, it takes over the arrays that they own.
    pub fn assemble(
        mut self,
        values: Array<'_>,
        merge: &Merge<'_>,
    ) -> Result<AnyTensor<'static>, Error> {
        let target = Target::new(self.kind);
        if let Some(matrix) = assemble_unchecked(&self.columns, values.as_ref(), target, merge)? {
            return Ok(matrix);
        }
        let ascent = self.columns.check_entries(tuning::exec(values.len()))?;
        if ascent == Ascent::None {
            let stream = Stream::of(&self.columns, values.as_ref()).only(Sorted::Not);
            return stream.assemble(target, Memory::Fresh, merge);
        }
        let sorted = into_layout(AnyTensor { pattern: self.columns, values }, self.kind)?;
        if ascent == Ascent::Strict {
            return Ok(sorted);
        }
        merge_duplicates(sorted, merge)
    }

    /// The pattern of that tensor, and which of these entries each of its own is made of.
    pub fn map(mut self) -> Result<(Pattern<'static>, Origins), Error> {
        let entries = self.columns.outline().entries;
        let sorted = match self.columns.check_entries(tuning::exec(entries))? {
            Ascent::None => Sorted::Not,
            Ascent::Weak | Ascent::Strict => Sorted::Wholly,
        };
        let stream = Stream::of(&self.columns, ArrayRef::units(entries)).only(sorted);
        stream.map(Target::new(self.kind), Memory::Fresh)
    }
}

/// The `target` of a caller's `columns`, without a pass to check them first, unless the lane-wise kernel
/// declines them. It is tried only if their first entries show that they need sorting.
pub(crate) fn assemble_unchecked(
    columns: &Pattern<'_>,
    values: ArrayRef<'_>,
    target: Target<'_>,
    merge: &Merge<'_>,
) -> Result<Option<AnyTensor<'static>>, Error> {
    let [outer, inner] = columns.arrays() else { return Ok(None) };
    let is_matrix = columns.outline().kind == LayoutKind::Coo && columns.axes().rank() == 2;
    if !is_matrix || outer.len() != values.len() || inner.len() != values.len() {
        return Ok(None);
    }
    let key = |entry| (outer.as_ref().index(entry), inner.as_ref().index(entry));
    if (0..values.len().min(ORDER_PROBE)).is_sorted_by_key(key) {
        return Ok(None);
    }
    lanes::assemble(Stream::of(columns, values).only(Sorted::Not), target, merge)
}
