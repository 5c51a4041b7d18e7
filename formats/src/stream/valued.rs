//! The adapter that gives a stream its values.

use std::ops::Range;

use super::columns::{Columns, VALUES};
use super::unpack::{Buffer, Unpack};
use crate::runtime::{Ahead, ArrayRef, Element, Fallible};

/// What moves with each entry.
#[derive(Clone, Copy)]
pub enum Payload<'a> {
    /// Its element of this array.
    Values(ArrayRef<'a>),
    /// Its position, counted from `first`, as an index with this `element`.
    Positions {
        /// The position of entry 0.
        first: usize,
        /// That of the indices.
        element: Element,
    },
}

/// The coordinates of a `source`, with a `payload` in place of any values that it has.
#[derive(Clone, Copy)]
pub struct Valued<'a> {
    source: &'a dyn Unpack,
    payload: Payload<'a>,
}

impl<'a> Valued<'a> {
    /// Panics unless the payload has an element for each entry.
    pub fn new(source: &'a dyn Unpack, payload: Payload<'a>) -> Self {
        assert!(!matches!(payload, Payload::Values(values) if values.len() != source.entries()));
        Self { source, payload }
    }
}

impl Unpack for Valued<'_> {
    fn rank(&self) -> usize {
        self.source.rank()
    }

    fn entries(&self) -> usize {
        self.source.entries()
    }

    fn element(&self, column: usize) -> Element {
        match (column, self.payload) {
            (VALUES, Payload::Values(values)) => values.element(),
            (VALUES, Payload::Positions { element, .. }) => element,
            _ => self.source.element(column),
        }
    }

    fn stored(&self, column: usize) -> Option<ArrayRef<'_>> {
        match (column, self.payload) {
            (VALUES, Payload::Values(values)) => Some(values),
            (VALUES, Payload::Positions { .. }) => None,
            _ => self.source.stored(column),
        }
    }

    fn unpack(&self, range: Range<usize>, wanted: Columns, buffer: &mut Buffer) -> Fallible {
        self.source.unpack(range.clone(), wanted.without(VALUES), buffer)?;
        if wanted.has(VALUES)
            && let Payload::Positions { first, element } = self.payload
        {
            buffer.filler(VALUES, element)?.count(first + range.start..first + range.end);
        }
        Ok(())
    }

    fn expect(&self, range: Range<usize>, wanted: Columns, buffer: &Buffer, ahead: &mut Ahead) {
        self.source.expect(range, wanted.without(VALUES), buffer, ahead);
    }
}
