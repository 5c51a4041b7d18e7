//! What the text formats share: lines of numbers, a line for each entry.
//!
//! Bytes pass through `decode` and are cut into `lines`. The `top` tells where the entries start.
//! The `body` is then parsed in chunks, each on its own thread.

pub(crate) mod body;
pub(crate) mod decode;
pub(crate) mod fields;
pub(crate) mod hints;
pub(crate) mod lines;
pub(crate) mod number;
pub(crate) mod print;
pub(crate) mod remarks;
pub(crate) mod top;
