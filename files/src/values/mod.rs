//! Values, whose type is a [`ValueType`](crate::ValueType).
//!
//! An array of them holds integers with their bits, so that it can be moved, read and written
//! without knowing the type.

pub(crate) mod arrays;
pub(crate) mod types;

pub use self::arrays::{element, of_bytes};
