//! Operations on tensors of any format.

mod einsum;
mod entrywise;
mod operand;
mod sums;

pub use einsum::{Kernel, einsum, einsum_with};
