//! The fast path: lines spelled as programs write them.
//!
//! It never reports an error. At the first thing it does not expect it leaves the line to the
//! general parser, which must give the same result for every line that is accepted here.

use super::digits;
use super::grammar::Grammar;
use super::seen::Seen;
use crate::text::fields::{Separator, is_blank};
use crate::{Decimal, ValueType};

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
    let admit = move |text: &'a [u8], bits: u64, len: usize| {
        (points || !text[..len].contains(&b'.')).then(|| (bits, &text[len..]))
    };
    match ty.part() {
        _ if grammar.picks.is_some() => (0, text),
        ValueType::F64 if grammar.infers_type() && !seen.float => (0, text),
        ValueType::F64 => lines(text, grammar, coords, words, |text| {
            let (bits, len) =
                digits::float::<64>(text).or_else(|| any_float(text, ValueType::F64))?;
            admit(text, bits, len)
        }),
        ValueType::F32 => lines(text, grammar, coords, words, |text| {
            let (bits, len) =
                digits::float::<32>(text).or_else(|| any_float(text, ValueType::F32))?;
            admit(text, bits, len)
        }),
        _ => {
            // Likewise the first negative integer.
            let signs = seen.negative;
            lines(text, grammar, coords, words, |text| {
                let negative = signs && text.first() == Some(&b'-');
                let (n, rest) = digits::natural(&text[usize::from(negative)..])?;
                (n != 0 || !negative).then(|| (if negative { n.wrapping_neg() } else { n }, rest))
            })
        }
    }
}

/// The bits of the finite `F32` or `F64` that starts `text`, and its length.
#[cold]
fn any_float(text: &[u8], ty: ValueType) -> Option<(u64, usize)> {
    if ty == ValueType::F32 {
        let (x, len) = fast_float2::parse_partial::<f32, _>(text).ok()?;
        return x.is_finite().then(|| (x.to_bits().into(), len));
    }
    let (x, len) = fast_float2::parse_partial::<f64, _>(text).ok()?;
    x.is_finite().then(|| (x.to_bits(), len))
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
    let first_coord = coords.len();
    let first_word = words.len();
    let mut line = |text: &'a [u8]| {
        let mut rest = skip_blanks(text);
        let mut number;
        for axis in 0..rank {
            (number, rest) = digits::natural(if axis == 0 { rest } else { gap(rest, separator)? })?;
            coords.push(number);
        }
        for part in rank..rank + parts {
            (number, rest) = value(if part == 0 { rest } else { gap(rest, separator)? })?;
            words.push(number);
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
        [b':', b':', rest @ ..] if separator == Separator::Colons => Some(rest),
        [first, rest @ ..] if *first == separator as u8 && *first != b':' => {
            Some(skip_blanks(rest))
        }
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
