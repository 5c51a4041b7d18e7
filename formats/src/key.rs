//! The integer types of linearised keys.

use std::fmt::{Debug, Display};
use std::hash::Hash;

use crate::sealed::Sealed;

/// An integer type for the keys of an `Lco`: `u64` or `u128`. The trait is sealed.
pub trait Key:
    Sealed + Copy + Ord + Hash + Default + Debug + Display + Send + Sync + 'static
{
    /// The width of the type.
    #[doc(hidden)]
    const KEY_BITS: u32;

    /// The key with one more `digit`, in this `radix`. The result must fit.
    #[doc(hidden)]
    fn appended(self, radix: u64, digit: u64) -> Self;

    /// The exact value.
    #[doc(hidden)]
    fn as_u128(self) -> u128;

    /// The high word, if the type has one, and the low word.
    #[doc(hidden)]
    fn as_words(&self) -> (Option<u64>, u64);
}

impl Key for u64 {
    const KEY_BITS: u32 = 64;

    #[inline(always)]
    fn appended(self, radix: u64, digit: u64) -> Self {
        self * radix + digit
    }

    #[inline(always)]
    fn as_u128(self) -> u128 {
        self.into()
    }

    #[inline(always)]
    fn as_words(&self) -> (Option<u64>, u64) {
        (None, *self)
    }
}

impl Sealed for u128 {}

impl Key for u128 {
    const KEY_BITS: u32 = 128;

    #[inline(always)]
    fn appended(self, radix: u64, digit: u64) -> Self {
        self * Self::from(radix) + Self::from(digit)
    }

    #[inline(always)]
    fn as_u128(self) -> u128 {
        self
    }

    #[inline(always)]
    fn as_words(&self) -> (Option<u64>, u64) {
        // Loops over words vectorise, and those that shift a `u128` do not.
        let words: &[u64; 2] = bytemuck::cast_ref(self);
        let high = usize::from(cfg!(target_endian = "little"));
        (Some(words[high]), words[1 - high])
    }
}
