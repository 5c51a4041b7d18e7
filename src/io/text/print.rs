//! Entries as lines of text.

use std::io::Write;

use super::number::FloatBits;
use crate::io::bytes::output::{Coding, Encoder};
use crate::io::erased::{Erased, Fetched};
use crate::io::error::Result;
use crate::io::memory;
use crate::io::options::write::WriteOptions;
use crate::io::tuning::WRITE_ENTRIES;
use crate::io::values::types::{Number, ValueType};

/// Prints values of one type.
#[derive(Clone, Copy)]
pub(crate) struct Printer {
    pub ty: ValueType,
    /// Whether the entries of a pattern get the value 1.
    pub ones: bool,
    /// Whether entries above the diagonal are left out.
    pub lower: bool,
    /// The first coordinate.
    pub base: u64,
    /// What stands between two fields.
    pub gap: &'static str,
}

impl Printer {
    /// Appends the line of each of the `len` entries in `fetched`.
    fn entries(self, fetched: &Fetched, len: usize, text: &mut Vec<u8>) -> Result<()> {
        let parts = self.ty.words();
        for at in 0..len {
            self.make_room(fetched.columns.len(), text)?;
            if self.lower && fetched.columns[0][at] < fetched.columns[1][at] {
                continue;
            }
            for column in &fetched.columns {
                natural(column[at] + self.base, text);
                self.end_field(text);
            }
            self.value(&fetched.words[at * parts..][..parts], text);
        }
        Ok(())
    }

    /// Makes room for a line with so many `coords`.
    #[inline]
    pub(crate) fn make_room(self, coords: usize, text: &mut Vec<u8>) -> Result<()> {
        /// The longest number is a negative NaN with its payload, or a float with 17 digits.
        const FIELD_BYTES: usize = 32;
        memory::reserve(text, (coords + 2) * FIELD_BYTES)
    }

    #[inline]
    fn end_field(self, text: &mut Vec<u8>) {
        match self.gap.as_bytes() {
            &[byte] => text.push(byte),
            bytes => text.extend_from_slice(bytes),
        }
    }

    /// Appends the value in `words`, and ends the line.
    #[inline]
    pub(crate) fn value(self, words: &[u64], text: &mut Vec<u8>) {
        for &word in words {
            self.part(word, text);
            self.end_field(text);
        }
        if words.is_empty() && self.ones {
            text.push(b'1');
            self.end_field(text);
        }
        text.truncate(text.len().saturating_sub(self.gap.len()));
        text.push(b'\n');
    }

    #[inline]
    fn part(self, word: u64, text: &mut Vec<u8>) {
        match self.ty.decode(word) {
            Number::Integer(n) => {
                if n < 0 {
                    text.push(b'-');
                }
                natural(n.unsigned_abs() as u64, text);
            }
            Number::Float(x) if x.is_nan() => nan(word, self.ty.part(), text),
            Number::Float(x) if self.ty.part() == ValueType::F32 => {
                text.extend_from_slice(zmij::Buffer::new().format(x as f32).as_bytes());
            }
            Number::Float(x) => text.extend_from_slice(zmij::Buffer::new().format(x).as_bytes()),
        }
    }
}

/// A NaN keeps its sign, and an unusual mantissa in the notation of C.
#[cold]
fn nan(word: u64, ty: ValueType, text: &mut Vec<u8>) {
    let bits = FloatBits::of(ty);
    text.extend_from_slice(if word & bits.sign == 0 { b"nan" } else { b"-nan" });
    if word & bits.mantissa != bits.quiet {
        text.extend_from_slice(format!("({:#x})", word & bits.mantissa).as_bytes());
    }
}

#[inline]
fn natural(n: u64, text: &mut Vec<u8>) {
    text.extend_from_slice(itoa::Buffer::new().format(n).as_bytes());
}

/// Writes `head`, and then a line for each entry of `source`.
pub(crate) fn print_entries(
    out: &mut dyn Write,
    head: &[u8],
    source: Erased<'_>,
    printer: Printer,
    options: &WriteOptions,
) -> Result<()> {
    print(out, head, source.nnz(), options, &|range, fetched, text| {
        match printer.ty {
            ValueType::Pattern => source.fetch_coords(range.clone(), fetched)?,
            _ => source.fetch(range.clone(), fetched)?,
        }
        printer.entries(fetched, range.len(), text)
    })
}

/// Appends the lines of a range of items, with room to fetch entries into.
type Print<'a> =
    dyn Fn(std::ops::Range<usize>, &mut Fetched, &mut Vec<u8>) -> Result<()> + Sync + 'a;

/// Writes `head`, and then the lines of so many `items`.
pub(crate) fn print(
    out: &mut dyn Write,
    head: &[u8],
    items: usize,
    options: &WriteOptions,
    lines: &Print<'_>,
) -> Result<()> {
    let start = |portion: usize| items.min(portion.saturating_mul(WRITE_ENTRIES));
    let make = |portion, fetched: &mut Fetched, text: &mut Vec<u8>| {
        if portion == 0 {
            memory::extend(text, head)?;
        }
        lines(start(portion)..start(portion + 1), fetched, text)
    };
    let written = |portions| options.progress.tell(start(portions) as u64, Some(items as u64));
    let portions = items.div_ceil(WRITE_ENTRIES).max(1);
    let mut stream = Encoder::new(
        out,
        if options.compress == Some(true) { Coding::Gzip } else { Coding::Plain },
    )?;
    stream.write(portions, &make, &written)?;
    stream.finish().map(drop)
}
