//! The entries of one block, grouped by process without a change of order.

use std::ops::Range;

use quesadilla_engine::shifted;
use quesadilla_formats::runtime::{Ahead, ArrayRef, Filler, Isa, marks};
use quesadilla_formats::{by_width, vectorised};

use crate::tuning::{FEW_PROCESSES, LONG_RUN};

/// A block's groups. A process may have several, or none.
pub(super) struct Groups {
    /// Each group's process, and its range in `positions`: or in the block, if that is empty.
    pub groups: Vec<(usize, Range<usize>)>,
    positions: Vec<u32>,
    /// Working space: a mark on the start of each run, and a word for each process.
    changes: Vec<u64>,
    next: Vec<u32>,
}

impl Groups {
    pub(super) fn new(processes: usize) -> Self {
        Self {
            groups: Vec::new(),
            positions: Vec::new(),
            changes: Vec::new(),
            next: vec![0; processes],
        }
    }

    /// Groups a block whose entries go to these `processes`: as the runs that they come in, if those are long.
    pub(super) fn find(&mut self, processes: &[u32], ahead: &mut Ahead) {
        let len = processes.len();
        let isa = Isa::widest();
        self.groups.clear();
        self.positions.clear();
        self.changes.clear();
        self.changes.resize(len.div_ceil(64), 0);
        marks::add_changes(ArrayRef::of(processes), processes[0] as usize, &mut self.changes, isa);
        if marks::count(&self.changes, isa) * LONG_RUN <= len {
            let words = self.changes.iter().zip((0..).step_by(64));
            let ends =
                words.flat_map(|(&word, first)| marks::places(word).map(move |at| first + at));
            let mut start = 0;
            for end in ends.chain([len]) {
                self.groups.push((processes[start] as usize, start..end));
                start = end;
            }
        } else if self.next.len() <= FEW_PROCESSES {
            self.select(processes, ahead, isa);
        } else {
            self.sort(processes, ahead);
        }
    }

    /// A sweep for each process. With few of them, a counting sort would wait on its own counters.
    fn select(&mut self, processes: &[u32], ahead: &mut Ahead, isa: Isa) {
        ahead.pace(processes.len() * self.next.len());
        for process in 0..self.next.len() as u32 {
            let start = self.positions.len();
            let positions = &mut self.positions;
            let ahead = &mut *ahead;
            vectorised!(isa, {
                for (chunk, first) in processes.chunks(64).zip((0..).step_by(64)) {
                    ahead.during(64, drop, |_, ()| ());
                    // A known length lets the compiler take all the marks with vector instructions.
                    let own = match chunk.first_chunk::<64>() {
                        Some(chunk) => marks::of(0..64, |at| chunk[at] == process),
                        None => marks::of(chunk.iter(), |&to| to == process),
                    };
                    positions.extend(marks::places(own).map(|at| first + at as u32));
                }
            });
            self.groups.push((process as usize, start..self.positions.len()));
        }
    }

    /// Count, prefix sum, scatter.
    fn sort(&mut self, processes: &[u32], ahead: &mut Ahead) {
        self.next.fill(0);
        tally(processes, &mut self.next);
        let mut start = 0;
        for (process, next) in self.next.iter_mut().enumerate().filter(|(_, count)| **count > 0) {
            let end = start + std::mem::replace(next, start as u32) as usize;
            self.groups.push((process, start..end));
            start = end;
        }
        self.positions.resize(processes.len(), 0);
        let next = &mut self.next[..];
        let positions = &mut self.positions[..];
        ahead.during(
            processes.len(),
            |at| processes[at] as usize,
            |at, process| {
                positions[next[process] as usize] = at as u32;
                next[process] += 1;
            },
        );
    }

    /// Appends a `group` of the block's `column`, with a `shift` added if it holds indices.
    pub(super) fn append(
        &self,
        group: Range<usize>,
        column: ArrayRef<'_>,
        shift: usize,
        out: &mut Filler<'_>,
    ) {
        match self.positions.get(group.clone()) {
            None => shifted(column.slice(group), shift, out),
            Some(positions) if shift == 0 => out.gather(column, ArrayRef::of(positions)),
            Some(positions) => by_width!(column.element(), W => {
                let column = column.words::<W>();
                let shift = shift as W;
                out.extend(positions.iter().map(move |&at| column[at as usize].wrapping_add(shift)));
            }),
        }
    }
}

/// Adds one to the count of each of the `processes`.
pub(super) fn tally(processes: &[u32], counts: &mut [u32]) {
    if counts.len() > FEW_PROCESSES {
        return processes.iter().for_each(|&process| counts[process as usize] += 1);
    }
    for (process, count) in (0..).zip(counts) {
        let own = processes.iter().map(move |&to| u32::from(to == process));
        *count += vectorised!(Isa::widest(), own.sum::<u32>());
    }
}
