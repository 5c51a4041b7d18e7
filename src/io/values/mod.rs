//! Values: their types at run time and in Rust, and arrays of them.

pub(crate) mod array;
pub(crate) mod numbers;
pub(crate) mod scalar;
pub(crate) mod types;
