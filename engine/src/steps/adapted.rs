//! A source under its adapters, with what is known of the entries that come out.

use quesadilla_formats::IndexType;
use quesadilla_formats::layouts::{Axes, LayoutKind, Outline, Pattern};
use quesadilla_formats::runtime::{Array, ArrayRef, Element, Fallible, Stock};
use quesadilla_formats::stream::{Columns, Payload, Source, Valued};

use crate::adapt::{Gathered, Picks, Rewritten};
use crate::selection::Selection;
use crate::stream::{Sorted, Stream};

/// Entries on their way to the engine. No two have the same coordinates.
pub(crate) struct Adapted<'a> {
    pub(super) source: Source<'a>,
    pub(super) axes: Axes,
    pub(super) index: &'static IndexType,
    /// The fields of [`Sorted::Adapted`].
    pub(super) scrambled: Columns,
    pub(super) mirrored: bool,
    /// The pattern whose coordinates it has, entry for entry, though perhaps with another width.
    pub(super) pattern: Option<&'a Pattern<'a>>,
}

/// The narrowest element that holds positions up to `entries`.
pub(super) fn position_element(entries: usize) -> Element {
    if u32::try_from(entries).is_ok() {
        Element::integer::<u32>()
    } else {
        Element::integer::<u64>()
    }
}

impl<'a> Adapted<'a> {
    /// The entries of a valid `pattern` as they are, with a `payload` or without values.
    pub(super) fn new(pattern: &'a Pattern<'a>, payload: Option<Payload<'a>>) -> Self {
        let units = Payload::Values(ArrayRef::units(pattern.outline().entries));
        Self {
            source: Box::new(Valued::new(pattern, payload.unwrap_or(units))),
            axes: pattern.axes().clone(),
            index: pattern.outline().index,
            scrambled: Columns::default(),
            mirrored: false,
            pattern: Some(pattern),
        }
    }

    pub(super) fn index(&self) -> &'static IndexType {
        self.index
    }

    pub(super) fn axes(&self) -> &Axes {
        &self.axes
    }

    pub(super) fn entries(&self) -> usize {
        self.source.entries()
    }

    /// Whether the entries ascend.
    pub(super) fn is_sorted(&self) -> bool {
        self.scrambled == Columns::default() && !self.mirrored
    }

    pub(crate) fn stream(&self) -> Stream<'_> {
        let Self { scrambled, mirrored, index, .. } = *self;
        Stream {
            source: &*self.source,
            values: None,
            axes: &self.axes,
            index,
            sorted: if self.is_sorted() {
                Sorted::Wholly
            } else {
                Sorted::Adapted { scrambled, mirrored }
            },
            pattern: self
                .pattern
                .filter(|pattern| pattern.outline().index.element == index.element),
        }
    }

    /// The same entries with this `index` type, which holds their coordinates.
    pub(super) fn indexed(mut self, index: &'static IndexType) -> Self {
        if index.element != self.index.element {
            self.source = Box::new(Rewritten {
                levels: Columns::range(0..self.axes.rank()),
                reads: Columns::default(),
                payload: None,
                element: index.element,
                rewrite: Box::new(|level, block, _, out| out.resize_from(block.column(level))),
                source: self.source,
            });
        }
        Self { index, ..self }
    }

    pub(super) fn gathered(self, picks: Picks) -> Self {
        Self { source: Box::new(Gathered { source: self.source, picks }), pattern: None, ..self }
    }

    /// Only the entries that are `kept`, if any are marked so.
    pub(super) fn keeping(self, kept: Option<&Selection>) -> Fallible<Self> {
        let Some(kept) = kept.filter(|kept| !kept.keeps_all()) else { return Ok(self) };
        let mut positions = kept.pos(position_element(self.entries()))?;
        positions.shrink(kept.kept());
        let lanes =
            match self.stream().pattern.filter(|pattern| pattern.outline().kind.is_compressed()) {
                Some(matrix) => {
                    let pos = kept.thinned(matrix.arrays()[0].as_ref(), &mut Stock::default())?;
                    Some(self.lanes(pos, kept.kept()))
                }
                None => None,
            };
        Ok(self.gathered(Picks::Listed { positions, lanes }))
    }

    /// The pattern that unpacks level 0 of so many `entries` from their `pos` array, and no other.
    pub(super) fn lanes(&self, pos: Array<'static>, entries: usize) -> Pattern<'static> {
        let outline =
            Outline { kind: LayoutKind::Csr, index: self.index, axes: self.axes.clone(), entries };
        Pattern::compressed(outline, vec![pos])
    }
}
