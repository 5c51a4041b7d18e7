//! The integer types of coordinates and positions.

use std::fmt::{Debug, Display};
use std::hash::Hash;

use crate::sealed::Sealed;

/// An integer type for coordinates and positions: `u32`, `u64`, `usize`, `i32` or `i64`.
///
/// The trait is sealed.
pub trait Index:
    Sealed + Copy + Ord + Hash + Default + Debug + Display + Send + Sync + 'static
{
    /// The greatest axis length and entry count that this type can describe.
    const LIMIT: usize;

    /// The type's name, for messages.
    #[doc(hidden)]
    const NAME: &str;

    /// Converts as `as` does: exactly, for values up to [`Index::LIMIT`].
    fn of_usize(value: usize) -> Self;

    /// Converts as `as` does: exactly, for every coordinate and position of a tensor.
    fn as_usize(self) -> usize;

    /// The exact value, even if it is negative.
    #[doc(hidden)]
    fn as_i128(self) -> i128;

    /// Reinterprets `words`, without a copy, or returns them if their width is another.
    #[doc(hidden)]
    fn adopt_words<W: bytemuck::Pod>(words: Vec<W>) -> Result<Vec<Self>, Vec<W>>;
}

macro_rules! index {
    ($($int:ident)*) => {$(
        impl Sealed for $int {}

        impl Index for $int {
            const LIMIT: usize = if size_of::<$int>() > size_of::<usize>() {
                usize::MAX
            } else {
                $int::MAX as usize
            };
            const NAME: &str = stringify!($int);

            #[inline(always)]
            fn of_usize(value: usize) -> Self {
                value as $int
            }

            #[inline(always)]
            fn as_usize(self) -> usize {
                self as usize
            }

            #[inline(always)]
            fn as_i128(self) -> i128 {
                self as i128
            }

            fn adopt_words<W: bytemuck::Pod>(words: Vec<W>) -> Result<Vec<Self>, Vec<W>> {
                if size_of::<W>() != size_of::<Self>() {
                    return Err(words);
                }
                bytemuck::try_cast_vec(words).map_err(|(_, words)| words)
            }
        }
    )*};
}

index!(u32 u64 usize i32 i64);
