//! Which process holds which entries.
//!
//! A caller asks for an [`Ownership`]. Given ranges, or a [`sample`] cut for [`balance`], make
//! [`Splitters`]. Once the entries have moved, a [`Partition`] tells who has what.

mod asked;
mod balance;
mod partition;
mod sample;
mod splitters;

pub use self::asked::Ownership;
pub(crate) use self::partition::{Partition, with_leading_len};
pub(crate) use self::splitters::{Classifier, Splitters};
