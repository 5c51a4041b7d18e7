//! One histogram pass over any source, from its count to its scatter.

use std::ops::Range;

use quesadilla_formats::runtime::{Array, Exec, Fallible, Filler, Stock};
use quesadilla_formats::stream::{Columns, Reader, Unpack};

use super::histogram::{Histogram, accumulate, add};
use super::scatter::{CHANGED, Outputs, Space};

/// A source whose entries have been counted by their `key` column, a share to each histogram.
pub(in crate::sort) struct Counted<'a> {
    source: &'a dyn Unpack,
    key: usize,
    histograms: Vec<Histogram>,
    /// A copy of each one's counts, as those become its cursors.
    counts: Vec<Array<'static>>,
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
        let counted = exec.map(exec.threads(), &|thread| {
            let share = exec.share(source.entries(), thread);
            let histogram = Histogram::of(source, key, share, windows[thread].clone(), exec)?;
            let counts = histogram.cells.as_ref().copied(exec.at_most(1), &mut Stock::default())?;
            Ok((histogram, counts))
        })?;
        let (histograms, counts) = counted.into_iter().unzip();
        Ok(Self { source, key, histograms, counts, exec })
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
        self,
        columns: &[usize],
        fillers: &mut [Filler<'_>],
        lead: usize,
    ) -> Fallible {
        let Self { source, key, exec, .. } = self;
        let wanted = Columns::of(columns) | Columns::one(key);
        self.fill(fillers, &|outputs, thread, cursors| {
            let mut reader = Reader::new(source, exec.isa);
            let mut space = Space::default();
            space.lead = lead;
            for range in exec.blocks(exec.share(source.entries(), thread)) {
                let block = reader.read_before(range, wanted, &mut space.ahead)?;
                space.ahead.pace(block.entries());
                let column = |number: usize| block.column(columns[number]);
                outputs.scatter(cursors, block.column(key), &column, &mut space)?;
            }
            Ok(())
        })
    }

    /// Has each thread `sweep` its share into the `fillers`. Panics if the source did not give the keys
    /// that were counted, as some places would then be left unwritten.
    pub(super) fn fill(self, fillers: &mut [Filler<'_>], sweep: &Sweep<'_>) -> Fallible {
        let mut shares = Vec::from_iter(self.histograms.into_iter().zip(self.counts));
        Outputs::fill(fillers, self.source.entries(), &mut |outputs| {
            self.exec.for_each_mut(&mut shares, &|thread, (cursors, ends)| {
                add(ends.as_mut(), cursors.cells.as_ref());
                sweep(outputs, thread, cursors)?;
                assert!(cursors.cells.as_ref() == ends.as_ref(), "{CHANGED}");
                Ok(())
            })
        })
    }
}

/// Scatters the share of one thread, which has this number and these cursors.
type Sweep<'s> = dyn Fn(&Outputs<'_>, usize, &mut Histogram) -> Fallible + Sync + 's;
