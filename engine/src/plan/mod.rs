//! Which passes a transposition needs, and how to run them. Pure: orders and sizes in, a plan out.

mod explanation;
pub mod order;
mod quesadilla;
mod route;
mod strategy;

pub use explanation::Explanation;
pub use quesadilla::{Pass, Plan, Unsorted};
pub(crate) use route::{Evidence, Problem, Reach, Route};
pub use strategy::Strategy;

#[cfg(test)]
mod tests;
