//! Numbers, read by a Fortran format.

use super::format::{Field, FortranFormat};
use crate::error::Excerpt;
use crate::text::lines::Lines;
use crate::text::number::MAX_NUMBER;
use crate::{Error, Result};

impl FortranFormat {
    /// Hands `take` the text of the next `count` fields, which make `what`.
    ///
    /// Fields may touch. But many programs stray from their own format, so a line on which blanks
    /// part just the right number of fields is read that way.
    pub(crate) fn read(
        &self,
        lines: &mut Lines<'_>,
        count: usize,
        what: &str,
        take: &mut dyn FnMut(&[u8], Field) -> Result<()>,
    ) -> Result<()> {
        let mut left = count;
        let mut layouts = self.lines();
        while left > 0 {
            let last = lines.count;
            let Some((number, line)) = lines.next_line()? else {
                let cause = format!("the file ends after {} of the {count} {what}", count - left);
                return Err(Error::damaged(cause).on_line(Some(last)));
            };
            if line.trim_ascii_end().is_empty() {
                continue;
            }
            let fields = layouts.next().expect("a format repeats");
            let fields = &fields[..left.min(fields.len())];
            read_line(line, fields, what, take)
                .map_err(|error| error.at(&Excerpt::new(number, line)))?;
            left -= fields.len();
        }
        Ok(())
    }
}

fn read_line(
    line: &[u8],
    fields: &[Field],
    what: &str,
    take: &mut dyn FnMut(&[u8], Field) -> Result<()>,
) -> Result<()> {
    let words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    if words.clone().count() == fields.len() {
        return words.zip(fields).try_for_each(|(word, &field)| take(word, field));
    }
    // Fortran aligns a number to the right of its field.
    let end = fields[fields.len() - 1].end;
    if line.trim_ascii_end().len() != end {
        let cause = format!("expected {} {what} on this line, in {end} columns", fields.len());
        return Err(Error::damaged(cause));
    }
    // Columns that the format skips go with the next field, so that no sign in them is lost.
    let mut start = 0;
    for &field in fields {
        take(line[start..field.end].trim_ascii(), field)?;
        start = field.end;
    }
    Ok(())
}

impl Field {
    /// Rewrites a float's `field` into `out` as C would have printed it, by Fortran's rules of input.
    pub(crate) fn spell<'a>(self, field: &[u8], out: &'a mut Vec<u8>) -> &'a [u8] {
        out.clear();
        let starts_exponent = |at: &usize| match field[*at] {
            b'+' | b'-' => *at > 0,
            letter => b"EDQedq".contains(&letter),
        };
        let (mantissa, exponent) =
            field.split_at((0..field.len()).find(starts_exponent).unwrap_or(field.len()));
        out.extend(mantissa.iter().take(MAX_NUMBER));
        if self.is_integer || !mantissa.iter().any(u8::is_ascii_digit) {
            out.extend(exponent.iter().take(MAX_NUMBER));
        } else if let Some(power) = self.power(exponent) {
            let implied = if mantissa.contains(&b'.') { 0 } else { self.decimals as i64 };
            out.push(b'e');
            out.extend(itoa::Buffer::new().format(i64::from(power) - implied).as_bytes());
        } else {
            out.push(b'?');
        }
        if mantissa.len() > MAX_NUMBER {
            out.push(b'?');
        }
        out
    }

    /// The power of ten in an `exponent` such as `D+03` or `-004`. Without one, the scale factor counts.
    fn power(self, exponent: &[u8]) -> Option<i32> {
        let digits = match exponent {
            [] => return Some(-self.scale),
            [letter, digits @ ..] if letter.is_ascii_alphabetic() => digits,
            digits => digits,
        };
        str::from_utf8(digits).ok()?.trim().parse().ok()
    }
}
