//! Deciding how to contract. It is pure: an expression, orders and sizes in, a scheme out.

pub(super) mod expression;
pub(super) mod kernel;
pub(super) mod scheme;
