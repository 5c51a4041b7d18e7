//! The shape of a line of entries.

use super::seen::{DECIMAL, Seen};
use crate::io::error::Error;
use crate::io::options::choices::Decimal;
use crate::io::text::fields::Separator;
use crate::io::text::number;
use crate::io::values::types::ValueType;

/// What each line of entries looks like.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grammar {
    /// How many coordinates come first.
    pub rank: usize,
    /// How many fields make the value: 0, 1 or 2.
    pub parts: usize,
    /// The type that the values are meant for. Without one, their spelling decides.
    pub target: Option<ValueType>,
    pub separator: Separator,
    pub decimal: Option<Decimal>,
}

impl Grammar {
    /// The type in which values are kept while they are parsed, unless that depends on them.
    fn fixed_type(&self) -> Option<ValueType> {
        match (self.parts, self.target.map(ValueType::part)) {
            (0, _) => Some(ValueType::Pattern),
            (1, Some(ValueType::F32)) => Some(ValueType::F32),
            (1, Some(ValueType::F64 | ValueType::Pattern)) => Some(ValueType::F64),
            (1, _) => None,
            (_, Some(ValueType::F32)) => Some(ValueType::ComplexF32),
            (_, _) => Some(ValueType::ComplexF64),
        }
    }

    /// Adds to the refusal of `field` the option that would admit its thousands marks.
    pub(crate) fn suggest_mark(&self, field: &[u8], error: Error) -> Error {
        let is_grouped = |mark| {
            number::after_thousands(field, mark).is_some_and(|rest| match rest {
                [] => mark == self.separator.thousands_mark(),
                [next, ..] => b".,".contains(next),
            })
        };
        let helps = self.decimal.is_none() && (is_grouped(b'.') || is_grouped(b','));
        if helps { error.remedy(DECIMAL) } else { error }
    }

    pub(crate) fn infers_type(&self) -> bool {
        self.fixed_type().is_none()
    }

    /// The type in which values are kept, after what has been `seen`.
    pub(crate) fn value_type(&self, seen: &Seen) -> ValueType {
        self.fixed_type().unwrap_or_else(|| seen.value_type())
    }
}
