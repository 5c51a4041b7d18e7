//! Numbers in a Fortran format such as `(10I8)` or `(1P,4E20.12)`.

use crate::io::error::{Error, Excerpt, Result};
use crate::io::text::lines::Lines;
use crate::io::text::number::MAX_NUMBER;

/// How the numbers of one array are laid out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FortranFormat {
    pub per_line: usize,
    /// The columns to skip before each field, and those of the field.
    skip: usize,
    width: usize,
    /// The digits after the point of a float that has none.
    decimals: usize,
    /// A float without an exponent is this power of ten too large.
    scale: i32,
    pub is_integer: bool,
}

impl FortranFormat {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let text = text.to_ascii_uppercase().replace(' ', "");
        let mut rest = text.strip_prefix('(')?.strip_suffix(')')?;
        let mut format =
            Self { per_line: 1, skip: 0, width: 0, decimals: 0, scale: 0, is_integer: false };
        let number = |rest: &mut &str| {
            let digits = rest.split_at(
                rest.find(|c: char| !c.is_ascii_digit() && c != '-').unwrap_or(rest.len()),
            );
            *rest = digits.1;
            digits.0.parse::<i16>().ok()
        };
        let size = |number: Option<i16>| usize::try_from(number?).ok();
        loop {
            let count = number(&mut rest);
            let mut letters = rest.chars();
            let letter = letters.next()?;
            rest = letters.as_str().trim_start_matches(',');
            match letter {
                'P' => format.scale = count?.into(),
                'X' => format.skip = size(count.or(Some(1)))?,
                '(' | 'I' | 'E' | 'D' | 'F' | 'G' => {
                    format.per_line = format.per_line.checked_mul(size(count.or(Some(1)))?)?;
                    format.is_integer = letter == 'I';
                    if letter != '(' {
                        break;
                    }
                }
                _ => return None,
            }
        }
        rest = rest.trim_start_matches(['S', 'N']);
        format.width = size(number(&mut rest))?;
        if let Some(mut after) = rest.strip_prefix('.') {
            (format.decimals, rest) = (size(number(&mut after))?, after);
        }
        // The width of an exponent changes nothing on input.
        let rest = rest
            .strip_prefix('E')
            .map_or(rest, |rest| rest.trim_start_matches(|c: char| c.is_ascii_digit()));
        (rest.bytes().all(|byte| byte == b')') && format.width > 0 && format.per_line > 0)
            .then_some(format)
    }

    /// Hands `take` the next `count` fields, which make `what`.
    ///
    /// Fields may touch. But many programs stray from their own format, so a line on which blanks
    /// part just the right number of fields is read that way.
    pub(crate) fn read(
        self,
        lines: &mut Lines<'_>,
        count: usize,
        what: &str,
        take: &mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut left = count;
        while left > 0 {
            let last = lines.count;
            let Some((number, line)) = lines.next_line()? else {
                let cause = format!("the file ends after {} of the {count} {what}", count - left);
                return Err(Error::damaged(cause).on_line(Some(last)));
            };
            let at = |error: Error| error.at(&Excerpt::new(number, line));
            let (wanted, pitch) = (left.min(self.per_line), self.skip + self.width);
            let mut words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
            match words.clone().count() {
                0 => continue,
                found if found == wanted => words.try_for_each(&mut *take).map_err(at)?,
                _ if line.trim_ascii_end().len().div_ceil(pitch) == wanted
                    && self.is_aligned(line) =>
                {
                    let mut fields = line.chunks(pitch).take(wanted).map(<[u8]>::trim_ascii);
                    fields.try_for_each(&mut *take).map_err(at)?;
                }
                _ => {
                    return Err(at(Error::damaged(format!(
                        "expected {wanted} {what} on this line, {pitch} columns each"
                    ))));
                }
            }
            left -= wanted;
        }
        Ok(())
    }

    /// Whether the last field of `line` ends where one should, as Fortran aligns them to the right.
    fn is_aligned(self, line: &[u8]) -> bool {
        line.trim_ascii_end().len().is_multiple_of(self.skip + self.width)
    }

    /// Rewrites a float's `field` into `out` as C would have printed it, by Fortran's rules of input.
    pub(crate) fn spell<'a>(self, field: &[u8], out: &'a mut Vec<u8>) -> &'a [u8] {
        out.clear();
        let starts_exponent =
            |(at, byte): (usize, &u8)| b"EDQedq".contains(byte) || (at > 0 && b"+-".contains(byte));
        let (mantissa, exponent) = field
            .split_at(field.iter().enumerate().position(starts_exponent).unwrap_or(field.len()));
        out.extend(mantissa.iter().take(MAX_NUMBER));
        let digits = exponent.strip_prefix(
            exponent.get(..1).filter(|letter| letter[0].is_ascii_alphabetic()).unwrap_or_default(),
        );
        let stated = str::from_utf8(digits.unwrap_or_default())
            .ok()
            .and_then(|digits| digits.trim().parse::<i32>().ok());
        let implied = if mantissa.contains(&b'.') { 0 } else { self.decimals as i64 };
        match stated.or(exponent.is_empty().then_some(-self.scale)) {
            _ if self.is_integer || !mantissa.iter().any(u8::is_ascii_digit) => {
                out.extend(exponent.iter().take(MAX_NUMBER))
            }
            Some(power) => out.extend(
                b"e".iter()
                    .chain(itoa::Buffer::new().format(i64::from(power) - implied).as_bytes()),
            ),
            None => out.push(b'?'),
        }
        if mantissa.len() > MAX_NUMBER {
            out.push(b'?');
        }
        out
    }
}
