//! The integer types of coordinates, positions and linearised keys.

use std::fmt::{Debug, Display};
use std::hash::Hash;

use crate::runtime::{ArrayRef, Element, Integer};
use crate::sealed::Sealed;

/// An integer type for coordinates and positions: `u32`, `u64`, `usize`, `i32` or `i64`.
///
/// The trait is sealed.
pub trait Index:
    Sealed + Integer + Copy + Ord + Hash + Default + Debug + Display + Send + Sync + 'static
{
    /// The greatest axis length and entry count that this type can describe.
    const LIMIT: usize;

    /// The type, as a run-time value.
    #[doc(hidden)]
    const INDEX_TYPE: &'static IndexType;

    /// Converts as `as` does: exactly, for values up to [`Index::LIMIT`].
    fn of_usize(value: usize) -> Self;

    /// Converts as `as` does: exactly, for every coordinate and position of a tensor.
    fn as_usize(self) -> usize;
}

/// An [`Index`], as a run-time value. Once they are checked, signed indices have the same bits as
/// unsigned ones, so only validators and messages tell them apart.
#[derive(Debug, PartialEq, Eq)]
pub struct IndexType {
    /// Its name in Rust.
    pub name: &'static str,
    /// [`Index::LIMIT`].
    pub limit: usize,
    /// The element of its arrays.
    pub element: Element,
    /// Whether it has negative values.
    pub signed: bool,
}

impl IndexType {
    /// That of `I`.
    #[inline]
    pub const fn of<I: Index>() -> &'static Self {
        I::INDEX_TYPE
    }

    /// The value at `position` in an `array` of this type, even if it is negative.
    pub fn exact(&self, array: ArrayRef<'_>, position: usize) -> i128 {
        match (self.element.size(), self.signed) {
            (4, false) => array.words::<u32>()[position].into(),
            (4, true) => array.words::<i32>()[position].into(),
            (_, false) => array.words::<u64>()[position].into(),
            (_, true) => array.words::<i64>()[position].into(),
        }
    }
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
            const INDEX_TYPE: &'static IndexType = &IndexType {
                name: stringify!($int),
                limit: Self::LIMIT,
                element: Element::integer::<$int>(),
                signed: $int::MIN != 0,
            };

            #[inline(always)]
            fn of_usize(value: usize) -> Self {
                value as $int
            }

            #[inline(always)]
            fn as_usize(self) -> usize {
                self as usize
            }
        }
    )*};
}

index!(u32 u64 usize i32 i64);

/// An integer type for the keys of an `Lco`: `u64` or `u128`. The trait is sealed.
pub trait Key:
    Sealed + Integer + Copy + Ord + Hash + Default + Debug + Display + Send + Sync + 'static
{
}

impl Sealed for u128 {}
impl Key for u64 {}
impl Key for u128 {}
