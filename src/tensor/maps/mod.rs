//! Paying for structure once: maps that bring new values into an old tensor's order.

mod assembly;
mod blocking;
mod permutation;
mod placement;
mod refill;
mod tuning;

pub use assembly::Assembly;
pub use blocking::Blocking;
pub use permutation::Permutation;
pub use placement::Placement;
