//! What the readers of the parts of a file have found, joined into what one would have.

use super::seen::Seen;
use super::signs::Signs;
use super::{Axis, Body, Collect};
use crate::error::Excerpt;
use crate::listing::line_map::LineMap;
use crate::listing::{EntryBlock, coords};
use crate::parts::Division;
use crate::text::lines::Lines;
use crate::{Error, Result};

/// What one reader has learnt from the top of a file, and from its own part.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Findings {
    axes: Vec<Axis>,
    seen: Seen,
    signs: Signs,
    entries: usize,
    lines: u64,
}

impl Findings {
    /// The number of lines in the part.
    pub fn lines(&self) -> u64 {
        self.lines
    }
}

impl Body {
    /// Hands `collect` this reader's part of the entries in `rest`, and then learns all that the
    /// others have found.
    pub(super) fn read_part(
        &mut self,
        rest: &Lines<'_>,
        division: &dyn Division,
        collect: &mut Collect<'_>,
    ) -> Result<()> {
        let top_entries = self.len;
        let top_lines = self.lines;
        if division.own_part() > 0 {
            self.signs = self.rules.signs.clone();
        }
        let outcome = self.read_own(rest, division, collect);
        let own = Findings {
            axes: self.axes.iter_mut().map(std::mem::take).collect(),
            seen: std::mem::take(&mut self.seen),
            signs: std::mem::replace(&mut self.signs, self.rules.signs.clone()),
            entries: std::mem::replace(&mut self.len, top_entries) - top_entries,
            lines: std::mem::replace(&mut self.lines, top_lines) - top_lines,
        };
        // Even a fault needs the number of lines before it.
        let all = division.gather(own)?;
        let (earlier, later) = all.split_at(division.own_part());
        let before = top_entries + earlier.iter().map(|part| part.entries).sum::<usize>();
        if let Some(count) = self.rules.count.as_ref().map(|count| count.number)
            && before <= count
            && (before + later[0].entries > count || outcome.is_err())
        {
            // The first entry too many may be in this part. To read it again tells its line.
            self.len = before;
            self.read_own(rest, division, &mut super::ignore)?;
        }
        outcome?;
        division.meet()?;
        for findings in all {
            self.join(findings, self.lines - top_lines);
        }
        // No entries, but the type that the values of all call for.
        let none = EntryBlock {
            len: 0,
            columns: &coords::empty(self.rank()),
            ty: self.rules.grammar.value_type(&self.seen),
            words: &[],
            line_map: &LineMap::default(),
            lines: 0,
            expected: 0,
            estimate: None,
        };
        collect(none).map(drop)
    }

    fn read_own(
        &mut self,
        rest: &Lines<'_>,
        division: &dyn Division,
        collect: &mut Collect<'_>,
    ) -> Result<()> {
        let own = division.lines(rest.position()).map_err(Error::reading)?;
        let bytes = own.limit();
        self.read_rest(Lines::new(Box::new(own), Some(bytes), rest.chunk_bytes), collect)
    }

    /// Adds the findings of a `later` part, whose reader has not counted so many `skipped` lines.
    fn join(&mut self, later: Findings, skipped: u64) {
        let placed = |place: Excerpt| Excerpt { line: skipped + place.line, ..place };
        for (known, axis) in self.axes.iter_mut().zip(later.axes) {
            known.max = known.max.max(axis.max);
            known.later_max = known.later_max.max(axis.later_max);
            known.zero = known.zero.take().or(axis.zero.map(placed));
            known.last = known.last.take().or(axis.last.map(placed));
        }
        self.seen.merge(later.seen, skipped);
        self.signs.join(later.signs, self.axes.len());
        self.len += later.entries;
        self.lines += later.lines;
    }
}
