//! Adapters: sources that read other sources, so that a change of structure costs no pass of its own.
//!
//! - [`Gathered`] drops, repeats and reorders entries.
//! - [`Rewritten`] changes their coordinates, for instance by an [`Inverse`] list of indices.
//! - [`Joined`] puts streams end to end, each moved to its own corner.
//!
//! Each can be read at any range, and reads the same every time.

mod gathered;
mod inverse;
mod joined;
mod rewritten;

pub(crate) use self::gathered::{Gathered, Picks};
pub(crate) use self::inverse::Inverse;
pub use self::joined::shifted;
pub(crate) use self::joined::{Joined, Part};
pub(crate) use self::rewritten::Rewritten;
