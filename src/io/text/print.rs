//! Entries as lines of text.

use std::io::Write;

use super::number::FloatBits;
use crate::io::bytes::output;
use crate::io::error::Result;
use crate::io::options::write::WriteOptions;
use crate::io::source::{Erased, Fetched};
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
}

impl Printer {
    /// Appends the line of each of the `len` entries in `fetched`.
    fn entries(self, fetched: &Fetched, len: usize, text: &mut Vec<u8>) {
        let parts = self.ty.words();
        for at in 0..len {
            if self.lower && fetched.columns[0][at] < fetched.columns[1][at] {
                continue;
            }
            for column in &fetched.columns {
                natural(column[at] + 1, text);
                text.push(b' ');
            }
            self.value(&fetched.words[at * parts..][..parts], text);
        }
    }

    /// Appends the value in `words`, and ends the line.
    #[inline]
    pub(crate) fn value(self, words: &[u64], text: &mut Vec<u8>) {
        for &word in words {
            self.part(word, text);
            text.push(b' ');
        }
        if words.is_empty() && self.ones {
            text.extend_from_slice(b"1 ");
        }
        if let Some(last) = text.last_mut() {
            *last = b'\n';
        }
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
    head: &str,
    source: &dyn Erased,
    printer: Printer,
    options: &WriteOptions,
) -> Result<()> {
    print(out, head, source.nnz(), options, &|range, fetched, text| {
        source.fetch(range.clone(), fetched);
        printer.entries(fetched, range.len(), text);
    })
}

/// Appends the lines of a range of items, with room to fetch entries into.
type Print<'a> = dyn Fn(std::ops::Range<usize>, &mut Fetched, &mut Vec<u8>) + Sync + 'a;

/// Writes `head`, and then the lines of so many `items`.
pub(crate) fn print(
    out: &mut dyn Write,
    head: &str,
    items: usize,
    options: &WriteOptions,
    lines: &Print<'_>,
) -> Result<()> {
    let start = |portion: usize| items.min(portion.saturating_mul(WRITE_ENTRIES));
    let make = |portion, fetched: &mut Fetched, text: &mut Vec<u8>| {
        text.clear();
        if portion == 0 {
            text.extend_from_slice(head.as_bytes());
        }
        lines(start(portion)..start(portion + 1), fetched, text);
    };
    let written = |portions| options.progress.tell(start(portions) as u64, Some(items as u64));
    let portions = items.div_ceil(WRITE_ENTRIES).max(1);
    output::write_portions(out, portions, options.compress == Some(true), &make, &written)
}
