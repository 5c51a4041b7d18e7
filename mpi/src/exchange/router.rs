//! Count and scatter: the work on one process's entries before they are sent.

use std::ops::Range;

use quesadilla_formats::runtime::{ArrayRef, Element, Exec, Fallible, Filler, Isa};
use quesadilla_formats::stream::{Block, Columns, Reader, VALUES};
use quesadilla_formats::{by_width, vectorised};

use crate::ownership::{Classifier, Splitters};
use crate::share::Share;
use crate::tuning::{BLOCK, BLOCK_PER_PROCESS, FEW_PROCESSES, LONG_RUN};

/// A process's entries, and where they belong.
#[derive(Clone, Copy)]
pub(crate) struct Router<'a> {
    pub share: Share<'a>,
    /// The share's level for each level of the splitters' keys.
    pub levels: &'a [usize],
    pub splitters: &'a Splitters,
}

/// Is shown a block, the position of its first entry, and the process of each.
type Visit<'v> = dyn FnMut(Block<'_>, usize, &[u32]) + 'v;

impl Router<'_> {
    /// The share's columns: those of its levels, and that of its values.
    pub(crate) fn columns(self) -> Vec<usize> {
        (0..self.levels.len()).chain([VALUES]).collect()
    }

    /// What each of [those](Self::columns) holds.
    pub(crate) fn elements(self) -> Vec<Element> {
        self.columns().into_iter().map(|column| self.share.entries.element(column)).collect()
    }

    /// What is added to a `column`, with wrapping, for an entry that goes to `process`. Its coordinates
    /// become global, but for the new leading one, which counts from the start of that process's range.
    pub(crate) fn shift(self, column: usize, process: usize) -> usize {
        let leads = self.levels.first() == Some(&column);
        self.share.origin(column).wrapping_sub(if leads {
            self.splitters.ranges[process].start
        } else {
            0
        })
    }

    fn classify(self, range: Range<usize>, wanted: Columns, visit: &mut Visit<'_>) -> Fallible {
        let exec =
            Exec::new(1, BLOCK.max(BLOCK_PER_PROCESS * self.splitters.ranges.len()), Isa::widest());
        let levels = self.levels.iter().map(|&level| (level, self.share.origin(level)));
        let mut classifier = Classifier::new(self.splitters, levels, exec.isa);
        let (mut reader, wanted) =
            (Reader::new(self.share.entries, exec.isa), wanted | classifier.columns());
        for range in exec.blocks(range) {
            let block = reader.read(range.clone(), wanted)?;
            visit(block, range.start, classifier.classify(block));
        }
        Ok(())
    }

    /// Adds the entries in `range` to the `counts` of their processes.
    pub(super) fn count(self, range: Range<usize>, counts: &mut [u32]) -> Fallible {
        self.classify(range, Columns::default(), &mut |_, _, processes| tally(processes, counts))
    }

    /// Appends the entries in `range` to the fillers of their processes. `out` has one for each
    /// process and, within that, for each of the `columns`.
    pub(super) fn scatter(
        self,
        range: Range<usize>,
        columns: &[usize],
        out: &mut [Filler<'_>],
    ) -> Fallible {
        let mut groups = Groups::new(self.splitters.ranges.len());
        self.classify(range, Columns::of(columns), &mut |block, _, processes| {
            groups.find(processes);
            for (number, &column) in columns.iter().enumerate() {
                let from = block.column(column);
                for (process, group) in &groups.groups {
                    let (shift, out) =
                        (self.shift(column, *process), &mut out[process * columns.len() + number]);
                    match groups.positions.get(group.clone()) {
                        Some(positions) => gather_shifted(from, positions, shift, out),
                        None => quesadilla::internal::distributed::shifted(
                            from.slice(group.clone()),
                            shift,
                            out,
                        ),
                    }
                }
            }
        })
    }

    /// The position of the entry that is sent to `process` after so many `earlier` ones.
    pub(crate) fn position(self, process: usize, mut earlier: usize) -> Fallible<usize> {
        let mut position = None;
        self.classify(
            0..self.share.entries.entries(),
            Columns::default(),
            &mut |_, start, processes| {
                for (at, _) in
                    processes.iter().enumerate().filter(|&(_, &to)| to as usize == process)
                {
                    position = position.or((earlier == 0).then_some(start + at));
                    earlier = earlier.saturating_sub(1);
                }
            },
        )?;
        Ok(position.expect("it was sent"))
    }
}

/// The entries of a block, grouped by process without a change of order.
struct Groups {
    /// Each group's process, and its range in `positions`: or in the block, if that is empty.
    groups: Vec<(usize, Range<usize>)>,
    positions: Vec<u32>,
    next: Vec<u32>,
}

impl Groups {
    fn new(processes: usize) -> Self {
        Self { groups: Vec::new(), positions: Vec::new(), next: vec![0; processes] }
    }

    /// Groups a block whose entries go to these `processes`: as the runs that they come in if those
    /// are long, and otherwise by a counting sort.
    fn find(&mut self, processes: &[u32]) {
        self.groups.clear();
        let pairs = processes.iter().zip(&processes[1..]);
        let changes =
            vectorised!(Isa::widest(), pairs.map(|(a, b)| u32::from(a != b)).sum::<u32>());
        let mut start = 0;
        if changes as usize * LONG_RUN <= processes.len() {
            self.positions.clear();
            for run in processes.chunk_by(u32::eq) {
                self.groups.push((run[0] as usize, start..start + run.len()));
                start += run.len();
            }
            return;
        }
        self.next.fill(0);
        tally(processes, &mut self.next);
        for (process, next) in self.next.iter_mut().enumerate().filter(|(_, count)| **count > 0) {
            let end = start + std::mem::replace(next, start as u32) as usize;
            self.groups.push((process, start..end));
            start = end;
        }
        self.positions.resize(processes.len(), 0);
        for (position, &process) in (0..).zip(processes) {
            let next = &mut self.next[process as usize];
            self.positions[*next as usize] = position;
            *next += 1;
        }
    }
}

/// Adds one to the count of each of the `processes`.
fn tally(processes: &[u32], counts: &mut [u32]) {
    if counts.len() > FEW_PROCESSES {
        return processes.iter().for_each(|&process| counts[process as usize] += 1);
    }
    for (process, count) in (0..).zip(counts) {
        *count += vectorised!(
            Isa::widest(),
            processes.iter().map(|&to| u32::from(to == process)).sum::<u32>()
        );
    }
}

/// Appends the elements at these `positions`, with a `shift` added if they are indices.
fn gather_shifted(from: ArrayRef<'_>, positions: &[u32], shift: usize, out: &mut Filler<'_>) {
    if shift == 0 {
        return out.gather(from, ArrayRef::of(positions));
    }
    by_width!(from.element(), W => {
        let from = from.words::<W>();
        out.extend(positions.iter().map(|&at| from[at as usize].wrapping_add(shift as W)));
    });
}
