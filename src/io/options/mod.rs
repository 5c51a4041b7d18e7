//! What the caller may say about reading and writing.

pub(crate) mod choices;
pub(crate) mod progress;
pub(crate) mod read;
pub(crate) mod write;
