//! The entries of a text file, of which this process reads only its share.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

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
        let before = len + all[..own].iter().map(|found| found.entries).sum::<usize>();
        let after = before + all[own].entries;
        if let Some((count, _)) = self.rules.count
            && before <= count
            && (after > count || outcome.is_err())
        {
            // The first entry too many may be in this share. To read it again tells its line.
            self.restart(share.rank, before, lines);
            self.read_rest(stretch(rest, share)?, &mut |_| Ok(()))?;
        }
        outcome.and_then(|()| share.peers.meet())?;

        self.restart(share.rank, len, lines);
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

    /// Forgets the extremes, and goes on as if after so many `entries` and `lines`.
    fn restart(&mut self, rank: usize, entries: usize, lines: u64) {
        self.axes = vec![Axis::default(); rank];
        self.len = entries;
        self.lines = lines;
    }
}

/// The lines of `rest` that start in this process's even share of its bytes.
fn stretch<'a>(rest: &Lines<'_>, share: &'a Share<'_>) -> Result<Lines<'a>> {
    let first = rest.position();
    let mut file = &share.file;
    let start_of = |process: usize| {
        let all = u128::from(share.bytes.saturating_sub(first));
        match (all * process as u128 / share.peers.processes() as u128) as u64 {
            0 => Ok(first),
            ahead => end_of_line(file, first + ahead - 1).map_err(Error::reading),
        }
    };
    let start = start_of(share.peers.process())?;
    let len = start_of(share.peers.process() + 1)? - start;
    file.seek(SeekFrom::Start(start)).map_err(Error::reading)?;
    Ok(Lines::new(Box::new(file.take(len)), Some(len), rest.chunk_bytes))
}

/// Where the line ends that has the byte at `position`. One that is too long is left to the process
/// in whose share it starts, which alone can tell its number.
fn end_of_line(mut file: &File, mut position: u64) -> io::Result<u64> {
    file.seek(SeekFrom::Start(position))?;
    let mut bytes = BufReader::new(file).bytes();
    while let Some(byte) = bytes.next().transpose()? {
        position += 1;
        match byte {
            b'\n' => break,
            b'\r' => return Ok(position + u64::from(bytes.next().transpose()? == Some(b'\n'))),
            _ => {}
        }
    }
    Ok(position)
}
