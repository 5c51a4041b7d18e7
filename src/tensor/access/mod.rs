//! Reading a tensor's entries.

mod display;
mod fibre;
mod in_place;
mod iter;
mod lanes;
mod lanes_mut;
mod matrix;
mod walk;

pub use fibre::Fibre;
pub use iter::{Coords, Iter, IterMut};
pub use lanes_mut::FibreMut;
pub use walk::Slice;
