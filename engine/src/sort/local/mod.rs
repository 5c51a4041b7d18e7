//! The local sort: of a bucket, or a batch of segments, inside the cache.
//!
//! A key of one word and its value make an *item*. The [`sorter`] orders [`items`] by counting
//! passes, and the [`Finisher`] turns them back into coordinates. This knows the sizes of values,
//! and no indices.

mod finish;
#[allow(unsafe_code)]
mod items;
mod runs;
mod sorter;

pub(super) use finish::Finisher;
pub(super) use items::Items;
pub use runs::RunSorter;
pub(super) use sorter::Bounds;
