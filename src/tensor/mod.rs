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
mod view;

pub use access::{Coords, Fibre, Iter, IterMut, Slice};
pub use build::{Duplicates, Entries, IndexArray};
pub use convert::{Convert, Format, Stack, blocks, concatenate};
pub(crate) use maps::symbolic;
pub use maps::{Assembly, Permutation, Placement};
pub use types::{Coo, Csc, Csf, Csr, Lco, Tensor, Value};
pub use untyped::Triangle;
pub use view::View;
