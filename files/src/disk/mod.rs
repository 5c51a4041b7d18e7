//! Tensors that are larger than memory.
//!
//! Whenever memory is full, the engine sorts what it holds, and that is spilled to a temporary file as
//! a *run*. At the end the runs are cut by splitters into buckets, and the engine sorts one bucket after
//! another. A [`Sorter`] does so for a caller's entries, and a [`LargeCoo`] for those of a file.
//!
//! A [`Joiner`] needs no second sort, for a matrix whose runs are already sorted into its lanes.

mod batch;
mod census;
mod cut;
mod extremes;
mod file;
mod joiner;
mod merge;
mod runs;
mod sorter;
mod spill;
mod tuning;

pub use self::file::large::LargeCoo;
pub use self::joiner::{Joiner, Lanes};
pub use self::sorter::{SortedBlocks, Sorter};
