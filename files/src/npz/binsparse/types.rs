//! The names of the types of arrays.

use std::fmt;

use crate::ValueType::{self, *};
use crate::words::{Words, word_for};

const NAMES: Words<ValueType> = &[
    ("bint8", Bool),
    ("int8", I8),
    ("int16", I16),
    ("int32", I32),
    ("int64", I64),
    ("uint8", U8),
    ("uint16", U16),
    ("uint32", U32),
    ("uint64", U64),
    ("float32", F32),
    ("float64", F64),
    ("complex[float32]", ComplexF32),
    ("complex[float64]", ComplexF64),
];

/// What `data_types` says of an array.
#[derive(Clone, Copy)]
pub(super) struct DataType {
    /// It is not `Pattern`.
    pub ty: ValueType,
    /// Whether the array has one value, which stands for all.
    pub is_iso: bool,
}

impl DataType {
    pub(super) fn parse(name: &str) -> Option<Self> {
        let inner = name.strip_prefix("iso[").and_then(|rest| rest.strip_suffix(']'));
        let &(_, ty) = NAMES.iter().find(|(known, _)| *known == inner.unwrap_or(name))?;
        Some(Self { ty, is_iso: inner.is_some() })
    }

    /// The type of the array's own elements. A complex value has two.
    pub(super) fn stored(self) -> ValueType {
        if self.ty == Bool { U8 } else { self.ty.part() }
    }
}

impl fmt::Display for DataType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = word_for(self.ty, NAMES);
        if self.is_iso { write!(f, "iso[{name}]") } else { f.write_str(name) }
    }
}
