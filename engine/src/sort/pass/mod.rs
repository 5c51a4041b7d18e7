//! Histogram passes: count, prefix sum, scatter.
//!
//! Where only the top level needs sorting, they group the entries by it without any key: in one
//! [`direct`] pass, in a [`tiled`] one, or in a [`two_pass`] sort by high and low bits.

mod counted;
mod direct;
mod grouped;
mod histogram;
mod sample;
#[allow(unsafe_code)]
mod scatter;
mod tiled;
mod two_pass;

pub(super) use counted::Counted;
pub(super) use direct::direct;
pub(super) use sample::TopLevel;
pub(crate) use scatter::CHANGED;
pub(super) use tiled::tiled;
pub(super) use two_pass::two_pass;
