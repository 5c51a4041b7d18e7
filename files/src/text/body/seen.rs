//! What the spelling of the numbers so far says about the whole file.

use crate::error::Excerpt;
use crate::text::remarks::Remarks;
use crate::{Error, Remedy, Result, ValueType};

/// Each place is the first of its kind.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Seen {
    /// A number with a point in it.
    pub point: Option<Excerpt>,
    /// A number with a comma in it.
    pub comma: Option<Excerpt>,
    /// Whether some point cannot be a thousands mark.
    pub decimal_point: bool,
    /// Whether some comma cannot be a thousands mark.
    pub decimal_comma: bool,
    /// Whether some value is spelled as a float.
    pub float: bool,
    /// Whether some value is a negative integer.
    pub negative: bool,
    /// An integer value that needs a `u64`.
    pub unsigned: Option<Excerpt>,
    /// An integer value that fits no 64 bits.
    pub huge: Option<Excerpt>,
    pub remarks: Remarks,
}

impl Seen {
    /// Adds what was seen in a part of the file that follows so many `lines`.
    pub(crate) fn merge(&mut self, later: Self, lines: u64) {
        for (ours, theirs) in [
            (&mut self.point, later.point),
            (&mut self.comma, later.comma),
            (&mut self.unsigned, later.unsigned),
            (&mut self.huge, later.huge),
        ] {
            if ours.is_none() {
                *ours = theirs.map(|place| Excerpt { line: lines + place.line, ..place });
            }
        }
        self.decimal_point |= later.decimal_point;
        self.decimal_comma |= later.decimal_comma;
        self.remarks.merge(later.remarks, lines);
        self.float |= later.float;
        self.negative |= later.negative;
    }

    /// An integer that no one type holds together with the others.
    fn unfit(&self) -> Option<&Excerpt> {
        self.huge.as_ref().or(self.unsigned.as_ref().filter(|_| self.negative))
    }

    /// The first of `I64`, `U64` and `F64` that holds every value.
    pub(crate) fn value_type(&self) -> ValueType {
        if self.float || self.unfit().is_some() {
            ValueType::F64
        } else if self.unsigned.is_some() {
            ValueType::U64
        } else {
            ValueType::I64
        }
    }

    /// Refuses a whole file whose numbers may have been misread.
    pub(crate) fn check(&self) -> Result<()> {
        match (&self.point, &self.comma) {
            (Some(point), Some(comma)) => {
                let (first, second) =
                    if point.line < comma.line { (point, comma) } else { (comma, point) };
                let cause = format!(
                    "numbers have both points and commas (compare line {}, `{}`), so one of them \
                     may mark thousands",
                    first.line, first.text
                );
                return Err(Error::ambiguous(cause, Remedy::DECIMAL).at(second));
            }
            (Some(place), None) | (None, Some(place))
                if !self.decimal_point && !self.decimal_comma =>
            {
                let mark = if self.point.is_some() { "point" } else { "comma" };
                let cause = format!("the {mark} in a number may mark decimals or thousands");
                return Err(Error::ambiguous(cause, Remedy::DECIMAL).at(place));
            }
            _ => {}
        }
        match self.unfit() {
            Some(place) if !self.float => {
                let cause = "the integer values do not all fit i64, nor all u64";
                Err(Error::out_of_range(cause).at(place).remedy(Remedy::FLOATS))
            }
            _ => Ok(()),
        }
    }
}
