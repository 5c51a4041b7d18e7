//! The adapter that renumbers a stream's levels.

use std::ops::Range;

use super::columns::{Columns, VALUES};
use super::unpack::{Buffer, Unpack};
use crate::runtime::{ArrayRef, Element, Fallible};

/// The entries of a source as they come, with some of its levels in another order.
pub struct Rearranged<'a> {
    source: &'a dyn Unpack,
    levels: &'a [usize],
}

impl<'a> Rearranged<'a> {
    /// Level `l` is the level `levels[l]` of `source`.
    pub fn new(source: &'a dyn Unpack, levels: &'a [usize]) -> Self {
        Self { source, levels }
    }

    fn origin(&self, column: usize) -> usize {
        if column == VALUES { VALUES } else { self.levels[column] }
    }
}

impl Unpack for Rearranged<'_> {
    fn rank(&self) -> usize {
        self.levels.len()
    }

    fn entries(&self) -> usize {
        self.source.entries()
    }

    fn element(&self, column: usize) -> Element {
        self.source.element(self.origin(column))
    }

    fn stored(&self, column: usize) -> Option<ArrayRef<'_>> {
        self.source.stored(self.origin(column))
    }

    fn unpack(&self, range: Range<usize>, wanted: Columns, buffer: &mut Buffer) -> Fallible {
        let columns = (0..self.rank()).chain([VALUES]).filter(|&column| wanted.has(column));
        let origins = columns
            .clone()
            .fold(Columns::default(), |set, column| set | Columns::one(self.origin(column)));
        if self.levels.iter().copied().eq(0..self.rank()) {
            return self.source.unpack(range, origins, buffer);
        }
        buffer.with_inner(&mut |buffer, inner| {
            let block = inner.read(self.source, range.clone(), origins)?;
            for column in columns.clone().filter(|&column| self.stored(column).is_none()) {
                let from = block.column(self.origin(column));
                buffer.filler(column, from.element())?.copy(from);
            }
            Ok(())
        })
    }
}
