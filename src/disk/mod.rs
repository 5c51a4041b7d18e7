//! Tensors that are larger than memory.
//!
//! A [`Sorter`] takes blocks of entries in any order, and gives them back sorted.
//! [`OpenFile::read_large`](crate::io::OpenFile::read_large) does the same from one file to another.
//! Both keep to a [`Budget`], use the disk only if they must, and give the same bits as work in memory.
//!
//! Whenever memory is full, the engine sorts what it holds, and that is spilled as a *run*. At the end
//! the runs are cut by splitters into buckets, and the engine finishes one bucket after another.

mod batch;
mod census;
mod cut;
mod large;
mod load;
mod merge;
mod outside;
mod parts;
mod runs;
mod sorter;
mod spill;
#[cfg(test)]
mod tests;
mod tuning;
mod untyped;

pub use large::LargeCoo;
pub use sorter::{SortedBlocks, Sorter};

pub use crate::io::budget::{Budget, Phase};
