//! Building a tensor from entries in any order: sort, then merge duplicates.

mod compact;
mod entries;
mod loose;
mod merge;

pub use self::entries::RawEntries;
pub(crate) use self::entries::assemble_unchecked;
pub use self::loose::RawLanes;
pub use self::merge::{Duplicate, Merge, merge_duplicates};
