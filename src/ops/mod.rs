//! Operations on tensors of any format.

mod einsum;
mod entrywise;
mod operand;
mod reshape;
mod sums;

pub use einsum::{Kernel, einsum, einsum_with};
