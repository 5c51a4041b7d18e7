//! Reading a tensor's entries.

mod display;
mod iter;
mod walk;

pub use iter::{Coords, Iter};
pub use walk::{Fibre, Slice};
