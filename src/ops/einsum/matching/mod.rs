//! Flattening the operands to matrices, and finding the row that each streamed entry multiplies.

pub(super) mod columns;
pub(super) mod directory;
pub(super) mod flatten;
pub(super) mod products;
