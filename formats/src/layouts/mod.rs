//! The layouts: for each its arrays, validator, unpacker and packer.
//!
//! A [`Pattern`] is the index arrays of any of them, with the layout and the index type as run-time
//! values. An [`Outline`] [packs](Outline::pack) a new one, through [`Window`]s.

mod check;
mod compressed;
mod coo;
mod csf;
mod lco;
mod markers;
mod outline;
mod pack;
mod pattern;
pub mod pos;
mod window;

pub use check::Span;
pub use compressed::LooseLanes;
pub use coo::{Ascent, ascent};
pub use lco::Radices;
pub use markers::{
    ByColumn, ByRow, CompressedLayout, CooLayout, CsfLayout, Layout, LcoLayout, Orientation,
    Reorderable,
};
pub use outline::{Axes, LayoutKind, Outline, Types};
pub use pattern::{AnyTensor, Pattern};
pub use window::{Cut, Fill, Window};
