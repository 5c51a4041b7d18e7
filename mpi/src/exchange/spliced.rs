//! The adapter that puts the entries which a process kept among those that arrived.

use std::ops::Range;

use quesadilla_engine::shifted;
use quesadilla_formats::runtime::{ArrayRef, Element, Fallible};
use quesadilla_formats::stream::{Buffer, Columns, Unpack};

use super::router::Router;
use super::schedule::Schedule;

/// What would have arrived on the process `own` if its `schedule` had kept nothing.
pub(crate) struct Spliced<'a> {
    pub arrived: &'a dyn Unpack,
    pub router: Router<'a>,
    pub schedule: &'a Schedule,
    pub own: usize,
}

/// Consecutive entries of the whole, which come from one source.
struct Piece<'a> {
    source: &'a dyn Unpack,
    /// Where they start in the source, and where they lie in the whole.
    first: usize,
    place: Range<usize>,
    is_kept: bool,
}

impl Spliced<'_> {
    /// The arrivals before the kept entries, those entries, and the arrivals after them.
    fn pieces(&self) -> [Piece<'_>; 3] {
        let start = self.schedule.kept_at;
        let end = start + self.schedule.kept.len();
        let arrivals = |first, place| Piece { source: self.arrived, first, place, is_kept: false };
        let source = self.router.share.entries;
        let kept =
            Piece { source, first: self.schedule.kept.start, place: start..end, is_kept: true };
        [arrivals(0, 0..start), kept, arrivals(start, end..self.entries())]
    }
}

impl Unpack for Spliced<'_> {
    fn rank(&self) -> usize {
        self.arrived.rank()
    }

    fn entries(&self) -> usize {
        self.arrived.entries() + self.schedule.kept.len()
    }

    fn element(&self, column: usize) -> Element {
        self.arrived.element(column)
    }

    fn stored(&self, _: usize) -> Option<ArrayRef<'_>> {
        None
    }

    fn unpack(&self, range: Range<usize>, wanted: Columns, buffer: &mut Buffer) -> Fallible {
        let columns = <dyn Unpack>::unstored(self, wanted);
        buffer.with_inner(&mut |buffer, inner| {
            for Piece { source, first, place, is_kept } in self.pieces() {
                let start = range.start.max(place.start);
                let end = range.end.min(place.end);
                if start >= end {
                    continue;
                }
                let first = first + start - place.start;
                let block = inner.read(source, first..first + end - start, columns)?;
                for column in columns.iter() {
                    let shift = if is_kept { self.router.shift(column, self.own) } else { 0 };
                    let part = start - range.start..end - range.start;
                    let mut out = buffer.part_filler(column, self.element(column), part)?;
                    shifted(block.column(column), shift, &mut out);
                }
            }
            Ok(())
        })
    }
}
