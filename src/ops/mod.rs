//! Operations on tensors of any format.

mod sums;
