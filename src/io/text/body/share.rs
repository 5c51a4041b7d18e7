//! The entries of a text file, of which this process reads only its share.

use std::io::{Read, Seek, SeekFrom};

use super::seen::Seen;
use super::{Axis, Body, Collect};
use crate::io::error::{Error, Excerpt, Result};
use crate::io::listing::EntryBlock;
use crate::io::listing::line_map::LineMap;
use crate::io::listing::share::Share;
use crate::io::peers::wire;
use crate::io::text::lines::Lines;
use crate::io::values::numbers::Numbers;

/// What one process has found: in the lines that were read ahead, and in so many more of its own.
struct Found {
    axes: Vec<Axis>,
    seen: Seen,
    entries: usize,
    lines: u64,
}

wire!(Found { axes, seen, entries, lines });
wire!(Axis { max, later_max, zero, last });
wire!(Seen {
    point,
    comma,
    decimal_point,
    decimal_comma,
    float,
    negative,
    unsigned,
    huge,
    remarks
});

impl Body {
    /// Hands `collect` this process's share of the entries that are left in `rest`, and then learns all
    /// that the others have seen.
    pub(super) fn read_share(
        &mut self,
        rest: &Lines<'_>,
        share: &Share<'_>,
        collect: &mut Collect<'_>,
    ) -> Result<()> {
        if self.rank() != share.rank {
            return Err(Error::unsupported("Matrix Market's array form cannot be read in shares"));
        }
        let (own, (len, lines)) = (share.peers.process(), (self.len, self.lines));
        let outcome = stretch(rest, share).and_then(|stretch| self.read_rest(stretch, collect));
        let (axes, seen) = (std::mem::take(&mut self.axes), std::mem::take(&mut self.seen));
        // Even a fault needs the lines before it.
        let all = share.peers.each(&Found {
            axes,
            seen,
            entries: self.len - len,
            lines: self.lines - lines,
        })?;
        share.skipped.set(all[..own].iter().map(|found| found.lines).sum());
        outcome.and_then(|()| share.peers.meet())?;

        (self.axes, self.len, self.lines) = (vec![Axis::default(); share.rank], len, lines);
        for found in all {
            let skipped = self.lines - lines;
            let placed = |place: Excerpt| Excerpt { line: skipped + place.line, ..place };
            for (known, axis) in self.axes.iter_mut().zip(found.axes) {
                (known.max, known.later_max) =
                    (known.max.max(axis.max), known.later_max.max(axis.later_max));
                known.zero = known.zero.take().or(axis.zero.map(placed));
                known.last = known.last.take().or(axis.last.map(placed));
            }
            self.seen.merge(found.seen, skipped);
            (self.len, self.lines) = (self.len + found.entries, self.lines + found.lines);
        }
        if let Some((count, place)) =
            self.rules.count.as_ref().filter(|(count, _)| *count < self.len)
        {
            return Err(Error::damaged(format!(
                "more entries than the {count} declared on line {}",
                place.line
            )));
        }
        // No entries, but the type that the values of all call for.
        let (ty, columns) =
            (self.rules.grammar.value_type(&self.seen), &vec![Numbers::default(); share.rank]);
        let line_map = &LineMap::default();
        collect(EntryBlock {
            len: 0,
            columns,
            ty,
            words: &[],
            line_map,
            lines: 0,
            expected: 0,
            estimate: None,
        })
    }
}

/// The lines of `rest` that start in this process's even share of its bytes.
fn stretch<'a>(rest: &Lines<'_>, share: &'a Share<'_>) -> Result<Lines<'a>> {
    let (first, Share { peers, file, bytes, .. }) = (rest.position(), share);
    let from = |start: u64, len: u64| {
        let mut file = file;
        file.seek(SeekFrom::Start(start)).map_err(Error::reading)?;
        Ok::<_, Error>(Lines::new(Box::new(file.take(len)), Some(len), rest.chunk_bytes))
    };
    let start_of = |process: usize| {
        let ahead =
            u128::from(bytes.saturating_sub(first)) * process as u128 / peers.processes() as u128;
        let Some(before) = (ahead as u64).checked_sub(1) else { return Ok(first) };
        let mut lines = from(first + before, u64::MAX)?;
        lines.next_line().map_err(|error| error.on_line(None))?;
        Ok::<_, Error>(first + before + lines.position())
    };
    let (start, end) = (start_of(peers.process())?, start_of(peers.process() + 1)?);
    from(start, end - start)
}
