//! Tensors that are larger than memory.
//!
//! A [`Sorter`] takes blocks of entries in any order, and gives them back sorted.
//! [`OpenFile::read_large`](crate::io::OpenFile::read_large) does the same from one file to another.
//! Both keep to a [`Budget`], use the disk only if they must, and give the same bits as work in memory.
mod large;
mod sorter;
#[cfg(test)]
mod tests;

pub use quesadilla_files::{Budget, Phase};

pub use self::large::LargeCoo;
pub use self::sorter::{SortedBlocks, Sorter};
