//! The adapter that changes coordinates, entry by entry.

use std::ops::Range;

use quesadilla_formats::runtime::{Ahead, ArrayRef, Element, Fallible, Filler};
use quesadilla_formats::stream::{Block, Buffer, Columns, Payload, Source, Unpack, VALUES};

/// Given a level and a block of the source with the position of its first entry, appends the new
/// coordinates at that level.
type Rewrite<'a> = dyn Fn(usize, Block<'_>, usize, &mut Filler<'_>) + Sync + 'a;

/// The entries of a source, with new coordinates at some levels.
pub(crate) struct Rewritten<'a> {
    pub source: Source<'a>,
    pub levels: Columns,
    /// What `rewrite` reads, beside the level that it writes.
    pub reads: Columns,
    /// That of the new coordinates.
    pub element: Element,
    pub rewrite: Box<Rewrite<'a>>,
    /// In place of the source's values.
    pub payload: Option<Payload<'a>>,
}

impl Rewritten<'_> {
    /// The columns to unpack, and those to read from the source for them.
    fn columns(&self, wanted: Columns) -> (Columns, Columns) {
        let columns = <dyn Unpack>::unstored(self, wanted);
        let rewrites = columns.iter().any(|column| self.levels.has(column));
        (columns, if rewrites { columns | self.reads } else { columns })
    }
}

impl Unpack for Rewritten<'_> {
    fn rank(&self) -> usize {
        self.source.rank()
    }

    fn entries(&self) -> usize {
        self.source.entries()
    }

    fn element(&self, column: usize) -> Element {
        match self.payload.filter(|_| column == VALUES) {
            Some(Payload::Values(values)) => values.element(),
            Some(Payload::Positions { element, .. }) => element,
            None if self.levels.has(column) => self.element,
            None => self.source.element(column),
        }
    }

    fn stored(&self, column: usize) -> Option<ArrayRef<'_>> {
        match self.payload.filter(|_| column == VALUES) {
            Some(Payload::Values(values)) => Some(values),
            None if !self.levels.has(column) => self.source.stored(column),
            _ => None,
        }
    }

    fn unpack(&self, range: Range<usize>, wanted: Columns, buffer: &mut Buffer) -> Fallible {
        let (columns, read) = self.columns(wanted);
        buffer.with_inner(&mut |buffer, inner| {
            let block = inner.read(&*self.source, range.clone(), read)?;
            for column in columns.iter() {
                let out = &mut buffer.filler(column, self.element(column))?;
                match self.payload.filter(|_| column == VALUES) {
                    Some(Payload::Positions { first, .. }) => {
                        out.count(first + range.start..first + range.end)
                    }
                    _ if self.levels.has(column) => (self.rewrite)(column, block, range.start, out),
                    _ => out.copy(block.column(column)),
                }
            }
            Ok(())
        })
    }

    fn expect(&self, range: Range<usize>, wanted: Columns, buffer: &Buffer, ahead: &mut Ahead) {
        if let Some(inner) = buffer.inner() {
            inner.expect(&*self.source, range, self.columns(wanted).1, ahead);
        }
    }
}
