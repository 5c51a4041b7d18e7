//! The first line of a Matrix Market file.

use std::fmt;

use crate::error::{excerpt, joined};
use crate::words::{SYMMETRY, word_for};
use crate::{Error, Result, Symmetry, ValueType};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Object {
    Matrix,
    Vector,
    Tensor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BannerField {
    Real,
    Integer,
    /// SciPy's addition.
    Unsigned,
    Complex,
    Pattern,
}

impl BannerField {
    pub(crate) fn value_type(self) -> ValueType {
        match self {
            Self::Real => ValueType::F64,
            Self::Integer => ValueType::I64,
            Self::Unsigned => ValueType::U64,
            Self::Complex => ValueType::ComplexF64,
            Self::Pattern => ValueType::Pattern,
        }
    }

    /// The fields of a line that make its value.
    pub(crate) fn parts(self) -> usize {
        self.value_type().words()
    }
}

// The words of each place in the banner. Of two for the same thing, the first is written.
const OBJECTS: &[(&str, Object)] =
    &[("matrix", Object::Matrix), ("vector", Object::Vector), ("tensor", Object::Tensor)];
const FORMATS: &[(&str, bool)] = &[("coordinate", false), ("array", true)];
const FIELDS: &[(&str, BannerField)] = &[
    ("real", BannerField::Real),
    ("double", BannerField::Real),
    ("float", BannerField::Real),
    ("integer", BannerField::Integer),
    ("unsigned-integer", BannerField::Unsigned),
    ("complex", BannerField::Complex),
    ("pattern", BannerField::Pattern),
];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Banner {
    pub object: Object,
    /// Whether the format is `array`.
    pub dense: bool,
    pub field: BannerField,
    pub symmetry: Symmetry,
}

impl Banner {
    /// Parses the lower-case `words` after `%%MatrixMarket`.
    pub(crate) fn parse(words: &[String]) -> Result<Self> {
        let banner = Self {
            object: meaning(words.first(), "object", OBJECTS)?,
            dense: meaning(words.get(1), "format", FORMATS)?,
            field: meaning(words.get(2), "field", FIELDS)?,
            symmetry: meaning(words.get(3), "symmetry", SYMMETRY)?,
        };
        if let Some(extra) = words.get(4) {
            let cause = format!("the banner has the extra word `{}`", excerpt(extra.as_bytes()));
            return Err(Error::damaged(cause));
        }
        banner.check()?;
        Ok(banner)
    }

    /// Refuses words that make no sense together.
    pub(crate) fn check(self) -> Result<()> {
        match (self.field, self.symmetry) {
            (BannerField::Pattern, Symmetry::SkewSymmetric) => {
                Err(Error::damaged("a pattern cannot be skew-symmetric"))
            }
            (BannerField::Pattern, _) if self.dense => {
                Err(Error::damaged("an array cannot be a pattern"))
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn check_shape(self, shape: &[usize]) -> Result<()> {
        let count = if self.dense { "" } else { " and the number of entries" };
        let cause = match (self.object, shape) {
            (Object::Matrix, _) if shape.len() != 2 => format!("a matrix needs two lengths{count}"),
            (Object::Vector, _) if shape.len() != 1 => format!("a vector needs one length{count}"),
            (_, []) if self.field == BannerField::Pattern => {
                format!("a pattern needs a shape{count}")
            }
            _ if self.symmetry == Symmetry::General => return Ok(()),
            (_, [rows, columns]) if rows == columns => return Ok(()),
            _ => format!(
                "only a square matrix can be {}, and the shape is {}",
                self.symmetry,
                joined(shape, " x ")
            ),
        };
        Err(Error::damaged(cause))
    }
}

/// The words after `%%MatrixMarket`.
impl fmt::Display for Banner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let object = word_for(self.object, OBJECTS);
        let format = word_for(self.dense, FORMATS);
        write!(f, "{object} {format} {} {}", word_for(self.field, FIELDS), self.symmetry)
    }
}

fn meaning<T: Copy>(word: Option<&String>, place: &str, table: &[(&str, T)]) -> Result<T> {
    let found = table.iter().find(|(known, _)| word.is_some_and(|word| word == known));
    found.map(|&(_, meaning)| meaning).ok_or_else(|| {
        let word =
            word.map_or("missing".to_owned(), |word| format!("`{}`", excerpt(word.as_bytes())));
        let known = joined(table.iter().map(|(known, _)| known), ", ");
        Error::damaged(format!("the banner's {place} is {word}, but must be one of {known}"))
    })
}
