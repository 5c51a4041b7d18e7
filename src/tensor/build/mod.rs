//! Making a tensor of a caller's arrays, and giving them back.

mod assemble;
mod duplicates;
mod entries;
mod loose;
mod parts;

pub use duplicates::Duplicates;
pub use entries::Entries;
