//! What the caller may say about reading and writing.

pub(crate) mod axes;
pub(crate) mod choices;
pub(crate) mod progress;
pub(crate) mod read;
pub mod words;
pub(crate) mod write;
