//! The options of reading.

use crate::error::joined;
use crate::tuning::CHUNK_BYTES;
use crate::{
    Base, Budget, Decimal, Error, Header, OnDuplicate, Progress, Remedy, Result, ValueType,
};

/// How to read a file. Each option settles something that a file may leave open.
///
/// The methods of `quesadilla::io::ReadOptions` tell what happens where one is unstated.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Where the coordinates of a text file start.
    pub base: Option<Base>,
    /// What stands above the entries of a table.
    pub header: Option<Header>,
    /// Whether every column of a table is a coordinate.
    pub pattern: bool,
    /// The shape, in place of the file's.
    pub shape: Option<Vec<usize>>,
    /// The decimal mark of a text file.
    pub decimal: Option<Decimal>,
    /// The type of the values, in place of the file's.
    pub value_type: Option<ValueType>,
    /// The type that the caller's arrays have. Unlike `value_type`, it says nothing about the file.
    pub target_type: Option<ValueType>,
    /// The columns of a table to read, by name or by number from 1.
    pub columns: Option<Vec<String>>,
    /// What becomes of entries with the same coordinates.
    pub duplicates: Option<OnDuplicate>,
    /// It is told the bytes read so far, and the file's length.
    pub progress: Progress,
    /// The memory that [`read_large`](crate::OpenFile::read_large) may take.
    pub budget: Option<Budget>,
    /// The bytes of text that a thread parses at a time, if that is to be fewer than usual.
    pub chunk_bytes: Option<usize>,
}

impl ReadOptions {
    /// The type that the values must end in.
    pub(crate) fn wanted(&self) -> Option<ValueType> {
        self.target_type.or(self.value_type)
    }

    pub(crate) fn chunk_len(&self) -> usize {
        self.chunk_bytes.map_or(CHUNK_BYTES, |bytes| bytes.clamp(1, CHUNK_BYTES))
    }

    /// The shape to use for a file that may have `declared` one.
    pub(crate) fn shape_over(&self, declared: Option<&[usize]>) -> Result<Option<Vec<usize>>> {
        match (self.shape.as_deref(), declared) {
            (Some(given), Some(declared)) if given.len() != declared.len() => {
                let given = joined(given, " x ");
                let declared = joined(declared, " x ");
                let cause =
                    format!("the given shape {given} has another rank than the file's {declared}");
                Err(Error::damaged(cause))
            }
            (given, declared) => Ok(given.or(declared).map(<[usize]>::to_vec)),
        }
    }

    /// Refuses the option `columns` for a file that is no table.
    pub(crate) fn expect_no_columns(&self, format: &str) -> Result<()> {
        match self.columns {
            Some(_) => Err(Error::unsupported(format!(
                "columns can be picked from a table, but this is {format}"
            ))),
            None => Ok(()),
        }
    }

    /// Refuses the option `pattern` for a file that says that it has values.
    pub(crate) fn expect_values(&self) -> Result<()> {
        let drop = Remedy::value_type("with `pattern` to drop them");
        let cause = "every column was to be a coordinate, but the file declares values";
        if self.pattern { Err(Error::damaged(cause).remedy(drop)) } else { Ok(()) }
    }
}
