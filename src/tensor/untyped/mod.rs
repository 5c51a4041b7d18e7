//! Tensors whose layout, index type and value type are run-time values.

mod assemble;
mod compact;
mod loose;
mod outline;
mod selection;
mod stream;

pub(crate) use assemble::{Merge, RawEntries};
pub(crate) use compact::keep_firsts;
pub(crate) use loose::RawLanes;
pub(crate) use outline::{check_sizes, checked, natural_order, outline};
pub(crate) use selection::Selection;
pub(crate) use stream::{Request, Sorted, Stream, into_layout, rearrange};
