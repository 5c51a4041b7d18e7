//! A run of whole lines, parsed without regard to the rest of the file.

use quesadilla_formats::runtime::{Array, memory};
use quesadilla_formats::{MAX_RANK, by_width};

use super::grammar::{Grammar, Picks};
use super::plain;
use super::seen::Seen;
use crate::error::Excerpt;
use crate::listing::coords::element_for;
use crate::listing::line_map::LineMap;
use crate::text::fields::{self, Separator};
use crate::text::lines::{self, split_line};
use crate::text::number::{self, Flaw, flawed};
use crate::values::arrays::widen;
use crate::values::types::Number;
use crate::{Error, Result, ValueType};

/// Some text and its entries. Lines are counted from 1 at the start of the text.
#[derive(Default)]
pub(crate) struct Chunk {
    pub text: Vec<u8>,
    /// The coordinates as written, and the least and greatest of each column.
    pub columns: Vec<Array<'static>>,
    pub extremes: Vec<(u64, u64)>,
    pub ty: ValueType,
    pub words: Vec<u64>,
    pub len: usize,
    pub lines: u64,
    pub line_map: LineMap,
    pub seen: Seen,
    /// What stopped the parser on the last of the `lines`.
    pub fault: Option<Error>,
    /// The coordinates, entry by entry.
    rows: Vec<u64>,
    scratch: Vec<u8>,
}

impl Chunk {
    /// Parses the text, up to its first fault.
    pub(crate) fn parse(&mut self, grammar: &Grammar) -> Result<()> {
        self.len = 0;
        self.lines = 0;
        self.line_map = LineMap::default();
        self.seen = Seen::default();
        self.fault = None;
        self.ty = grammar.value_type(&self.seen);
        self.rows.clear();
        self.words.clear();
        // A field takes two bytes, except the last.
        let most = self.text.len() / (2 * (grammar.rank + grammar.parts)).max(1) + 2;
        memory::reserve(&mut self.rows, most * grammar.rank)?;
        memory::reserve(&mut self.words, most * grammar.parts)?;

        let text = std::mem::take(&mut self.text);
        let mut rest = &text[..];
        while self.fault.is_none() && !rest.is_empty() {
            let (empty, after) = lines::skip_empty(rest);
            rest = after;
            let mut count = 0;
            self.lines += empty;
            if !matches!(rest.first(), Some(b'#' | b'%')) {
                (count, rest) = plain::parse(
                    rest,
                    grammar,
                    &self.seen,
                    self.ty,
                    &mut self.rows,
                    &mut self.words,
                );
            }
            if count > 0 {
                self.line_map.resume(self.len, self.lines + 1)?;
                self.len += count;
                self.lines += count as u64;
            } else if !rest.is_empty() {
                let (line, after) = split_line(rest);
                rest = after;
                self.lines += 1;
                self.fault = self.parse_line(line, grammar).err();
            }
        }
        self.text = text;
        self.words.truncate(self.len * grammar.parts);
        self.split_columns(grammar.rank)
    }

    /// The line of the entry at `position`, in a chunk that follows so many `lines`.
    pub(crate) fn place(&self, position: usize, lines: u64) -> Excerpt {
        self.place_of_line(self.line_map.line(position).unwrap_or(1), lines)
    }

    /// The chunk's own `line`, in a chunk that follows so many `lines`.
    pub(crate) fn place_of_line(&self, line: u64, lines: u64) -> Excerpt {
        let rest = (1..line).fold(&self.text[..], |rest, _| split_line(rest).1);
        Excerpt::new(lines + line, split_line(rest).0)
    }

    #[allow(clippy::unnecessary_cast, reason = "it serves both widths")]
    fn split_columns(&mut self, rank: usize) -> Result<()> {
        self.columns.resize_with(rank, Array::default);
        self.extremes.clear();
        for (axis, column) in self.columns.iter_mut().enumerate() {
            let coords = self.rows.chunks_exact(rank).take(self.len).map(|row| row[axis]);
            let (min, max) =
                coords.clone().fold((u64::MAX, 0), |(lo, hi), c| (c.min(lo), c.max(hi)));
            self.extremes.push((min, max));
            column.truncate(0);
            if column.element() != element_for(max) {
                *column = Array::empty(element_for(max));
            }
            column.reserve(self.len, self.len + self.len / 8)?;
            by_width!(column.element(), W => column.extend(coords.map(|coord| coord as W)));
        }
        Ok(())
    }

    /// The general parser, which takes any line.
    #[inline]
    fn parse_line(&mut self, line: &[u8], grammar: &Grammar) -> Result<()> {
        let is_row = |picks: &Picks| grammar.separator.hides_row(line, &picks.columns);
        match fields::comment(line) {
            Some(comment) if !grammar.picks.as_ref().is_some_and(is_row) => {
                self.seen.remarks.note(self.lines, comment);
                Ok(())
            }
            None if fields::content(line).is_empty() => Ok(()),
            _ => self.parse_entry(line, grammar),
        }
    }

    #[inline(never)]
    fn parse_entry(&mut self, line: &[u8], grammar: &Grammar) -> Result<()> {
        let entry = match &grammar.picks {
            Some(picks) => picked_fields(line, picks, grammar)?,
            None => all_fields(line, grammar)?,
        };
        let width = grammar.rank + grammar.parts;
        let mut scratch = std::mem::take(&mut self.scratch);
        for (index, &field) in entry[..width].iter().enumerate() {
            let text = number::normalise(field, grammar.decimal, &mut scratch);
            if grammar.decimal.is_none() {
                self.note_marks(field, line, grammar.separator);
            }
            if index < grammar.rank {
                let refuse = |flaw| grammar.suggest_mark(field, flawed("coordinate", field, flaw));
                self.rows.push(number::natural(text).map_err(refuse)?);
            } else {
                let word = self.value(text, line, grammar);
                self.words.push(word.map_err(|flaw| grammar.refuse_value(field, flaw))?);
            }
        }
        self.scratch = scratch;
        self.line_map.resume(self.len, self.lines)?;
        self.len += 1;
        Ok(())
    }

    fn note_marks(&mut self, field: &[u8], line: &[u8], separator: Separator) {
        let Seen { point, decimal_point, comma, decimal_comma, .. } = &mut self.seen;
        for (mark, first, is_decimal) in
            [(b'.', point, decimal_point), (b',', comma, decimal_comma)]
        {
            if !*is_decimal && field.contains(&mark) {
                first.get_or_insert_with(|| Excerpt::new(self.lines, line));
                *is_decimal = mark != separator.thousands_mark()
                    || number::after_thousands(field, mark) != Some(b"");
            }
        }
    }

    /// The word for `text`. The values so far are widened if it needs another type.
    fn value(&mut self, text: &[u8], line: &[u8], grammar: &Grammar) -> Result<u64, Flaw> {
        if !grammar.infers_type() {
            return number::float(text, self.ty.part());
        }
        let seen = &mut self.seen;
        let place = || Excerpt::new(self.lines, line);
        let mut integer = None;
        if grammar.target.is_none() && !number::is_integer(text) {
            seen.float = true;
        } else {
            match number::whole(text) {
                Ok(n) if i64::try_from(n).is_ok() => {
                    seen.negative |= n < 0;
                    integer = Some(n);
                }
                Ok(n) if u64::try_from(n).is_ok() => {
                    seen.unsigned.get_or_insert_with(place);
                    integer = Some(n);
                }
                Ok(_) | Err(Flaw::TooLarge) => _ = seen.huge.get_or_insert_with(place),
                Err(flaw) => return Err(flaw),
            }
        }
        let ty = seen.value_type();
        widen(&mut self.words, self.ty, ty);
        self.ty = ty;
        match integer.and_then(|n| ty.encode(Number::Integer(n))) {
            Some(word) => Ok(word),
            None => number::float(text, ty),
        }
    }
}

/// The fields of an entry: its coordinates, and then the parts of its value.
type EntryFields<'a> = [&'a [u8]; MAX_RANK + 2];

fn picked_fields<'a>(line: &'a [u8], picks: &Picks, grammar: &Grammar) -> Result<EntryFields<'a>> {
    let mut entry: EntryFields<'a> = [&[]; MAX_RANK + 2];
    let mut found = 0;
    for cell in grammar.separator.cells(line) {
        for (field, &column) in entry.iter_mut().zip(&picks.columns) {
            if column == found {
                *field = cell;
            }
        }
        found += 1;
    }
    if found != picks.width {
        fields::check_quotes(line)?;
        return Err(grammar.ragged(found));
    }
    Ok(entry)
}

fn all_fields<'a>(line: &'a [u8], grammar: &Grammar) -> Result<EntryFields<'a>> {
    let mut entry: EntryFields<'a> = [&[]; MAX_RANK + 2];
    let mut found = 0;
    for field in grammar.separator.split(fields::content(line)) {
        entry[found.min(MAX_RANK + 1)] = field;
        found += 1;
    }
    if grammar.bracketed
        && let [b'(', pair @ .., b')'] = entry[grammar.rank]
        && let Some(comma) = memchr::memchr(b',', pair)
    {
        entry[grammar.rank] = &pair[..comma];
        entry[grammar.rank + 1] = &pair[comma + 1..];
        found += 1;
    }
    if found != grammar.rank + grammar.parts {
        return Err(grammar.ragged(found));
    }
    Ok(entry)
}
