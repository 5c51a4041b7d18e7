//! The shape of a line of entries.

use super::seen::Seen;
use crate::error::{counted, excerpt};
use crate::text::fields::Separator;
use crate::text::number::{self, Flaw, flawed};
use crate::text::top::line::Line;
use crate::{Decimal, Error, ReadOptions, Remedy, ValueType};

/// What each line of entries looks like.
#[derive(Clone, Debug)]
pub(crate) struct Grammar {
    /// How many coordinates come first.
    pub rank: usize,
    /// How many fields make the value: 0, 1 or 2.
    pub parts: usize,
    /// The type that the values are meant for. Without one, their spelling decides.
    pub target: Option<ValueType>,
    pub separator: Separator,
    pub decimal: Option<Decimal>,
    pub picks: Option<Picks>,
    /// Whether a complex value is spelled `(re,im)`.
    pub bracketed: bool,
}

/// The cells that make an entry, in a table where not all do.
#[derive(Clone, Debug)]
pub(crate) struct Picks {
    /// The number of cells in a row.
    pub width: usize,
    /// The cell for each coordinate, and then for each part of the value.
    pub columns: Vec<usize>,
}

impl Grammar {
    /// For lines like the `first`, with nothing but an entry on them.
    pub(crate) fn new(
        rank: usize,
        parts: usize,
        first: Option<&Line>,
        options: &ReadOptions,
    ) -> Self {
        let separator = first.map_or(Separator::Blank, |line| line.separator);
        let target = options.wanted();
        let decimal = options.decimal;
        Self { rank, parts, target, separator, decimal, picks: None, bracketed: false }
    }

    /// The refusal of a line of so many `fields`.
    pub(crate) fn ragged(&self, fields: usize) -> Error {
        let value = ["no value", "a value", "the two parts of a value"][self.parts];
        let expected = match &self.picks {
            Some(picks) => counted(picks.width, "field"),
            None => format!("{} and {value}", counted(self.rank, "coordinate")),
        };
        let separator = self.separator.name();
        let found = counted(fields, "field");
        Error::damaged(format!("expected {expected}, separated by {separator}, but found {found}"))
    }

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

    /// The refusal of a value's `field`.
    pub(crate) fn refuse_value(&self, field: &[u8], flaw: Flaw) -> Error {
        let shown = excerpt(field);
        let ty = self.target.unwrap_or(ValueType::F64);
        match flaw {
            Flaw::TooLarge => Error::out_of_range(format!("the value `{shown}` does not fit {ty}")),
            _ if flaw == Flaw::Fractional || number::is_number(field) && self.decimal.is_none() => {
                let cause = format!(
                    "the value `{shown}` is not a whole number, but the banner's field or the type asked for is an integer"
                );
                self.suggest_mark(field, Error::damaged(cause)).remedy(Remedy::FLOATS)
            }
            _ => self.suggest_mark(field, flawed("value", field, Some(flaw))),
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
        if helps { error.remedy(Remedy::DECIMAL) } else { error }
    }

    pub(crate) fn infers_type(&self) -> bool {
        self.fixed_type().is_none()
    }

    /// The type in which values are kept, after what has been `seen`.
    pub(crate) fn value_type(&self, seen: &Seen) -> ValueType {
        self.fixed_type().unwrap_or_else(|| seen.value_type())
    }
}
