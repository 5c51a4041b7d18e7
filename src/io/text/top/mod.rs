//! What stands above the entries.

pub(crate) mod line;
pub(crate) mod preamble;
pub(crate) mod titles;
