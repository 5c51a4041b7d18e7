//! Finishing a bucket in cache. This knows the sizes of values, and no indices.

mod finish;
#[allow(unsafe_code)]
mod items;
mod runs;
mod sorter;

pub(super) use finish::Finisher;
pub(super) use items::Items;
pub use runs::RunSorter;
