//! The line on which each entry stands, for messages.

use quesadilla_formats::runtime::memory;

use crate::Result;

/// Runs of entries on consecutive lines. Most files are one run.
#[derive(Clone, Debug, Default)]
pub(crate) struct LineMap {
    /// The first entry of each run, and its line.
    runs: Vec<(usize, u64)>,
    /// Where the mirror images of a symmetric matrix start, and the entries that have none.
    mirror: Option<(usize, Vec<usize>)>,
}

impl LineMap {
    /// Notes that the entries from `position` on stand on the lines from `line` on.
    pub(crate) fn resume(&mut self, position: usize, line: u64) -> Result<()> {
        if self.runs.last().is_some_and(|&(start, _)| start == position) {
            self.runs.pop();
        }
        if self.line(position) != Some(line) {
            memory::push(&mut self.runs, (position, line))?;
        }
        Ok(())
    }

    /// Appends the map of a later part of the file, which follows so many entries and lines.
    pub(crate) fn append(&mut self, other: &Self, entries: usize, lines: u64) -> Result<()> {
        other
            .runs
            .iter()
            .try_for_each(|&(position, line)| self.resume(entries + position, lines + line))
    }

    /// Moves every entry down by so many `lines`.
    pub(crate) fn shift(&mut self, lines: u64) {
        self.runs.iter_mut().for_each(|(_, line)| *line += lines);
    }

    /// Notes that the entries from `start` on are the mirror images of those before, in order,
    /// except those at the ascending positions of the `diagonal`.
    pub(crate) fn mirror(&mut self, start: usize, diagonal: Vec<usize>) {
        self.mirror = Some((start, diagonal));
    }

    pub(crate) fn is_mirror_image(&self, position: usize) -> bool {
        self.first_mirror_image().is_some_and(|start| position >= start)
    }

    pub(crate) fn first_mirror_image(&self) -> Option<usize> {
        self.mirror.as_ref().map(|(start, _)| *start)
    }

    /// The memory that it takes.
    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.runs[..])
    }

    /// The line of the entry at `position`, or `None` if the entries do not come from lines.
    pub(crate) fn line(&self, position: usize) -> Option<u64> {
        let position = match &self.mirror {
            Some((start, diagonal)) if position >= *start => diagonal
                .iter()
                .fold(position - start, |at, &skipped| at + usize::from(skipped <= at)),
            _ => position,
        };
        let run = match self.runs.last() {
            Some(&(start, _)) if start <= position => self.runs.len(),
            _ => self.runs.partition_point(|&(start, _)| start <= position),
        };
        let (start, line) = self.runs[run.checked_sub(1)?];
        Some(line + (position - start) as u64)
    }
}
