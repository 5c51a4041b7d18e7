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
        let Schedule { kept, kept_at, .. } = self.schedule;
        // Each part's source, its place in the whole and its start in the source, and whether it was kept.
        let parts = [
            (self.arrived, 0..*kept_at, 0, false),
            (self.router.share.entries, *kept_at..kept_at + kept.len(), kept.start, true),
            (self.arrived, kept_at + kept.len()..self.entries(), *kept_at, false),
        ];
        buffer.with_inner(&mut |buffer, inner| {
            for (source, place, first, is_kept) in parts.clone() {
                let start = range.start.max(place.start);
                let end = range.end.min(place.end);
                if start >= end {
                    continue;
                }
                let block = inner.read(
                    source,
                    first + start - place.start..first + end - place.start,
                    columns,
                )?;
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
