#![doc = include_str!("../README.md")]

mod compressed;
mod coo;
mod csf;
mod defect;
mod exec;
mod index;
mod key;
mod layout;
mod lco;
mod loose;
pub mod marks;
pub mod memory;
mod pos;
mod radices;
mod stream;

pub use compressed::{ByColumn, ByRow, CompressedLayout, CompressedView, Orientation};
pub use coo::{CooLayout, CooView, Grouped};
pub use csf::{CsfLayout, CsfView};
pub use defect::Defect;
pub use exec::{Exec, Isa};
pub use index::Index;
pub use key::Key;
pub use layout::{Layout, Levels, Reorderable};
pub use lco::LcoLayout;
pub use loose::LooseLanes;
pub use radices::Radices;
pub use stream::{ALL_LEVELS, Block, Buffer, Pack, Reader, Unpack, repack};

/// The most axes that a tensor can have.
pub const MAX_RANK: usize = 64;

mod sealed {
    pub trait Sealed {}
}
