//! Making a tensor of a caller's arrays, and giving them back.

mod assemble;
mod borrowed;
mod duplicates;
pub(crate) mod elements;
mod entries;
mod loose;
mod one_based;
mod parts;
mod shortcuts;
#[allow(unsafe_code)]
mod unchecked;
mod unsorted;

pub use borrowed::IndexArray;
pub use duplicates::Duplicates;
pub use elements::{Elements, MeshMatrix};
pub use entries::Entries;
pub(super) use parts::column;
pub use unsorted::Unsorted;
