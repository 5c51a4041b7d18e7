//! The adapter that puts streams end to end.

use std::ops::Range;

use quesadilla_formats::by_width;
use quesadilla_formats::runtime::{ArrayRef, Element, Fallible, Filler};
use quesadilla_formats::stream::{Buffer, Columns, Unpack, VALUES, Valued};

/// One of the streams, and its place among them.
pub(crate) struct Part<'a> {
    pub source: Valued<'a>,
    /// The position of its first entry in the whole.
    pub start: usize,
    /// For each level of the whole, its own level and what is added to the coordinates there.
    pub levels: Vec<(usize, usize)>,
}

/// The entries of some parts, at least one, which have the same rank and elements.
pub(crate) struct Joined<'a>(pub Vec<Part<'a>>);

impl Part<'_> {
    fn origin(&self, column: usize) -> (usize, usize) {
        if column == VALUES { (VALUES, 0) } else { self.levels[column] }
    }

    fn end(&self) -> usize {
        self.start + self.source.entries()
    }
}

impl Unpack for Joined<'_> {
    fn rank(&self) -> usize {
        self.0[0].levels.len()
    }

    fn entries(&self) -> usize {
        self.0[self.0.len() - 1].end()
    }

    fn element(&self, column: usize) -> Element {
        self.0[0].source.element(column)
    }

    fn stored(&self, _: usize) -> Option<ArrayRef<'_>> {
        None
    }

    fn unpack(&self, range: Range<usize>, wanted: Columns, buffer: &mut Buffer) -> Fallible {
        let columns = <dyn Unpack>::unstored(self, wanted);
        let parts = &self.0[self.0.partition_point(|part| part.end() <= range.start)..];
        buffer.with_inner(&mut |buffer, inner| {
            for part in parts {
                let start = range.start.max(part.start);
                let end = range.end.min(part.end());
                if start >= range.end {
                    break;
                } else if start == end {
                    continue;
                }
                let mut origins = Columns::default();
                for column in columns.iter() {
                    origins = origins | Columns::one(part.origin(column).0);
                }
                let block =
                    inner.read(&part.source, start - part.start..end - part.start, origins)?;
                for column in columns.iter() {
                    let (origin, offset) = part.origin(column);
                    let from = block.column(origin);
                    let part = start - range.start..end - range.start;
                    shifted(from, offset, &mut buffer.part_filler(column, from.element(), part)?);
                }
            }
            Ok(())
        })
    }
}

/// Appends `elements`, with an `offset` added if they are indices.
pub fn shifted(elements: ArrayRef<'_>, offset: usize, out: &mut Filler<'_>) {
    if offset == 0 {
        return out.copy(elements);
    }
    by_width!(elements.element(), W => out.extend(elements.words::<W>().iter().map(|index| index.wrapping_add(offset as W))));
}
