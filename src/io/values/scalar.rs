//! The Rust types that files can hold.

use num_complex::Complex;

use super::numbers::Numbers;
use super::types::ValueType;
use crate::io::error::Result;

/// A value that files can hold: `()`, `bool`, an integer of up to 64 bits, `f32`, `f64`, or a
/// `Complex` of either from num-complex.
///
/// The trait is sealed.
pub trait Scalar: Words + Copy + Send + Sync + 'static {
    /// The type, as a run-time value.
    const TYPE: ValueType;
}

/// Conversion to and from words, as [`super::types`] defines them. Unused words are 0.
pub trait Words: Sized {
    #[doc(hidden)]
    fn to_words(self) -> [u64; 2];

    #[doc(hidden)]
    fn from_words(words: [u64; 2]) -> Self;

    /// The `values`, in the machine's byte order.
    #[doc(hidden)]
    fn bytes(values: &[Self]) -> &[u8];

    /// The `len` values whose words these are, in the same allocation.
    #[doc(hidden)]
    fn from_numbers(words: Numbers, len: usize) -> Result<Vec<Self>>;
}

macro_rules! one_word {
    ($($rust:ty: $name:ident in $bits:ty),*) => {$(
        impl Scalar for $rust {
            const TYPE: ValueType = ValueType::$name;
        }

        impl Words for $rust {
            #[inline]
            fn to_words(self) -> [u64; 2] {
                [bytemuck::cast::<_, $bits>(self).into(), 0]
            }

            #[inline]
            fn from_words([word, _]: [u64; 2]) -> Self {
                bytemuck::checked::cast(word as $bits)
            }

            fn bytes(values: &[Self]) -> &[u8] {
                bytemuck::cast_slice(values)
            }

            fn from_numbers(words: Numbers, _: usize) -> Result<Vec<Self>> {
                Ok(words.into_vec::<$bits>()?.into_iter().map(bytemuck::checked::cast).collect())
            }
        }
    )*};
}

one_word!(i8: I8 in u8, i16: I16 in u16, i32: I32 in u32, i64: I64 in u64);
one_word!(u8: U8 in u8, u16: U16 in u16, u32: U32 in u32, u64: U64 in u64);
one_word!(bool: Bool in u8, f32: F32 in u32, f64: F64 in u64);

impl Scalar for () {
    const TYPE: ValueType = ValueType::Pattern;
}

impl Words for () {
    fn to_words(self) -> [u64; 2] {
        [0; 2]
    }

    fn from_words(_: [u64; 2]) {}

    fn bytes(_: &[()]) -> &[u8] {
        &[]
    }

    fn from_numbers(_: Numbers, len: usize) -> Result<Vec<()>> {
        Ok(vec![(); len])
    }
}

impl Scalar for Complex<f32> {
    const TYPE: ValueType = ValueType::ComplexF32;
}

impl Scalar for Complex<f64> {
    const TYPE: ValueType = ValueType::ComplexF64;
}

impl<T: Words + bytemuck::Pod> Words for Complex<T> {
    fn to_words(self) -> [u64; 2] {
        [self.re.to_words()[0], self.im.to_words()[0]]
    }

    fn from_words([re, im]: [u64; 2]) -> Self {
        Self::new(T::from_words([re, 0]), T::from_words([im, 0]))
    }

    fn bytes(values: &[Self]) -> &[u8] {
        bytemuck::cast_slice(values)
    }

    fn from_numbers(words: Numbers, _: usize) -> Result<Vec<Self>> {
        words.into_vec()
    }
}
