//! The word for each choice, as the commands and Python spell it.

use crate::{
    Base, Decimal, FileFormat, Header, NpzClass, NpzLayout, OnDuplicate, Symmetry, ValueType,
};

/// Each word of an option, and what it means.
pub type Words<T> = &'static [(&'static str, T)];

macro_rules! words {
    ($($name:ident $ty:ident { $($word:literal $variant:ident),* })*) => {$(
        #[doc = concat!("The words for a [`", stringify!($ty), "`].")]
        pub const $name: Words<$ty> = &[$(($word, $ty::$variant)),*];
    )*};
}

words! {
    BASE Base { "one" One, "zero" Zero, "per-axis" PerAxis }
    CLASS NpzClass { "array" Array, "matrix" Matrix, "pydata" Pydata }
    DECIMAL Decimal { "point" Point, "comma" Comma }
    DUPLICATES OnDuplicate { "sum" Sum, "first" First, "last" Last, "error" Error }
    FORMAT FileFormat { "tns" Tns, "csv" Csv, "mtx" Mtx, "ttx" Ttx, "npz" Npz, "binsparse" Binsparse }
    HEADER Header {
        "none" None, "names" Names, "shape" Shape, "shape-nnz" ShapeNnz, "rank-shape" RankShape,
        "rank-nnz-shape" RankNnzShape, "nnz" Nnz, "uci" Uci
    }
    LAYOUT NpzLayout { "coo" Coo, "csr" Csr, "csc" Csc, "bsr" Bsr, "csf" Csf }
    SYMMETRY Symmetry {
        "general" General, "symmetric" Symmetric, "skew-symmetric" SkewSymmetric,
        "hermitian" Hermitian
    }
    VALUES ValueType {
        "pattern" Pattern, "bool" Bool, "i8" I8, "i16" I16, "i32" I32, "i64" I64, "u8" U8, "u16" U16,
        "u32" U32, "u64" U64, "f32" F32, "f64" F64, "complex-f32" ComplexF32, "complex-f64" ComplexF64
    }
}

/// The first of these `words` that has this `meaning`. Panics if none has.
pub fn word_for<T: PartialEq>(meaning: T, words: Words<T>) -> &'static str {
    words.iter().find(|(_, known)| *known == meaning).expect("the words are complete").0
}
