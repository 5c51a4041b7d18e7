//! The types of values, at run time and in Rust.

pub(crate) mod scalar;
pub(crate) mod types;
