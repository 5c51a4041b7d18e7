//! The types of values in files, and arithmetic on them while the type is a run-time choice.
//!
//! Throughout this crate, a value is zero, one or two *words*: the bits of a float or an integer, padded
//! with zeros, or the two parts of a complex number. So parsers and printers are compiled once,
//! whatever types a program reads.

use std::fmt;
use std::ops::RangeInclusive;

/// The type of the values of a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ValueType {
    /// `()`: entries have no values. Where a number is needed, each is 1.
    #[default]
    Pattern,
    /// `bool`, which text holds as 0 or 1.
    Bool,
    /// `i8`.
    I8,
    /// `i16`.
    I16,
    /// `i32`.
    I32,
    /// `i64`.
    I64,
    /// `u8`.
    U8,
    /// `u16`.
    U16,
    /// `u32`.
    U32,
    /// `u64`.
    U64,
    /// `f32`.
    F32,
    /// `f64`.
    F64,
    /// `Complex<f32>`.
    ComplexF32,
    /// `Complex<f64>`.
    ComplexF64,
}

use ValueType::*;

use crate::error::joined;

impl ValueType {
    /// The bytes that one value takes as its Rust type.
    pub fn size(self) -> usize {
        match self {
            Pattern => 0,
            Bool | I8 | U8 => 1,
            I16 | U16 => 2,
            I32 | U32 | F32 => 4,
            I64 | U64 | F64 | ComplexF32 => 8,
            ComplexF64 => 16,
        }
    }

    /// The words of one value.
    pub(crate) fn words(self) -> usize {
        match self {
            Pattern => 0,
            ComplexF32 | ComplexF64 => 2,
            _ => 1,
        }
    }

    /// The type of each word.
    pub(crate) fn part(self) -> Self {
        match self {
            ComplexF32 => F32,
            ComplexF64 => F64,
            other => other,
        }
    }

    pub(crate) fn is_signed(self) -> bool {
        matches!(self, I8 | I16 | I32 | I64)
    }

    /// The values of an integer type, or `None` for any other.
    pub(crate) fn range(self) -> Option<RangeInclusive<i128>> {
        let count = || 1_i128 << (8 * self.size());
        match self {
            Bool => Some(0..=1),
            I8 | I16 | I32 | I64 => Some(-count() / 2..=count() / 2 - 1),
            U8 | U16 | U32 | U64 => Some(0..=count() - 1),
            Pattern | F32 | F64 | ComplexF32 | ComplexF64 => None,
        }
    }

    /// The number in `word`.
    #[inline]
    pub(crate) fn decode(self, word: u64) -> Number {
        match self.part() {
            F32 => Number::Float(f32::from_bits(word as u32).into()),
            F64 => Number::Float(f64::from_bits(word)),
            part if part.is_signed() => {
                let unused = 64 - 8 * part.size();
                Number::Integer(((word << unused) as i64 >> unused).into())
            }
            _ => Number::Integer(word.into()),
        }
    }

    /// The word for `number`. A float type rounds; nothing else may change the number.
    #[inline]
    pub(crate) fn encode(self, number: Number) -> Option<u64> {
        match (self.part(), number) {
            (F64, Number::Float(x)) => Some(x.to_bits()),
            (F64, Number::Integer(n)) => Some((n as f64).to_bits()),
            (F32, Number::Float(x)) => {
                ((x as f32).is_finite() == x.is_finite()).then(|| (x as f32).to_bits().into())
            }
            (F32, Number::Integer(n)) => Some((n as f32).to_bits().into()),
            (_, Number::Float(x)) if x.fract() == 0.0 => self.encode(Number::Integer(x as i128)),
            (_, Number::Float(_)) => None,
            (_, Number::Integer(n)) => {
                self.range()?.contains(&n).then_some(n as u64 & u64::MAX >> (64 - 8 * self.size()))
            }
        }
    }

    /// The negative of a word, if the type has it.
    pub(crate) fn negated(self, word: u64) -> Option<u64> {
        match self.decode(word) {
            Number::Integer(n) => self.encode(Number::Integer(-n)),
            Number::Float(_) => Some(word ^ 1 << (8 * self.part().size() - 1)),
        }
    }

    /// Whether the value in `words` equals zero.
    pub(crate) fn is_zero(self, words: &[u64]) -> bool {
        words
            .iter()
            .all(|&word| matches!(self.decode(word), Number::Integer(0) | Number::Float(0.0)))
    }

    /// A `value`, for a message.
    pub(crate) fn show(self, value: &[u64]) -> String {
        let parts = value.iter().take(self.words()).map(|&word| match self.decode(word) {
            Number::Integer(n) => n.to_string(),
            Number::Float(x) => format!("{x:?}"),
        });
        joined(parts, " ")
    }
}

/// The Rust name of the type, or `pattern`.
impl fmt::Display for ValueType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            ComplexF32 | ComplexF64 => f.pad(&format!("Complex<{}>", self.part())),
            _ => f.pad(&format!("{self:?}").to_lowercase()),
        }
    }
}

/// What one word holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Number {
    Integer(i128),
    Float(f64),
}
