//! The stream of entries that joins any layout to any other.
//!
//! A source [unpacks](Unpack) any range of its entries into a [`Block`]: a column of coordinates
//! for each level, and one of values. An adapter is a source that reads another.

mod columns;
mod rearranged;
mod unpack;
mod valued;

pub use columns::{Columns, VALUES};
pub use rearranged::Rearranged;
pub use unpack::{Block, Buffer, Reader, Source, Unpack};
pub use valued::{Payload, Valued};
