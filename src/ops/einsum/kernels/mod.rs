//! Multiplying matched operands and summing the products: row by row, or all at once.

mod accumulator;
pub(super) mod outer;
mod placement;
mod repeats;
mod room;
mod row_sums;
pub(super) mod rowwise;
mod schedule;
mod sorter;
mod writer;
