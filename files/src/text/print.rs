//! Entries as lines of text.

use std::io::Write;
use std::ops::Range;

use quesadilla_formats::runtime::{ArrayRef, memory};

use super::number::FloatBits;
use crate::bytes::output::{Coding, Encoder};
use crate::tuning::WRITE_ENTRIES;
use crate::values::types::Number;
use crate::{Result, Source, ValueType, WriteOptions};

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
    /// Appends the line of each of the entries that have these `coords` and `values`.
    fn entries(
        self,
        coords: &[ArrayRef<'_>],
        values: ArrayRef<'_>,
        text: &mut Vec<u8>,
    ) -> Result<()> {
        for at in 0..values.len() {
            self.make_room(coords.len(), text)?;
            if self.lower && coords[0].index(at) < coords[1].index(at) {
                continue;
            }
            for column in coords {
                natural(column.index(at) as u64 + self.base, text);
                self.end_field(text);
            }
            self.value_at(values, at, text);
        }
        Ok(())
    }

    /// Makes room for a line with so many `coords`.
    #[inline]
    pub(crate) fn make_room(self, coords: usize, text: &mut Vec<u8>) -> Result<()> {
        /// The longest number is a negative NaN with its payload, or a float with 17 digits.
        const FIELD_BYTES: usize = 32;
        Ok(memory::reserve(text, (coords + 2) * FIELD_BYTES)?)
    }

    #[inline]
    fn end_field(self, text: &mut Vec<u8>) {
        match self.gap.as_bytes() {
            &[byte] => text.push(byte),
            bytes => text.extend_from_slice(bytes),
        }
    }

    /// Appends the value at `position`, and ends the line.
    #[inline]
    pub(crate) fn value_at(self, values: ArrayRef<'_>, position: usize, text: &mut Vec<u8>) {
        self.value(&self.ty.get(values, position)[..self.ty.words()], text);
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
    head: Vec<u8>,
    source: Source<'_>,
    printer: Printer,
    options: &WriteOptions,
) -> Result<()> {
    let continues =
        matches!(source, Source::Streamed(stream, _) if stream.summary().is_continuation);
    let head = if continues { Vec::new() } else { head };
    let mut writer = LineWriter::new(out, head, source.most(), options)?;
    let axes = Vec::from_iter(0..source.shape().len());
    source.for_each(&mut |block| {
        let before = writer.done;
        writer.print(before + block.nnz(), &|range, text| {
            let range = range.start - before..range.end - before;
            let values = block.values.slice(range.clone());
            block.with_coords(range, &axes, |coords| printer.entries(coords, values, text))
        })
    })?;
    writer.finish()
}

/// Appends the lines of a range of items, which is not empty.
type Print<'a> = dyn Fn(Range<usize>, &mut Vec<u8>) -> Result<()> + Sync + 'a;

/// Writes the lines of one item after another, in portions. Those are cut at the same items however
/// the items arrive, so that even compressed text has the same bytes.
pub(crate) struct LineWriter<'a> {
    stream: Encoder<'a>,
    /// The text of a portion that is not yet full.
    begun: Vec<u8>,
    done: usize,
    total: usize,
    options: &'a WriteOptions,
}

impl<'a> LineWriter<'a> {
    /// For `head`, and then at most so many items in `total`.
    pub(crate) fn new(
        out: &'a mut dyn Write,
        head: Vec<u8>,
        total: usize,
        options: &'a WriteOptions,
    ) -> Result<Self> {
        let coding = if options.compress == Some(true) { Coding::Gzip } else { Coding::Plain };
        Ok(Self {
            stream: Encoder::new(out, coding, options.threads)?,
            begun: head,
            done: 0,
            total,
            options,
        })
    }

    /// Writes the `lines` of the next items, up to `end`.
    pub(crate) fn print(&mut self, end: usize, lines: &Print<'_>) -> Result<()> {
        let Self { ref mut stream, ref mut begun, done, total, options } = *self;
        let start = |portion: usize| done.max((done / WRITE_ENTRIES + portion) * WRITE_ENTRIES);
        let full = end / WRITE_ENTRIES - done / WRITE_ENTRIES;
        let make = |portion, text: &mut Vec<u8>| {
            if portion == 0 {
                memory::extend(text, begun)?;
            }
            lines(start(portion)..start(portion + 1), text)
        };
        stream.write(full, &make, &|portions| {
            options.progress.tell(start(portions) as u64, Some(total as u64));
        })?;
        if full > 0 {
            begun.clear();
        }
        self.done = end;
        match start(full) < end {
            true => lines(start(full)..end, begun),
            false => Ok(()),
        }
    }

    pub(crate) fn finish(self) -> Result<()> {
        let Self { mut stream, begun, done, options, .. } = self;
        if done == 0 || !done.is_multiple_of(WRITE_ENTRIES) {
            stream.write_one(&begun)?;
            options.progress.tell(done as u64, Some(done as u64));
        }
        stream.finish().map(drop)
    }
}
