//! What an array holds, as a run-time value. Code that goes by it is compiled once for every type.

use std::mem::MaybeUninit;

/// A byte of a value. It may be padding, or part of a pointer, so it is never read as a number.
pub type Byte = MaybeUninit<u8>;

/// A value of `N` bytes, which can only be moved.
pub type Lane<const N: usize> = [Byte; N];

/// A primitive integer, or a pair that holds the bits of a complex number: every bit pattern is a
/// value, and no byte is padding. The trait is sealed.
pub trait Integer: sealed::Sealed + Copy + Ord + Default + Send + Sync + 'static {}

mod sealed {
    pub trait Sealed {}
}

macro_rules! integers {
    ($($int:ty),*) => {$(
        impl sealed::Sealed for $int {}
        impl Integer for $int {}
    )*};
}

integers!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, [u32; 2], [u64; 2]);

/// The size and alignment of an array's elements, and whether they may be read as integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Element(u64);

impl Element {
    /// That of `()`.
    pub const NONE: Self = Self::opaque::<()>();

    /// That of values which are only moved.
    pub const fn opaque<T>() -> Self {
        Self((size_of::<T>() as u64) << 8 | (align_of::<T>().ilog2() as u64) << 1)
    }

    /// That of values of so many bytes, at any address, which are only moved.
    pub const fn unaligned(size: u32) -> Self {
        Self((size as u64) << 8)
    }

    /// That of `W`, and of every other integer as wide.
    pub const fn integer<W: Integer>() -> Self {
        Self(Self::opaque::<W>().0 | 1)
    }

    /// The bytes of one element.
    #[inline]
    pub const fn size(self) -> usize {
        (self.0 >> 8) as usize
    }

    /// What its address is a multiple of.
    #[inline]
    pub const fn align(self) -> usize {
        1 << (self.0 >> 1 & 0x7f)
    }

    /// Whether every byte is initialised, and any may be stored.
    #[inline]
    pub const fn is_integer(self) -> bool {
        self.0 & 1 == 1
    }

    /// The same size and alignment, as an integer.
    pub(super) const fn as_integer(self) -> Self {
        Self(self.0 | 1)
    }

    /// Whether it is laid out as `T` is.
    #[inline]
    pub(super) const fn is_like<T>(self) -> bool {
        self.0 | 1 == Self::opaque::<T>().0 | 1
    }

    /// Whether [`by_lane`](crate::by_lane) has a loop for its size.
    #[inline]
    pub const fn is_lane(self) -> bool {
        matches!(self.size(), 0 | 1 | 2 | 4 | 8 | 16)
    }
}

/// Evaluates `$body` with `$W` as the unsigned type of an index [`Element`].
#[macro_export]
macro_rules! by_width {
    ($element:expr, $W:ident => $body:expr) => {
        if $element.size() == 4 {
            type $W = u32;
            $body
        } else {
            type $W = u64;
            $body
        }
    };
}

/// Evaluates `$body` with `$N` as the unsigned type of so many bytes: 1, 2, 4 or 8.
#[macro_export]
macro_rules! by_size {
    ($bytes:expr, $N:ident => $body:expr) => {
        $crate::by_size!(@ $bytes, $N, $body, 1 u8 2 u16 4 u32)
    };
    (@ $bytes:expr, $N:ident, $body:expr, $($size:literal $int:ty)*) => {
        match $bytes {
            $($size => {
                type $N = $int;
                $body
            })*
            _ => {
                type $N = u64;
                $body
            }
        }
    };
}

/// Evaluates `$body` with `$N` as the size of an [`Element`] that [is a lane](Element::is_lane).
#[macro_export]
macro_rules! by_lane {
    ($element:expr, $N:ident => $body:expr) => {
        $crate::by_lane!(@ $element, $N, $body, 0 1 2 4 8 16)
    };
    (@ $element:expr, $N:ident, $body:expr, $($size:literal)*) => {
        match $element.size() {
            $($size => {
                const $N: usize = $size;
                $body
            })*
            _ => unreachable!("other sizes move by their positions"),
        }
    };
}
