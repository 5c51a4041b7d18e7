//! Cuts the entries into buckets that fit the cache, and has each finished there.
//!
//! The resting levels cut the input into [`segments`]. A long one is [`distribute`]d by the
//! [`splitters`] of a sample, and its entries wait as [`records`] in the output's own memory.

mod distribute;
#[allow(unsafe_code)]
mod records;
mod segments;
mod splitters;
mod workspace;

pub(super) use segments::sort;
