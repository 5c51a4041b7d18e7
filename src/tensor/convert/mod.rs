//! Making one tensor of another.

mod builder;
mod edit;
mod format;
mod from;
mod stack;
mod structure;
mod transpose;

pub use builder::Convert;
pub use format::Format;
pub use stack::{Stack, blocks, concatenate};
