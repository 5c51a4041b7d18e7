//! Entries as lines of text.

use std::io::Write;

use super::number::FloatBits;
use crate::io::error::Result;
use crate::io::source::{Batch, Source};
use crate::io::value::Number;
use crate::io::{ValueType, WriteOptions, output};

/// Prints values of one type.
#[derive(Clone, Copy)]
pub(in crate::io) struct Printer {
    pub ty: ValueType,
    /// Whether the entries of a pattern get the value 1.
    pub ones: bool,
    /// Whether entries above the diagonal are left out.
    pub lower: bool,
}

impl Printer {
    /// Appends the line of each of the `len` entries in `batch`.
    fn entries(self, batch: &Batch, len: usize, text: &mut Vec<u8>) {
        let parts = self.ty.words();
        for at in 0..len {
            if self.lower && batch.columns[0][at] < batch.columns[1][at] {
                continue;
            }
            for column in &batch.columns {
                natural(column[at] + 1, text);
                text.push(b' ');
            }
            self.value(&batch.words[at * parts..][..parts], text);
        }
    }

    /// Appends the value in `words`, and ends the line.
    #[inline]
    pub(in crate::io) fn value(self, words: &[u64], text: &mut Vec<u8>) {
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
pub(in crate::io) fn print_entries(
    out: &mut dyn Write,
    head: &str,
    source: &dyn Source,
    printer: Printer,
    options: &WriteOptions,
) -> Result<()> {
    print(out, head, source.nnz(), options, &|range, batch, text| {
        source.fetch(range.clone(), batch);
        printer.entries(batch, range.len(), text);
    })
}

/// Appends the lines of a range of items, with a batch to work in.
type Print<'a> = dyn Fn(std::ops::Range<usize>, &mut Batch, &mut Vec<u8>) + Sync + 'a;

/// Writes `head`, and then the lines of so many `items`.
pub(in crate::io) fn print(
    out: &mut dyn Write,
    head: &str,
    items: usize,
    options: &WriteOptions,
    lines: &Print<'_>,
) -> Result<()> {
    let start = |piece: usize| items.min(piece.saturating_mul(Batch::LEN));
    let make = |piece, batch: &mut Batch, text: &mut Vec<u8>| {
        text.clear();
        if piece == 0 {
            text.extend_from_slice(head.as_bytes());
        }
        lines(start(piece)..start(piece + 1), batch, text);
    };
    let written = |pieces| options.progress.tell(start(pieces) as u64, Some(items as u64));
    let pieces = items.div_ceil(Batch::LEN).max(1);
    output::write_pieces(out, pieces, options.compress == Some(true), &make, &written)
}
