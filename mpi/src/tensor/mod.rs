//! The distributed tensor, and all that builds and converts one.
//!
//! What is generic here is a thin shell. It hands its arrays to [`untyped`](crate::untyped), which
//! only moves values, so those that come back have the type of those it was given.

mod assemble;
mod convert;
mod distributed;
#[allow(unsafe_code)]
mod erase;
mod maps;
mod root;

pub use self::convert::Convert;
pub use self::distributed::Distributed;
pub use self::erase::Value;
pub use self::maps::{Assembly, Permutation};
