//! Making one tensor of another.

mod builder;
mod edit;
mod format;
mod from;
mod transpose;

pub use builder::Convert;
pub use format::Format;
