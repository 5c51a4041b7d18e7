//! Conversion and assembly for layouts, indices and values that are run-time values. It is compiled once.

mod assembly;
mod conversion;
mod crossing;
mod values;

pub(crate) use self::assembly::Assembler;
pub(crate) use self::conversion::{Conversion, Converted};
pub(crate) use self::crossing::{Crossing, Lengths};
pub(crate) use self::values::Values;
