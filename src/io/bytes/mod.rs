//! Streams of bytes, whatever they hold.

pub(crate) mod output;
pub(crate) mod pipeline;
pub(crate) mod replace;
pub(crate) mod seekable;
