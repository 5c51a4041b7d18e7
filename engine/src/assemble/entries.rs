//! A caller's columns of coordinates, whose entries may be in any order and repeat.

use quesadilla_formats::defect;
use quesadilla_formats::layouts::{AnyTensor, Ascent, LayoutKind, Outline, Pattern, Types};
use quesadilla_formats::runtime::{Array, ArrayRef};

use super::merge::{Merge, merge_duplicates};
use crate::check::outline;
use crate::error::Error;
use crate::memory::Memory;
use crate::plan::order;
use crate::request::{Origins, into_layout};
use crate::stream::{Sorted, Stream};
use crate::target::Target;
use crate::tuning;

/// A caller's coordinates, in bounds, on their way to some layout.
pub struct RawEntries<'a> {
    /// A `Coo` with its columns in the natural order of that layout. It need not be valid.
    pub columns: Pattern<'a>,
    ascent: Ascent,
    kind: LayoutKind,
}

impl<'a> RawEntries<'a> {
    /// Checks a column for each axis, for a tensor of these `types`.
    pub fn new(
        types: Types,
        shape: &[usize],
        coords: Vec<Array<'a>>,
        entries: usize,
    ) -> Result<Self, Error> {
        let outline = Outline { kind: LayoutKind::Coo, ..outline(types, shape, None, entries)? };
        defect::check_count("coordinate", shape.len(), coords.len())?;
        let coords = order::arranged(coords, outline.axes.order());
        let mut columns = Pattern::new(outline, coords)?;
        let ascent = columns.check_entries(tuning::exec(entries))?;
        Ok(Self { columns, ascent, kind: types.kind })
    }

    /// The tensor of these entries. If they are in order, it takes over the arrays that they own.
    pub fn assemble(
        self,
        values: Array<'_>,
        merge: &Merge<'_>,
    ) -> Result<AnyTensor<'static>, Error> {
        if self.ascent == Ascent::None {
            let target = Target::new(self.kind);
            return self.stream(values.as_ref()).assemble(target, Memory::Fresh, merge);
        }
        let sorted = into_layout(AnyTensor { pattern: self.columns, values }, self.kind)?;
        if self.ascent == Ascent::Strict {
            return Ok(sorted);
        }
        merge_duplicates(sorted, merge)
    }

    /// The pattern of that tensor, and which of these entries each of its own is made of.
    pub fn map(&self) -> Result<(Pattern<'static>, Origins), Error> {
        let units = ArrayRef::units(self.columns.outline().entries);
        self.stream(units).map(Target::new(self.kind), Memory::Fresh)
    }

    fn stream<'s>(&'s self, values: ArrayRef<'s>) -> Stream<'s> {
        let sorted = if self.ascent == Ascent::None { Sorted::Not } else { Sorted::Wholly };
        Stream::of(&self.columns, values).only(sorted)
    }
}
