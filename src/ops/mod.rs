//! Operations on tensors of any format.
//!
//! Coordinates are handled by code that knows no types. Only the loops that do arithmetic are
//! generic, and only over the type of the values.

mod einsum;
mod entrywise;
mod operand;
mod reshape;
mod runs;
mod sums;
mod tuning;
mod views;

pub use einsum::{Contraction, Kernel, contraction, einsum, einsum_with};
