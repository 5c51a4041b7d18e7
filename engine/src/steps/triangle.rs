//! Triangles of a matrix: keeping one, mirroring one, and folding entries into one.

use quesadilla_formats::by_width;
use quesadilla_formats::layouts::{Axes, LayoutKind, Outline, Pattern};
use quesadilla_formats::runtime::{ArrayRef, Fallible, marks};
use quesadilla_formats::stream::{Columns, Payload, Reader};

use super::adapted::Adapted;
use crate::adapt::{Picks, Rewritten};
use crate::error::Error;
use crate::selection::Selection;
use crate::tuning;

/// The entries of a matrix on one side of its diagonal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Triangle {
    /// Those with `row <= column`.
    Upper,
    /// Those with `row >= column`.
    Lower,
    /// Those with `row < column`.
    StrictlyUpper,
    /// Those with `row > column`.
    StrictlyLower,
}

impl Triangle {
    pub(crate) fn is_strict(self) -> bool {
        matches!(self, Self::StrictlyUpper | Self::StrictlyLower)
    }

    /// The axis whose coordinate is the lesser.
    pub(crate) fn lesser(self) -> usize {
        usize::from(matches!(self, Self::Lower | Self::StrictlyLower))
    }

    fn name(self) -> &'static str {
        match self {
            Self::Upper => "upper",
            Self::Lower => "lower",
            Self::StrictlyUpper => "strictly upper",
            Self::StrictlyLower => "strictly lower",
        }
    }
}

/// Clears the mark of each entry whose coordinate in `left` is not below that in `right`, or else,
/// if `inverted`, of each whose coordinate is.
fn keep_below(left: ArrayRef<'_>, right: ArrayRef<'_>, inverted: bool, words: &mut [u64]) {
    let flip = if inverted { u64::MAX } else { 0 };
    by_width!(left.element(), W => {
        let left = left.words::<W>();
        let right = right.words::<W>();
        for (number, word) in words.iter_mut().enumerate() {
            let pairs = left[64 * number..].iter().zip(&right[64 * number..]);
            *word &= marks::of(pairs, |(left, right)| left < right) ^ flip;
        }
    });
}

/// Marks the entries on the diagonal of a matrix, and gives the outline of their `Coo` of rank 1.
pub fn diagonal(matrix: &Pattern<'_>) -> Fallible<(Selection, Outline)> {
    let marked = Selection::of_blocks(matrix, Columns::LEVELS, &|block, _, words| {
        keep_below(block.column(0), block.column(1), true, words);
        keep_below(block.column(1), block.column(0), true, words);
        Ok(())
    })?;
    let axes = Axes::new(&[matrix.axes().len(0).min(matrix.axes().len(1))], &[0]);
    Ok((marked, Outline { kind: LayoutKind::Coo, axes, ..*matrix.outline() }))
}

impl<'a> Adapted<'a> {
    /// The level whose coordinate is the lesser in `triangle`.
    fn lesser(&self, triangle: Triangle) -> usize {
        triangle.lesser() ^ self.axes.order()[0]
    }

    fn marked(&self, triangle: Triangle) -> Fallible<Selection> {
        // To be at most the other coordinate is not to be above it.
        let left = self.lesser(triangle) ^ usize::from(!triangle.is_strict());
        let inverted = !triangle.is_strict();
        Selection::of_blocks(&*self.source, Columns::range(0..2), &|block, _, words| {
            keep_below(block.column(left), block.column(1 - left), inverted, words);
            Ok(())
        })
    }

    /// Only the entries in `triangle`.
    pub(super) fn within(self, triangle: Triangle) -> Fallible<Self> {
        let marked = self.marked(triangle)?;
        self.keeping(Some(&marked))
    }

    /// Checks that every entry is in the `stored` triangle.
    pub(super) fn check_stored(&self, stored: Triangle) -> Result<(), Error> {
        let marked = self.marked(stored)?;
        if marked.keeps_all() {
            return Ok(());
        }
        let position = marked.next(0, false);
        let top = self.axes.order()[0];
        let mut reader = Reader::new(&*self.source, tuning::exec(0).isa);
        let coords = [reader.coord(position, top)?, reader.coord(position, 1 - top)?];
        Err(Error::OutsideTriangle { position, coords, triangle: stored.name() })
    }

    /// Gives both levels of a square matrix one extent, as their coordinates may change places.
    pub(super) fn join_extents(&mut self) {
        let a = self.axes.extent(0);
        let b = self.axes.extent(1);
        for level in 0..2 {
            self.axes.set_extent(level, a.start.min(b.start)..a.end.max(b.end));
        }
    }

    /// Each of the `kept` entries of the `stored` triangle, and then its mirror image unless it is on
    /// the diagonal. A `paired` payload has an element for each entry and each image.
    pub(super) fn mirrored(
        mut self,
        stored: Triangle,
        kept: Option<&Selection>,
        paired: Option<Payload<'a>>,
    ) -> Fallible<Self> {
        let greater = 1 - self.lesser(stored);
        self.join_extents();
        self = self.gathered(Picks::Twice);
        self.mirrored = true;
        self.source = Box::new(Rewritten {
            source: self.source,
            levels: Columns::range(0..2),
            reads: Columns::range(0..2),
            element: self.index.element,
            payload: paired,
            rewrite: Box::new(|level, block, first, out| {
                by_width!(out.element(), W => {
                    let columns = [block.words::<W>(0), block.words::<W>(1)];
                    out.extend((0..block.entries()).map(|at| columns[(level + first + at) % 2][at]));
                });
            }),
        });
        let marked =
            Selection::of_blocks(&*self.source, Columns::range(0..2), &|block, first, words| {
                keep_below(block.column(greater), block.column(1 - greater), false, words);
                for (number, word) in words.iter_mut().enumerate() {
                    let originals = marks::first(block.entries() - 64 * number) & (u64::MAX / 3);
                    *word = (*word | originals)
                        & kept.map_or(u64::MAX, |kept| kept.doubled(first / 64 + number));
                }
                Ok(())
            })?;
        self.keeping(Some(&marked))
    }

    /// Entries that were in the `stored` triangle before both levels were renumbered alike, each
    /// mirrored if that takes it to the `wanted` side.
    pub(super) fn folded(mut self, stored: Triangle, wanted: Triangle) -> Fallible<Self> {
        if !self.is_sorted() {
            let lesser = self.lesser(wanted);
            self.source = Box::new(Rewritten {
                source: self.source,
                levels: Columns::range(0..2),
                reads: Columns::range(0..2),
                element: self.index.element,
                payload: None,
                rewrite: Box::new(move |level, block, _, out| {
                    by_width!(out.element(), W => {
                        // The greater is the lesser of the complements, complemented.
                        let flip = if level == lesser { 0 } else { W::MAX };
                        let pairs = block.words::<W>(0).iter().zip(block.words::<W>(1));
                        out.extend(pairs.map(|(a, b)| (a ^ flip).min(b ^ flip) ^ flip));
                    });
                }),
            });
        } else if stored.lesser() != wanted.lesser() {
            let top = self.axes.order()[0];
            self.axes = self.axes.rearranged(&[0, 1], &[1 - top, top]);
        }
        if wanted.is_strict() { self.within(wanted) } else { Ok(self) }
    }
}
