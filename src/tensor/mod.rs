//! The tensor type, and all that builds, converts and reads one.
//!
//! What is generic here is a thin shell. It hands its arrays to the engine, which is compiled once.

mod access;
mod bsr;
mod build;
mod convert;
#[allow(unsafe_code)]
pub(crate) mod erase;
mod lent;
mod maps;
#[cfg(test)]
mod tests;
mod types;
mod view;

pub use access::{Coords, Fibre, FibreMut, Iter, IterMut, Slice};
pub use bsr::Bsr;
pub use build::{Duplicates, Elements, Entries, IndexArray, MeshMatrix, Unsorted};
pub use convert::{Convert, Format, Placed, Stack, block_diag, blocks, concatenate, placed};
pub use maps::{Assembly, Blocking, Permutation, Placement};
pub use types::{Coo, Csc, Csf, Csr, Lco, Tensor, Value};
pub use view::View;
