//! The adapter that takes a source's entries by their positions.

use std::ops::Range;

use quesadilla_formats::by_width;
use quesadilla_formats::layouts::{Pattern, pos};
use quesadilla_formats::runtime::{Array, ArrayMut, ArrayRef, Element, Fallible, Filler, simd};
use quesadilla_formats::stream::{Buffer, Columns, Source, Unpack};

use crate::tuning::{GATHER_BATCH, GATHER_GAP};

/// Which entries of a source are taken, and in what order.
pub(crate) enum Picks {
    /// Those at these `positions`. If the source is compressed, their `lanes` give level 0.
    Listed { positions: Array<'static>, lanes: Option<Pattern<'static>> },
    /// The same, with a column of coordinates in place of one level.
    Relocated { positions: Array<'static>, level: usize, coords: Array<'static> },
    /// Runs of consecutive entries, numbered at level 0. They are the `lanes` of a pattern that has
    /// only a `pos` array, and each lies its one of `shifts` further on in the source, wrapping.
    Runs { lanes: Pattern<'static>, shifts: Vec<usize> },
    /// Each one, twice in a row.
    Twice,
}

/// The [`Picks`] of a source.
pub(crate) struct Gathered<'a> {
    pub source: Source<'a>,
    pub picks: Picks,
}

impl Gathered<'_> {
    /// Writes where the source has the entries from `first` on, which are at `at` in `buffer`.
    fn locate(&self, first: usize, buffer: &Buffer, at: usize, positions: &mut [usize]) {
        match &self.picks {
            Picks::Listed { positions: listed, .. }
            | Picks::Relocated { positions: listed, .. } => {
                let listed = listed.as_ref().slice(first..first + positions.len());
                Filler::from(ArrayMut::of(positions)).resize_from(listed);
            }
            Picks::Runs { shifts, .. } => {
                let runs = buffer.block().column(0).slice(at..at + positions.len());
                by_width!(runs.element(), W => {
                    let runs = runs.words::<W>();
                    for at in 0..positions.len() {
                        positions[at] = shifts[runs[at] as usize].wrapping_add(first + at);
                    }
                });
            }
            Picks::Twice => {
                for (at, position) in positions.iter_mut().enumerate() {
                    *position = (first + at) / 2;
                }
            }
        }
    }

    /// Asks for the start and the end of the runs that hold the entries of `range`, in a `column`.
    fn prefetch(&self, column: ArrayRef<'_>, range: Range<usize>) {
        let Picks::Runs { lanes, shifts } = &self.picks else { return };
        let pos = lanes.arrays()[0].as_ref();
        let size = column.element().size();
        if range.end <= lanes.entries() && size > 0 {
            let first = pos::parent(pos, range.start, 0);
            let bytes = column.bytes();
            let mut start = range.start;
            let mut run = first;
            while start < range.end && run < first + range.len() {
                let end = pos.index(run + 1).min(range.end);
                for entry in [start, end.wrapping_sub(1)] {
                    let position = shifts[run].wrapping_add(entry);
                    simd::prefetch_far(simd::address(bytes, position.wrapping_mul(size)));
                }
                start = end;
                run += 1;
            }
        }
    }

    /// Writes `columns` that the source does not store, from `at` on in `buffer`. It unpacks
    /// `positions` that lie close together in one go.
    fn gather_unpacked(
        &self,
        columns: Columns,
        mut positions: &mut [usize],
        buffer: &mut Buffer,
        mut at: usize,
        inner: &mut Buffer,
    ) -> Fallible {
        while let &mut [first, ..] = positions {
            let mut last = first;
            let mut len = 0;
            while len < positions.len() && positions[len].wrapping_sub(last) <= GATHER_GAP {
                last = positions[len];
                positions[len] -= first;
                len += 1;
            }
            let (offsets, rest) = positions.split_at_mut(len);
            let block = inner.read(&*self.source, first..last + 1, columns)?;
            for column in columns.iter() {
                gather(block.column(column), offsets, buffer, column, at)?;
            }
            positions = rest;
            at += len;
        }
        Ok(())
    }
}

/// Writes the elements of `array` at `positions` to a `column` of `buffer`, from `at` on.
fn gather(
    array: ArrayRef<'_>,
    positions: &[usize],
    buffer: &mut Buffer,
    column: usize,
    at: usize,
) -> Fallible {
    let part = at..at + positions.len();
    buffer.part_filler(column, array.element(), part)?.gather(array, ArrayRef::of(positions));
    Ok(())
}

impl Unpack for Gathered<'_> {
    fn rank(&self) -> usize {
        self.source.rank()
    }

    fn entries(&self) -> usize {
        match &self.picks {
            Picks::Listed { positions, .. } | Picks::Relocated { positions, .. } => positions.len(),
            Picks::Runs { lanes, .. } => lanes.entries(),
            Picks::Twice => 2 * self.source.entries(),
        }
    }

    fn element(&self, column: usize) -> Element {
        self.source.element(column)
    }

    fn stored(&self, column: usize) -> Option<ArrayRef<'_>> {
        match &self.picks {
            Picks::Relocated { level, coords, .. } if *level == column => Some(coords.as_ref()),
            _ => None,
        }
    }

    fn unpack(&self, range: Range<usize>, wanted: Columns, buffer: &mut Buffer) -> Fallible {
        let mut columns = <dyn Unpack>::unstored(self, wanted);
        let lanes = match &self.picks {
            Picks::Runs { lanes, .. } => Some(lanes),
            Picks::Listed { lanes, .. } if columns.has(0) => lanes.as_ref(),
            _ => None,
        };
        if let Some(lanes) = lanes {
            lanes.unpack(range.clone(), Columns::one(0), buffer)?;
            columns = columns.without(0);
        }
        if columns == Columns::default() {
            return Ok(());
        }
        let unpacked = self.source.unstored(columns);
        buffer.with_inner(&mut |buffer, inner| {
            let mut batch = [0; GATHER_BATCH];
            let mut at = 0;
            while at < range.len() {
                let first = range.start + at;
                let len = GATHER_BATCH.min(range.len() - at);
                let positions = &mut batch[..len];
                self.locate(first, buffer, at, positions);
                for column in columns.iter() {
                    if let Some(stored) = self.source.stored(column) {
                        self.prefetch(stored, first + len..first + 2 * len);
                        gather(stored, positions, buffer, column, at)?;
                    }
                }
                if unpacked != Columns::default() {
                    self.gather_unpacked(unpacked, positions, buffer, at, inner)?;
                }
                at += len;
            }
            Ok(())
        })
    }
}
