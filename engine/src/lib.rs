#![doc = include_str!("../README.md")]
//!
//! A [`Request`] names a [`Source`], the [`Steps`] to take, and a [`Target`]:
//!
//! ```
//! use quesadilla_engine::{Checked, Memory, Request, Source, Target, check};
//! use quesadilla_formats::IndexType;
//! use quesadilla_formats::layouts::{LayoutKind, Types};
//! use quesadilla_formats::runtime::ArrayRef;
//!
//! let (pos, crd) = ([0u32, 2, 3], [0u32, 2, 1]);
//! let values = ArrayRef::of(&[10u8, 20, 30]);
//! let types = Types { kind: LayoutKind::Csr, index: IndexType::of::<u32>() };
//! let outline = check::outline(types, &[2, 3], None, values.len())?;
//! let csr = Checked::new(outline, vec![ArrayRef::of(&pos).into(), ArrayRef::of(&crd).into()])?;
//!
//! let request = Request::new(Source::valid(&csr, values), Target::new(LayoutKind::Csc));
//! assert_eq!(request.run(Memory::Fresh)?.values.words::<u8>(), [10, 30, 20]);
//! # Ok::<(), quesadilla_engine::Error>(())
//! ```
//!
//! The steps put adapters over the source, which makes a [`Stream`] of entries. The [`plan`] tells
//! which of its levels need sorting, and the [`sort`] picks a route for them. [`assemble`] merges
//! the duplicates of entries that came in any order, and a [`Grid`] puts tensors side by side.
//!
//! No function here can make a value. Those of a result are whole copies of the ones that were
//! given, or come from the caller's [`Merge`].

mod adapt;
pub mod assemble;
pub mod blocks;
pub mod chain;
pub mod check;
mod compacted;
pub mod elements;
pub mod error;
mod lanes;
mod memory;
pub mod one_based;
pub mod plan;
#[cfg(feature = "pools")]
#[allow(unsafe_code)]
pub mod pools;
mod request;
mod reshape;
mod selection;
pub mod sort;
mod stack;
mod steps;
mod stream;
mod target;
pub mod tuning;
pub mod typed;

pub use adapt::shifted;
pub use assemble::{Duplicate, Merge};
pub use check::Checked;
pub use compacted::used_indices;
pub use error::Error;
pub use memory::{Memory, Slices, Supply};
pub use request::{Canonical, Origins, Request, Source, destinations, into_layout, rearrange};
pub use reshape::Reshape;
pub use selection::Selection;
pub use stack::{Collage, Form, Grid, PlacedPart, Places};
pub use steps::{Steps, Triangle, diagonal};
pub use stream::{Sorted, Stream};
pub use target::Target;
