//! Making one tensor of another.

mod builder;
mod compacted;
#[allow(unsafe_code)]
mod conversion;
mod edit;
mod format;
mod from;
mod into_slices;
mod placed;
mod stack;
mod structure;
mod transpose;

pub use builder::Convert;
pub use format::Format;
pub use placed::{Placed, placed};
pub use stack::{Stack, block_diag, blocks, concatenate};
