//! The machine, behind safe types: arrays of any element, uninitialised memory, threads and vector
//! instructions. All the `unsafe` code of this crate is here.

mod ahead;
#[allow(unsafe_code)]
mod array;
mod element;
#[allow(unsafe_code)]
mod exec;
#[allow(unsafe_code)]
mod fill;
#[allow(unsafe_code)]
mod grow;
#[allow(unsafe_code)]
mod isa;
pub mod marks;
pub mod memory;
#[allow(unsafe_code)]
mod pages;
#[allow(unsafe_code)]
mod rows;
#[allow(unsafe_code)]
pub mod simd;
pub mod trace;
#[allow(unsafe_code)]
mod typed;
#[allow(unsafe_code)]
mod work;

pub use ahead::Ahead;
pub use array::{Array, ArrayMut, ArrayRef};
pub use element::{Byte, Element, Integer, Lane};
pub use exec::{Exec, Tasks};
pub use fill::{Filler, Stock, Unfilled};
pub use isa::Isa;
pub use memory::{Fallible, Refused};
pub use pages::{map_ahead, map_pages, set_huge_pages};
pub use typed::{Appender, collect_at_most};
pub use work::WorkArray;
