//! One histogram pass over any source, from its count to its scatter.

use std::ops::Range;

use quesadilla_formats::runtime::{Exec, Fallible, Filler};
use quesadilla_formats::stream::{Columns, Reader, Unpack};

use super::histogram::{Histogram, accumulate};
use super::scatter::{Outputs, Space};

/// A source whose entries have been counted by their `key` column, a share to each histogram.
pub(in crate::sort) struct Counted<'a> {
    source: &'a dyn Unpack,
    key: usize,
    pub(super) histograms: Vec<Histogram>,
    exec: Exec,
}

impl<'a> Counted<'a> {
    /// Counts each thread's share, whose keys lie in its one of the `windows`.
    pub(in crate::sort) fn new(
        source: &'a dyn Unpack,
        key: usize,
        windows: &[Range<usize>],
        exec: Exec,
    ) -> Fallible<Self> {
        let histograms = exec.map(exec.threads(), &|thread| {
            Histogram::of(
                source,
                key,
                exec.share(source.entries(), thread),
                windows[thread].clone(),
                exec,
            )
        })?;
        Ok(Self { source, key, histograms, exec })
    }

    /// Whether every entry is in one bin. The histograms must all have the same bins.
    pub(in crate::sort) fn is_constant(&self) -> bool {
        let first = self.histograms[0].cells.as_ref();
        let count = |bin| {
            self.histograms
                .iter()
                .map(|histogram| histogram.cells.as_ref().index(bin))
                .sum::<usize>()
        };
        (0..first.len())
            .find(|&bin| first.index(bin) > 0)
            .is_none_or(|bin| count(bin) == self.source.entries())
    }

    /// See [`accumulate`].
    pub(in crate::sort) fn accumulate(
        &mut self,
        bins: usize,
        pos: Option<&mut Filler<'_>>,
    ) -> Fallible {
        accumulate(&mut self.histograms, bins, pos, self.exec)
    }

    /// Fills each of the `fillers` with one of the `columns`, grouped by the key. It fetches each
    /// stream of writes by a `lead` of so many bytes.
    pub(in crate::sort) fn scatter(
        mut self,
        columns: &[usize],
        fillers: &mut [Filler<'_>],
        lead: usize,
    ) -> Fallible {
        let (source, exec, wanted) =
            (self.source, self.exec, Columns::of(columns) | Columns::one(self.key));
        Outputs::fill(fillers, source.entries(), &mut |outputs| {
            exec.for_each_mut(&mut self.histograms, &|thread, cursors| {
                let (mut reader, mut space) = (Reader::new(source, exec.isa), Space::default());
                space.lead = lead;
                for range in exec.blocks(exec.share(source.entries(), thread)) {
                    let block = reader.read_before(range, wanted, &mut space.ahead)?;
                    space.ahead.pace(block.entries());
                    outputs.scatter(
                        cursors,
                        block.column(self.key),
                        &|number| block.column(columns[number]),
                        &mut space,
                    )?;
                }
                Ok(())
            })
        })
    }
}
