//! The tensor type, and all that builds, converts and reads one.
//!
//! What is generic here is a thin shell. It hands its arrays to [`untyped`], which is compiled once.

mod access;
mod build;
mod convert;
#[allow(unsafe_code)]
pub(crate) mod erase;
mod maps;
#[cfg(test)]
mod tests;
mod types;
pub(crate) mod untyped;

pub use access::{Coords, Fibre, Iter, Slice};
pub use build::{Duplicates, Entries};
pub use convert::{Convert, Format};
pub use maps::{Assembly, Permutation};
pub use types::{Coo, Csc, Csf, Csr, Lco, Tensor, Value};
