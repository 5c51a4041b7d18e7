//! The fast path: lines spelled as programs write them.
//!
//! It never reports an error. At the first thing it does not expect it leaves the line to the
//! general parser, which must give the same result for every line that is accepted here.

use super::grammar::Grammar;
use super::seen::Seen;
use crate::io::options::choices::Decimal;
use crate::io::text::fields::{Separator, is_blank};
use crate::io::values::types::ValueType;

/// Appends the entries on the plain lines that start `text`. Gives their number and the rest.
pub(crate) fn parse<'a>(
    text: &'a [u8],
    grammar: &Grammar,
    seen: &Seen,
    ty: ValueType,
    coords: &mut Vec<u64>,
    words: &mut Vec<u64>,
) -> (usize, &'a [u8]) {
    // The general parser must meet the first decimal point and the first float, to note them.
    let points = match grammar.decimal {
        Some(mark) => mark == Decimal::Point,
        None => seen.decimal_point,
    };
    let admit = move |before: &[u8], len: usize, finite: bool| {
        finite && (points || !before[..len].contains(&b'.'))
    };
    match ty.part() {
        _ if grammar.picks.is_some() => (0, text),
        ValueType::F64 if grammar.infers_type() && !seen.float => (0, text),
        ValueType::F64 => lines(text, grammar, coords, words, |text| {
            let (x, len) = fast_float2::parse_partial::<f64, _>(text).ok()?;
            admit(text, len, x.is_finite()).then(|| (x.to_bits(), &text[len..]))
        }),
        ValueType::F32 => lines(text, grammar, coords, words, |text| {
            let (x, len) = fast_float2::parse_partial::<f32, _>(text).ok()?;
            admit(text, len, x.is_finite()).then(|| (x.to_bits().into(), &text[len..]))
        }),
        _ => {
            // Likewise the first negative integer.
            let signs = seen.negative;
            lines(text, grammar, coords, words, |text| {
                let negative = signs && text.first() == Some(&b'-');
                let (n, rest) = digits(&text[usize::from(negative)..])?;
                (n != 0 || !negative).then(|| (if negative { n.wrapping_neg() } else { n }, rest))
            })
        }
    }
}

#[inline(never)]
fn lines<'a>(
    mut text: &'a [u8],
    grammar: &Grammar,
    coords: &mut Vec<u64>,
    words: &mut Vec<u64>,
    value: impl Fn(&'a [u8]) -> Option<(u64, &'a [u8])>,
) -> (usize, &'a [u8]) {
    let &Grammar { rank, parts, separator, .. } = grammar;
    let (first_coord, first_word) = (coords.len(), words.len());
    let mut line = |text: &'a [u8]| {
        let mut rest = skip_blanks(text);
        for field in 0..rank + parts {
            if field > 0 {
                rest = gap(rest, separator)?;
            }
            let number;
            if field < rank {
                (number, rest) = digits(rest)?;
                coords.push(number);
            } else {
                (number, rest) = value(rest)?;
                words.push(number);
            }
        }
        line_end(rest)
    };
    let mut count = 0;
    while let Some(rest) = line(text) {
        text = rest;
        count += 1;
    }
    coords.truncate(first_coord + count * rank);
    words.truncate(first_word + count * parts);
    (count, text)
}

#[inline(always)]
fn skip_blanks(mut text: &[u8]) -> &[u8] {
    while let [first, rest @ ..] = text
        && is_blank(first)
    {
        text = rest;
    }
    text
}

#[inline(always)]
fn gap(text: &[u8], separator: Separator) -> Option<&[u8]> {
    match text {
        [b':', rest @ ..] if separator == Separator::Colons => rest.strip_prefix(b":"),
        [first, rest @ ..] if *first == separator as u8 => Some(skip_blanks(rest)),
        [b'\t', rest @ ..] if separator == Separator::Blank => Some(skip_blanks(rest)),
        _ => None,
    }
}

#[inline(always)]
fn line_end(text: &[u8]) -> Option<&[u8]> {
    if let [b'\n', rest @ ..] = text {
        return Some(rest);
    }
    match skip_blanks(text) {
        [b'\n', rest @ ..] | [b'\r', b'\n', rest @ ..] | [b'\r', rest @ ..] => Some(rest),
        _ => None,
    }
}

/// The number of 1 to 16 digits that starts `text`, and what follows.
#[inline(always)]
fn digits(text: &[u8]) -> Option<(u64, &[u8])> {
    let (high, len) = up_to_eight(text)?;
    if len < 8 {
        return (len > 0).then(|| (high, &text[len..]));
    }
    let (low, len) = up_to_eight(&text[8..])?;
    Some((high * 10_u64.pow(len as u32) + low, &text[8 + len..]))
}

/// The value and count of the digits that lead the next eight bytes. It has no branch on the
/// count, which varies too much to be predicted.
#[inline(always)]
fn up_to_eight(text: &[u8]) -> Option<(u64, usize)> {
    const EACH: u64 = u64::MAX / 0xFF;
    let bytes = u64::from_le_bytes(*text.first_chunk()?) ^ (EACH * b'0' as u64);
    // A carry out of a byte that is no digit can only disturb later bytes.
    let others = (bytes.wrapping_add(EACH * (0x80 - 10)) | bytes) & (EACH * 0x80);
    let len = others.trailing_zeros() / 8;
    let ones = bytes.unbounded_shl(64 - 8 * len);
    let tens = (ones.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let myriads = (tens.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    Some((myriads.wrapping_mul(10_000 << 32 | 1) >> 32, len as usize))
}
