//! Building a tensor from entries in any order: sort, then merge duplicates.

mod compact;
mod entries;
mod loose;
mod merge;
mod number;
mod policy;

pub use self::entries::RawEntries;
pub(crate) use self::entries::assemble_unchecked;
pub use self::loose::RawLanes;
pub use self::merge::{Duplicate, Merge, merge_duplicates};
pub use self::number::{Add, Number, Overflow, WithAdd};
pub(crate) use self::policy::KEEP_FIRST;
pub use self::policy::{Policy, REFUSE};
