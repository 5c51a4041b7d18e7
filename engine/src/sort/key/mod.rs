//! Sort keys: coordinates packed into strings of bits. This knows index widths, and no values.

mod codec;
mod words;

pub(super) use codec::{Codec, Frame, Resting};
pub(super) use words::{Keys, bit_width, extract, insert, top_mask};
