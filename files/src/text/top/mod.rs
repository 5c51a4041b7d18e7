//! What stands above the entries.

pub(crate) mod line;
pub(crate) mod picks;
pub(crate) mod preamble;
pub(crate) mod titles;
