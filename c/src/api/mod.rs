//! The functions of the header, which documents them.
//!
//! # Safety
//! A pointer that is not null leads to what the header says, and no other thread writes that during
//! the call. A handle is from this library, and has not been freed.
#![allow(clippy::missing_safety_doc, clippy::undocumented_unsafe_blocks, reason = "see above")]
#![allow(clippy::too_many_arguments, reason = "they are the header's")]

mod common;
mod general;

pub use self::common::*;
pub use self::general::*;
