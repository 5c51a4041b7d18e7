//! The entries of a text file: parsed in chunks, checked against the header, and joined.

mod chunk;
mod digits;
pub(crate) mod grammar;
pub(crate) mod parts;
mod plain;
mod seen;
pub(crate) mod signs;

use std::cell::Cell;
use std::ops::ControlFlow;

use quesadilla_formats::runtime::memory;

use self::chunk::Chunk;
use self::grammar::Grammar;
use self::seen::Seen;
use self::signs::Signs;
use super::lines::{self, Lines};
use super::remarks::Remarks;
use super::top::line::Line;
use super::top::preamble::Preamble;
use crate::bytes::pipeline;
use crate::error::{Excerpt, joined};
use crate::listing::{EntryBlock, Listing, check_rank, coords};
use crate::parts::Division;
use crate::values::arrays::widen;
use crate::{Base, Decimal, Error, Remedy, Report, Result};

/// What the header and the options say about the entries.
pub(crate) struct Rules {
    pub grammar: Grammar,
    pub shape: Option<Vec<usize>>,
    /// The line that gives the shape, unless an option does.
    pub shape_line: Option<u64>,
    /// Whether the file gives a shape, even if an option overrides it.
    pub declares_shape: bool,
    /// How many entries there must be.
    pub count: Option<Count>,
    pub base: Option<Base>,
    /// The signs to gather, before any entry.
    pub signs: Signs,
}

/// A number that a file declares, and the line that has it.
#[derive(Clone)]
pub(crate) struct Count {
    pub number: usize,
    pub place: Excerpt,
}

/// Takes the entries of a file, a block at a time, in order, and tells whether it wants more.
pub(crate) type Collect<'a> = dyn FnMut(EntryBlock<'_>) -> Result<ControlFlow<()>> + 'a;

/// What is known of the coordinates on one axis, as they are written.
#[derive(Clone, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Axis {
    max: u64,
    /// The greatest coordinate, leaving out the first entry.
    later_max: u64,
    /// The first 0.
    zero: Option<Excerpt>,
    /// The first coordinate that is in range only if the axis is one-based.
    last: Option<Excerpt>,
}

/// What is known of the entries read so far.
pub(crate) struct Body {
    rules: Rules,
    axes: Vec<Axis>,
    len: usize,
    seen: Seen,
    pub signs: Signs,
    /// The lines and the bytes of entries before the next chunk, and the bytes of the whole text.
    lines: u64,
    bytes: u64,
    total_bytes: Option<u64>,
    /// The most that may parse.
    threads: usize,
}

impl Body {
    /// Hands every entry to `collect`, or those of one part of a `division`. The header has been taken from `preamble`.
    pub(crate) fn read(
        preamble: Preamble<'_>,
        rules: Rules,
        division: Option<&dyn Division>,
        threads: usize,
        collect: &mut Collect<'_>,
    ) -> Result<Self> {
        let Preamble { lines, ahead, remarks, .. } = preamble;
        let grammar = rules.grammar.clone();
        check_rank(grammar.rank).map_err(|error| Line::blame(ahead.front(), error))?;
        let seen = Seen { remarks, ..Seen::default() };
        let mut body = Self {
            signs: rules.signs.clone(),
            rules,
            axes: vec![Axis::default(); grammar.rank],
            len: 0,
            seen,
            lines: 0,
            bytes: 0,
            total_bytes: None,
            threads,
        };
        let mut chunk = Chunk::default();
        for line in ahead {
            body.lines = line.number - 1;
            chunk.text.clear();
            memory::extend(&mut chunk.text, &line.text)?;
            chunk.parse(&grammar)?;
            // These few entries are the first reader's. If `collect` stops here, it will say so again.
            _ = match division {
                Some(division) if division.own_part() > 0 => {
                    body.append(&mut chunk, &mut ignore)?
                }
                _ => body.append(&mut chunk, collect)?,
            };
        }
        body.lines = lines.count;
        match division {
            Some(division) => body.read_part(&lines, division, collect)?,
            None => body.read_rest(lines, collect)?,
        }

        body.seen.check()?;
        match &body.rules.count {
            Some(Count { number: count, place }) if *count != body.len => {
                let cause = format!(
                    "the file ends on line {} after {} of the {count} entries that it declares",
                    body.lines, body.len
                );
                Err(Error::damaged(cause).at(place))
            }
            _ => Ok(body),
        }
    }

    fn read_rest(&mut self, mut lines: Lines<'_>, collect: &mut Collect<'_>) -> Result<()> {
        let grammar = self.rules.grammar.clone();
        self.total_bytes = lines.bytes;
        let wants_more = Cell::new(true);
        pipeline::run(
            self.threads,
            |chunk: &mut Chunk| Ok(wants_more.get() && lines.next_chunk(&mut chunk.text)?),
            |chunk| chunk.parse(&grammar),
            |chunk| self.append(chunk, collect).map(|flow| wants_more.set(flow.is_continue())),
        )
        .map_err(|error| lines::locate(error, self.lines + 1))
    }

    /// The number of entries.
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn rank(&self) -> usize {
        self.axes.len()
    }

    /// Whether `shape` holds every entry but the first.
    pub(crate) fn later_entries_fit(&self, shape: &[usize]) -> bool {
        shape.len() == self.axes.len()
            && shape.iter().zip(&self.axes).all(|(&len, axis)| axis.later_max <= len as u64)
    }

    /// The remarks of the whole file.
    pub(crate) fn remarks(&self) -> &Remarks {
        &self.seen.remarks
    }

    fn append(&mut self, chunk: &mut Chunk, collect: &mut Collect<'_>) -> Result<ControlFlow<()>> {
        self.check(chunk)?;
        if let Some(fault) = chunk.fault.take() {
            return Err(fault.at(&chunk.place_of_line(chunk.lines, self.lines)));
        }
        self.seen.merge(std::mem::take(&mut chunk.seen), self.lines);
        let ty = self.rules.grammar.value_type(&self.seen);
        widen(&mut chunk.words, chunk.ty, ty);

        let lines = self.lines;
        self.len += chunk.len;
        self.lines += chunk.lines;
        self.bytes += chunk.text.len() as u64;
        let Chunk { len, ref columns, ref words, ref line_map, .. } = *chunk;
        let expected = self.expected_len();
        let declared = self.rules.count.as_ref();
        let estimate = declared.map(|count| count.number).or(self.total_bytes.map(|_| expected));
        let block = EntryBlock { len, columns, ty, words, line_map, lines, expected, estimate };
        self.signs.note(block);
        collect(block)
    }

    /// A guess at the final number of entries, from the bytes to come. A header can only lower it.
    fn expected_len(&self) -> usize {
        let len = self.len as u128;
        let by_bytes = match self.total_bytes {
            Some(total) => len * u128::from(total) / u128::from(self.bytes.max(1)) * 9 / 8,
            None => 4 * len,
        };
        let declared = self.rules.count.as_ref().map_or(u128::MAX, |count| count.number as u128);
        by_bytes.min(declared).try_into().unwrap_or(0)
    }

    /// Notes the chunk's extremes, and refuses its first entry that is out of range or one too many.
    fn check(&mut self, chunk: &Chunk) -> Result<()> {
        let mut faults = Vec::new();
        if let Some(Count { number: count, place }) = &self.rules.count
            && self.len + chunk.len > *count
        {
            let cause = format!("more entries than the {count} declared on line {}", place.line);
            faults.push((*count - self.len, Error::damaged(cause)));
        }
        for (axis, column) in chunk.columns.iter().enumerate().filter(|_| chunk.len > 0) {
            let (min, max) = chunk.extremes[axis];
            let find = |test: &dyn Fn(u64) -> bool| {
                (0..chunk.len).find(|&at| test(column.as_ref().number(at)))
            };
            let place = |position| chunk.place(position, self.lines);
            let len = self.len_of(axis);
            let base = self.rules.base;
            let is_outside = |coord| match base {
                Some(Base::One) => coord == 0 || coord > len,
                Some(Base::Zero) => coord >= len,
                _ => coord > len,
            };
            if (is_outside(min) || is_outside(max))
                && let Some(position) = find(&is_outside)
            {
                faults.push((position, self.outside(axis, column.as_ref().number(position), "")));
            }

            let known = &mut self.axes[axis];
            known.max = known.max.max(max);
            // The first entry comes from the preamble, in a chunk of its own.
            known.later_max = known.later_max.max(if self.len == 0 { 0 } else { max });
            if min == 0 && known.zero.is_none() {
                known.zero = find(&|coord| coord == 0).map(place);
            }
            if max >= len && known.last.is_none() {
                known.last = find(&|coord| coord == len).map(place);
            }
        }
        match faults.into_iter().min_by_key(|(position, _)| *position) {
            Some((position, error)) => Err(error.at(&chunk.place(position, self.lines))),
            None => Ok(()),
        }
    }

    /// The length of `axis`, or the greatest possible.
    fn len_of(&self, axis: usize) -> u64 {
        self.rules.shape.as_ref().map_or(usize::MAX, |shape| shape[axis]) as u64
    }

    fn outside(&self, axis: usize, coord: u64, reason: &str) -> Error {
        let start = format!("the coordinate {coord} is out of range on axis {axis}");
        if coord == 0 && self.rules.base == Some(Base::One) {
            return Error::damaged(format!("{start}, which is one-based")).remedy(Remedy::BASE);
        }
        let source = match (self.rules.shape_line, &self.rules.shape) {
            (Some(line), _) => format!("by line {line}"),
            (None, Some(_)) => "by the given shape".to_owned(),
            (None, None) => "at most".to_owned(),
        };
        Error::damaged(format!("{start}, whose length is {} {source}{reason}", self.len_of(axis)))
    }

    /// The first coordinate of each axis: 0 or 1.
    fn bases(&self) -> Result<Vec<usize>> {
        let zeros = || self.axes.iter().filter_map(|axis| axis.zero.as_ref());
        let first_zero = zeros().min_by_key(|place| place.line);
        let base = match (self.rules.base, first_zero) {
            (Some(base), _) => base,
            (None, None) => Base::One,
            _ if self.rules.declares_shape || zeros().count() == self.axes.len() => Base::Zero,
            (None, Some(place)) => {
                let axes = (0..self.axes.len()).filter(|&axis| self.axes[axis].zero.is_none());
                let cause = format!(
                    "a coordinate is 0, but none is on axis {}, so it is unclear where the axes start",
                    joined(axes, " or ")
                );
                return Err(Error::ambiguous(cause, Remedy::BASE).at(place));
            }
        };
        let base_of = |index: usize| {
            let axis = &self.axes[index];
            if base == Base::One || (base == Base::PerAxis && axis.zero.is_none()) {
                return Ok(1);
            }
            let Some(last) = &axis.last else { return Ok(0) };
            let zero = axis.zero.as_ref().or(first_zero).map_or(last.line, |place| place.line);
            let reason = format!(" and which is zero-based by the 0 on line {zero}");
            Err(self.outside(index, self.len_of(index), &reason).at(last))
        };
        (0..self.rank()).map(base_of).collect()
    }

    /// Tells `report` how the entries were spelled.
    pub(crate) fn describe(&self, report: &mut Report) -> Result<()> {
        report.bases = self.bases()?;
        let zero =
            self.axes.iter().filter_map(|axis| axis.zero.as_ref()).map(|place| place.line).min();
        if self.rules.base.is_none() && zero.is_some() {
            report.notify(zero, "a coordinate is 0, so all are counted from 0", None);
        }
        if self.seen.comma.is_some() || self.rules.grammar.decimal == Some(Decimal::Comma) {
            report.style.lose("its decimal commas");
        }
        report.separator = Some(self.rules.grammar.separator.name());
        report.entries = self.len;
        Ok(())
    }

    /// Completes the `listing` of these entries: its shape, its report, and zero-based coordinates.
    pub(crate) fn finish(self, listing: &mut Listing) -> Result<()> {
        self.describe(&mut listing.report)?;
        let bases = &listing.report.bases;
        let implied = |axis: usize| match self.len {
            0 => 0,
            _ => self.axes[axis].max as usize - bases[axis] + 1,
        };
        listing.shape = self.rules.shape.unwrap_or_else(|| (0..bases.len()).map(implied).collect());
        for (column, _) in listing.columns.iter_mut().zip(bases).filter(|(_, base)| **base == 1) {
            coords::decrement(column);
        }
        listing.is_spelled = false;
        Ok(())
    }
}

/// A [`Collect`] that keeps nothing.
fn ignore(_: EntryBlock<'_>) -> Result<ControlFlow<()>> {
    Ok(ControlFlow::Continue(()))
}

impl Rules {
    /// A listing for the entries to go into.
    pub(crate) fn listing(&self, report: Report) -> Listing {
        let shape = self.shape.clone().unwrap_or_else(|| vec![0; self.grammar.rank]);
        let ty = self.grammar.value_type(&Seen::default());
        Listing { is_spelled: true, ..Listing::new(shape, ty, report) }
    }
}
