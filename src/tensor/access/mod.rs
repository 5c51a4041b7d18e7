//! Reading a tensor's entries.

mod display;
mod iter;
mod lanes;
mod matrix;
mod walk;

pub use iter::{Coords, Iter, IterMut};
pub use walk::{Fibre, Slice};
