//! Tensors whose layout, index type and value type are run-time values.

mod assemble;
mod compact;
mod conversion;
mod lent;
mod loose;
mod outline;
mod selection;
mod stack;
mod steps;
mod stream;

pub use assemble::Merge;
pub(crate) use assemble::RawEntries;
#[cfg(feature = "io")]
pub(crate) use assemble::merge_duplicates;
pub(crate) use compact::keep_firsts;
pub(crate) use conversion::{Conversion, Origins};
pub(crate) use lent::Lent;
pub(crate) use loose::RawLanes;
pub(crate) use outline::{check_sizes, checked, empty, natural_order, outline};
pub(crate) use selection::Selection;
pub(crate) use stack::{Form, Grid};
pub use steps::Triangle;
pub(crate) use steps::diagonal;
pub(crate) use stream::{Request, Sorted, Stream, into_layout, rearrange};
