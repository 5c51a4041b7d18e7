//! Count and scatter: the work on one process's entries before they are sent.

use std::ops::Range;

use quesadilla_engine::shifted;
use quesadilla_formats::runtime::{Ahead, Element, Exec, Fallible, Filler, Isa};
use quesadilla_formats::stream::{Block, Columns, Reader, VALUES};

use super::groups::{Groups, tally};
use super::lanes::Lanes;
use crate::ownership::{Classifier, Splitters};
use crate::share::Share;
use crate::tuning::{BLOCK, BLOCK_PER_PROCESS};

/// A process's entries, and where they belong.
#[derive(Clone, Copy)]
pub(crate) struct Router<'a> {
    pub share: Share<'a>,
    /// The share's level for each level of the splitters' keys.
    pub levels: &'a [usize],
    pub splitters: &'a Splitters,
    /// The same entries, if they are those of a matrix whose lanes can be cut into long runs.
    pub lanes: Option<&'a Lanes<'a>>,
}

/// Is shown a block, the position of its first entry, and the process of each; and what to fetch meanwhile.
type Visit<'v> = dyn FnMut(Block<'_>, usize, &[u32], &mut Ahead) + 'v;

impl Router<'_> {
    /// The share's columns: those of its levels, and that of its values.
    pub(crate) fn columns(self) -> Vec<usize> {
        (0..self.levels.len()).chain([VALUES]).collect()
    }

    /// What each of these `columns` holds.
    pub(super) fn elements(self, columns: &[usize]) -> Vec<Element> {
        columns.iter().map(|&column| self.share.entries.element(column)).collect()
    }

    /// What is added to a `column`, with wrapping, for an entry that goes to `process`. Its coordinates
    /// become global, but for the new leading one, which counts from the start of that process's range.
    pub(crate) fn shift(self, column: usize, process: usize) -> usize {
        let leads = self.levels.first() == Some(&column);
        let start = if leads { self.splitters.ranges[process].start } else { 0 };
        self.share.origin(column).wrapping_sub(start)
    }

    fn classify(self, range: Range<usize>, wanted: Columns, visit: &mut Visit<'_>) -> Fallible {
        let exec =
            Exec::new(1, BLOCK.max(BLOCK_PER_PROCESS * self.splitters.ranges.len()), Isa::widest());
        let levels = self.levels.iter().map(|&level| (level, self.share.origin(level)));
        let mut classifier = Classifier::new(self.splitters, levels, exec.isa);
        let mut reader = Reader::new(self.share.entries, exec.isa);
        let wanted = wanted | classifier.columns();
        let ahead = &mut Ahead::default();
        for range in exec.blocks(range) {
            let block = reader.read_before(range.clone(), wanted, ahead)?;
            visit(block, range.start, classifier.classify(block), ahead);
        }
        Ok(())
    }

    /// Adds the entries in `range` to the `counts` of their processes.
    pub(super) fn count(self, range: Range<usize>, counts: &mut [u32]) -> Fallible {
        let Some(lanes) = self.lanes else {
            return self.classify(range, Columns::default(), &mut |_, _, processes, _| {
                tally(processes, counts)
            });
        };
        lanes.for_each_run(range, &mut |process, run| counts[process] += run.len() as u32);
        Ok(())
    }

    /// Appends the entries in `range` to the fillers of their processes. `out` has one for each
    /// process and, within that, for each of the `columns`.
    pub(super) fn scatter(
        self,
        range: Range<usize>,
        columns: &[usize],
        out: &mut [Filler<'_>],
    ) -> Fallible {
        let stored: Option<Vec<_>> =
            columns.iter().map(|&column| self.share.entries.stored(column)).collect();
        if let (Some(lanes), Some(stored)) = (self.lanes, stored) {
            lanes.for_each_run(range, &mut |process, run| {
                let out = &mut out[process * columns.len()..];
                for (number, &column) in columns.iter().enumerate() {
                    let from = stored[number].slice(run.clone());
                    shifted(from, self.shift(column, process), &mut out[number]);
                }
            });
            return Ok(());
        }
        let mut groups = Groups::new(self.splitters.ranges.len());
        self.classify(range, Columns::of(columns), &mut |block, _, processes, ahead| {
            groups.find(processes, ahead);
            for (number, &column) in columns.iter().enumerate() {
                let from = block.column(column);
                for (process, group) in groups.groups.iter().cloned() {
                    let out = &mut out[process * columns.len() + number];
                    groups.append(group, from, self.shift(column, process), out);
                }
            }
        })
    }

    /// The position of the entry that is sent to `process` after so many `earlier` ones.
    pub(crate) fn position(self, process: usize, earlier: usize) -> Fallible<usize> {
        let all = 0..self.share.entries.entries();
        let mut sent = 0;
        let mut position = None;
        self.classify(all, Columns::default(), &mut |_, start, processes, _| {
            for at in (0..processes.len()).filter(|&at| processes[at] as usize == process) {
                if sent == earlier {
                    position = Some(start + at);
                }
                sent += 1;
            }
        })?;
        Ok(position.expect("it was sent"))
    }
}
