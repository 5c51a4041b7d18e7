//! A run of whole lines, parsed without regard to the rest of the file.

use super::grammar::Grammar;
use super::plain;
use super::seen::{ROUND, Seen};
use crate::io::error::{Error, Excerpt, Result, excerpt};
use crate::io::listing::line_map::LineMap;
use crate::io::listing::numbers::Numbers;
use crate::io::text::fields::{self, Separator};
use crate::io::text::lines::split_line;
use crate::io::text::number::{self, Flaw, flawed};
use crate::io::values::types::{Number, ValueType, ValueWords};

/// Some text and its entries. Lines are counted from 1 at the start of the text.
#[derive(Default)]
pub(crate) struct Chunk {
    pub text: Vec<u8>,
    /// The coordinates as written, and the least and greatest of each column.
    pub columns: Vec<Numbers>,
    pub extremes: Vec<(u64, u64)>,
    pub values: ValueWords,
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
    pub(crate) fn parse(&mut self, grammar: &Grammar) {
        (self.len, self.lines, self.line_map, self.seen, self.fault) = Default::default();
        self.line_map.resume(0, 1);
        self.rows.clear();
        self.values.words.clear();
        self.values.ty = grammar.value_type(&self.seen);

        let text = std::mem::take(&mut self.text);
        let mut rest = &text[..];
        while self.fault.is_none() {
            let (count, line);
            (count, rest) =
                plain::parse(rest, grammar, &mut self.seen, &mut self.rows, &mut self.values);
            self.len += count;
            self.lines += count as u64;
            if rest.is_empty() {
                break;
            }
            (line, rest) = split_line(rest);
            self.lines += 1;
            self.fault = self.parse_line(line, grammar).err();
        }
        self.text = text;
        self.values.words.truncate(self.len * grammar.parts);
        self.split_columns(grammar.rank);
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

    fn split_columns(&mut self, rank: usize) {
        self.columns.resize_with(rank, Numbers::default);
        self.extremes.clear();
        for (axis, column) in self.columns.iter_mut().enumerate() {
            let coords = self.rows.chunks_exact(rank).take(self.len).map(|row| row[axis]);
            let (min, max) =
                coords.clone().fold((u64::MAX, 0), |(lo, hi), c| (c.min(lo), c.max(hi)));
            self.extremes.push((min, max));
            column.truncate(0);
            column.extend(coords, max);
        }
    }

    /// The general parser, which takes any line.
    fn parse_line(&mut self, line: &[u8], grammar: &Grammar) -> Result<()> {
        let content = fields::content(line);
        if content.is_empty() {
            self.line_map.resume(self.len, self.lines + 1);
            return Ok(());
        }
        let fields = grammar.separator.split(content);
        let found = fields.clone().count();
        if found != grammar.rank + grammar.parts {
            return Err(ragged(grammar, found));
        }
        let mut scratch = std::mem::take(&mut self.scratch);
        for (index, field) in fields.enumerate() {
            let text = number::normalise(field, grammar.decimal, &mut scratch);
            if grammar.decimal.is_none() {
                self.note_marks(field, line, grammar.separator);
            }
            if index < grammar.rank {
                let refuse = |flaw| grammar.suggest_mark(field, flawed("coordinate", field, flaw));
                self.rows.push(number::natural(text).map_err(refuse)?);
            } else {
                let word = self.value(text, line, grammar).map_err(|flaw| match flaw {
                    Flaw::TooLarge => Error::out_of_range(format!(
                        "the value `{}` does not fit {}",
                        excerpt(field),
                        grammar.target.unwrap_or(ValueType::F64)
                    )),
                    Flaw::Fractional => flawed("value", field, Some(flaw)).remedy(ROUND),
                    Flaw::NotANumber => flawed("value", field, Some(flaw)),
                });
                self.values.words.push(word.map_err(|error| grammar.suggest_mark(field, error))?);
            }
        }
        self.scratch = scratch;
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
            return number::float(text, self.values.ty.part());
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
        widen(&mut self.values, ty);
        integer
            .and_then(|n| ty.encode(Number::Integer(n)))
            .map_or_else(|| number::float(text, ty), Ok)
    }
}

/// Converts `values` to the type that [`Grammar::value_type`] gives after seeing them and more.
pub(crate) fn widen(values: &mut ValueWords, ty: ValueType) {
    values.cast(values.words.len(), ty).expect("the type was chosen to hold these values");
}

fn ragged(grammar: &Grammar, found: usize) -> Error {
    let value = ["no value", "a value", "the two parts of a value"][grammar.parts];
    let plural = |count: usize| if count == 1 { "" } else { "s" };
    let (rank, separator) = (grammar.rank, grammar.separator.name());
    Error::damaged(format!(
        "expected {rank} coordinate{} and {value}, separated by {separator}, but found {found} field{}",
        plural(rank),
        plural(found),
    ))
}
