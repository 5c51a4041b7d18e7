//! Conversion and assembly for layouts, indices and values that are run-time values. It is compiled once.

mod assembly;
mod conversion;
mod crossing;

pub(crate) use self::assembly::Assembler;
pub(crate) use self::conversion::{Conversion, Converted};
pub(crate) use self::crossing::Crossing;
