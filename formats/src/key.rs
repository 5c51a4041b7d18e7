//! The integer types of linearised keys.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::{Add, Mul};

use crate::sealed::Sealed;

/// An integer type for the keys of an `Lco`: `u64` or `u128`. The trait is sealed.
pub trait Key:
    Sealed
    + bytemuck::Pod
    + Ord
    + Hash
    + Default
    + Debug
    + Display
    + Send
    + Sync
    + From<u64>
    + Into<u128>
    + Add<Output = Self>
    + Mul<Output = Self>
{
    /// The width of the type.
    #[doc(hidden)]
    const BITS: u32;
}

impl Key for u64 {
    const BITS: u32 = 64;
}

impl Sealed for u128 {}
impl Key for u128 {
    const BITS: u32 = 128;
}
