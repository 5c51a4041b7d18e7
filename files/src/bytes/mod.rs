//! Streams of bytes, whatever they hold.

#[cfg(feature = "npz")]
pub(crate) mod archive;
pub(crate) mod decompress;
pub(crate) mod foreign;
mod inherit;
pub(crate) mod output;
pub(crate) mod pipeline;
pub(crate) mod replace;
pub(crate) mod system;
pub(crate) mod task;
