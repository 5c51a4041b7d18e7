//! Paying for structure once: maps that bring new values into an old tensor's order.
//!
//! A map is made by sorting the positions of the entries in place of their values.

mod assembly;
mod permutation;
mod placement;
mod refill;

pub use assembly::Assembly;
pub(crate) use assembly::symbolic;
pub use permutation::Permutation;
pub use placement::Placement;
