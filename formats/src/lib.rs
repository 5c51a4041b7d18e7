#![doc = include_str!("../README.md")]

pub mod defect;
mod index;
pub mod layouts;
pub mod runtime;
pub mod stream;
mod tuning;

pub use defect::Defect;
pub use index::{Index, IndexType, Key};

/// The most axes that a tensor can have.
pub const MAX_RANK: usize = 64;

mod sealed {
    pub trait Sealed {}
}
