//! One field as a number, in every spelling that we accept.

use crate::error::excerpt;
use crate::{Decimal, Error, Result, ValueType};

/// The longest number, in bytes. A float's exact decimal expansion takes up to 1,077.
pub(crate) const MAX_NUMBER: usize = 8 << 10;

/// Why a field is not the number that was wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flaw {
    NotANumber,
    Fractional,
    TooLarge,
}

/// Rewrites `field` into `out` as C would have printed it, if it is a number at all.
///
/// Without a stated `decimal` mark, a point and a comma both count as one.
pub(crate) fn normalise<'a>(
    field: &[u8],
    decimal: Option<Decimal>,
    out: &'a mut Vec<u8>,
) -> &'a [u8] {
    const MINUS: &[u8] = "\u{2212}".as_bytes();
    out.clear();
    let field = if field.len() > MAX_NUMBER { b"?" } else { field };
    let thousands = decimal.map(|mark| if mark == Decimal::Point { b',' } else { b'.' });
    let (sign, mut rest) = split_sign(field.strip_prefix(MINUS).unwrap_or(field));
    if field.starts_with(MINUS) {
        out.push(b'-');
    }
    out.extend(sign);
    if let Some(mark) = thousands {
        let (grouped, after) = rest.split_at(grouped_len(rest, mark));
        out.extend(grouped.iter().filter(|&&byte| byte != mark));
        rest = after;
    }
    let mut fractional = false;
    while let [byte, after @ ..] = rest {
        let follows_mantissa = matches!(out.last(), Some(b'0'..=b'9' | b'.'));
        match byte {
            // A thousands mark that groups nothing must not pass for a decimal point.
            _ if Some(*byte) == thousands => out.push(b'?'),
            b'(' => {
                out.extend_from_slice(rest);
                break;
            }
            b'.' | b',' => {
                fractional = true;
                out.push(b'.');
            }
            b'd' | b'D' | b'q' | b'Q' if follows_mantissa => out.push(b'e'),
            // Fortran drops the letter to make room for an exponent of three digits.
            b'+' | b'-' if follows_mantissa && fractional && after.len() == 3 => {
                out.extend([b'e', *byte]);
            }
            _ if rest.starts_with(MINUS) => {
                out.push(b'-');
                rest = &rest[MINUS.len()..];
                continue;
            }
            _ => out.push(*byte),
        }
        rest = after;
    }
    out
}

/// The length of the digits in groups of three, like `12,345,678`, that start `text`; or 0.
fn grouped_len(text: &[u8], mark: u8) -> usize {
    let len = text.iter().take_while(|&&byte| byte.is_ascii_digit() || byte == mark).count();
    let mut groups = text[..len].split(|&byte| byte == mark);
    let leads =
        groups.next().is_some_and(|first| matches!(first, [b'1'..=b'9', ..]) && first.len() <= 3);
    if leads && groups.all(|group| group.len() == 3) { len } else { 0 }
}

/// What follows the whole part of `field`, if `mark` could stand between its thousands.
pub(crate) fn after_thousands(field: &[u8], mark: u8) -> Option<&[u8]> {
    let start = field.iter().position(|byte| byte.is_ascii_digit() || b".,".contains(byte))?;
    let (grouped, rest) = field[start..].split_at(grouped_len(&field[start..], mark));
    grouped.contains(&mark).then_some(rest)
}

fn split_sign(text: &[u8]) -> (Option<u8>, &[u8]) {
    match text {
        [sign @ (b'+' | b'-'), rest @ ..] => (Some(*sign), rest),
        _ => (None, text),
    }
}

fn split_digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count())
}

/// Whether `text` is spelled as an integer. `-0` is not: only a float keeps its sign.
pub(crate) fn is_integer(text: &[u8]) -> bool {
    let (sign, digits) = split_sign(text);
    !digits.is_empty()
        && digits.iter().all(u8::is_ascii_digit)
        && (sign != Some(b'-') || digits.iter().any(|&digit| digit != b'0'))
}

/// The exact value of a whole number, which may be spelled as a float: `1.20e+01` is 12.
pub(crate) fn whole(text: &[u8]) -> Result<i128, Flaw> {
    let (sign, rest) = split_sign(text);
    let (integer, rest) = split_digits(rest);
    let (fraction, rest) = rest.strip_prefix(b".").map_or((&[][..], rest), split_digits);
    let exponent = match rest {
        _ if integer.is_empty() && fraction.is_empty() => return Err(Flaw::NotANumber),
        [] => 0,
        [b'e' | b'E', exponent @ ..] => {
            let (sign, rest) = split_sign(exponent);
            let (digits @ [_, ..], []) = split_digits(rest) else { return Err(Flaw::NotANumber) };
            let shift_in = |n: i64, digit: &u8| (n * 10 + i64::from(digit - b'0')).min(1 << 30);
            digits.iter().fold(0, shift_in) * if sign == Some(b'-') { -1 } else { 1 }
        }
        _ => return Err(Flaw::NotANumber),
    };

    let places = (integer.len() as i64 + exponent).max(0) as usize;
    let mut digits = integer.iter().chain(fraction).map(|digit| i128::from(digit - b'0'));
    let mut value = digits
        .by_ref()
        .take(places)
        .try_fold(0_i128, |n, digit| (n < 10_i128.pow(37)).then(|| n * 10 + digit))
        .ok_or(Flaw::TooLarge)?;
    if digits.any(|digit| digit != 0) {
        return Err(Flaw::Fractional);
    }
    let zeros = places.saturating_sub(integer.len() + fraction.len());
    if value != 0 && zeros > 0 {
        let scale = 10_i128.checked_pow(zeros as u32);
        value = scale.and_then(|scale| value.checked_mul(scale)).ok_or(Flaw::TooLarge)?;
    }
    Ok(if sign == Some(b'-') { -value } else { value })
}

/// The bits of the `F32` or `F64` nearest to `text`.
pub(crate) fn float(text: &[u8], ty: ValueType) -> Result<u64, Flaw> {
    let (sign, unsigned) = split_sign(text);
    if let Some((name, payload)) = unsigned.split_at_checked(3)
        && name.eq_ignore_ascii_case(b"nan")
    {
        return FloatBits::of(ty).nan(sign == Some(b'-'), payload).ok_or(Flaw::NotANumber);
    }
    let parsed = match ty {
        ValueType::F32 => {
            fast_float2::parse(text).map(|x: f32| (x.to_bits().into(), x.is_finite()))
        }
        _ => fast_float2::parse(text).map(|x: f64| (x.to_bits(), x.is_finite())),
    };
    match parsed {
        Ok((_, false)) if text.iter().any(u8::is_ascii_digit) => Err(Flaw::TooLarge),
        Ok((bits, _)) => Ok(bits),
        Err(_) => Err(Flaw::NotANumber),
    }
}

/// Masks for the fields of a float.
pub(crate) struct FloatBits {
    pub sign: u64,
    pub mantissa: u64,
    /// The mantissa of the usual NaN.
    pub quiet: u64,
}

impl FloatBits {
    pub(crate) fn of(ty: ValueType) -> Self {
        let (bits, mantissa) = if ty == ValueType::F32 { (32, 23) } else { (64, 52) };
        Self { sign: 1 << (bits - 1), mantissa: (1 << mantissa) - 1, quiet: 1 << (mantissa - 1) }
    }

    /// The NaN with this suffix: none, its mantissa as in `(0x7a2)`, or a remark as in `(ind)`.
    fn nan(&self, negative: bool, suffix: &[u8]) -> Option<u64> {
        let remark = match suffix {
            [] => "",
            [b'(', remark @ .., b')'] => str::from_utf8(remark).ok()?,
            _ => return None,
        };
        let mantissa = (remark.to_ascii_lowercase().strip_prefix("0x"))
            .and_then(|hex| u64::from_str_radix(hex, 16).ok())
            .filter(|mantissa| (1..=self.mantissa).contains(mantissa));
        let exponent = (self.sign - 1) & !self.mantissa;
        Some((self.sign * u64::from(negative)) | exponent | mantissa.unwrap_or(self.quiet))
    }
}

/// A whole number that can be a coordinate or a length. No flaw means that it is negative.
pub(crate) fn natural(text: &[u8]) -> Result<u64, Option<Flaw>> {
    match whole(text)? {
        ..0 => Err(None),
        n => usize::try_from(n).map(|n| n as u64).map_err(|_| Some(Flaw::TooLarge)),
    }
}

/// The refusal of a `field` that should have been `what`.
pub(crate) fn flawed(what: &str, field: &[u8], flaw: Option<Flaw>) -> Error {
    let say = |problem: &str| format!("the {what} `{}` {problem}", excerpt(field));
    match flaw {
        _ if field.is_empty() => Error::damaged(format!("a {what} is missing")),
        None => Error::damaged(say("is negative")),
        Some(Flaw::NotANumber) => Error::damaged(say("is not a number")),
        Some(Flaw::Fractional) => Error::damaged(say("is not a whole number")),
        Some(Flaw::TooLarge) => Error::out_of_range(say(&format!("is above {}", usize::MAX))),
    }
}

pub(crate) fn is_number(field: &[u8]) -> bool {
    float(normalise(field, None, &mut Vec::new()), ValueType::F64).is_ok()
}
