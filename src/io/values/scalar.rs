//! The Rust types that files can hold.

use num_complex::Complex;

use super::types::ValueType;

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

    /// The `len` values in `words`. Types of one whole word reuse the allocation.
    #[doc(hidden)]
    fn from_vec(words: Vec<u64>, _len: usize) -> Vec<Self> {
        words.into_iter().map(|word| Self::from_words([word, 0])).collect()
    }
}

macro_rules! one_word {
    ($($rust:ty: $name:ident, $to:expr, $from:expr;)*) => {$(
        impl Scalar for $rust {
            const TYPE: ValueType = ValueType::$name;
        }

        impl Words for $rust {
            #[inline]
            fn to_words(self) -> [u64; 2] {
                [$to(self), 0]
            }

            #[inline]
            fn from_words([word, _]: [u64; 2]) -> Self {
                $from(word)
            }
        }
    )*};
    ($($int:ty: $name:ident),*) => {
        one_word! { $($int: $name, |n| n as u64, |word| word as $int;)* }
    };
}

one_word!(i8: I8, i16: I16, i32: I32, i64: I64, u8: U8, u16: U16, u32: U32, u64: U64);
one_word! {
    bool: Bool, u64::from, |word| word != 0;
    f32: F32, |x: f32| x.to_bits().into(), |word| f32::from_bits(word as u32);
    f64: F64, f64::to_bits, f64::from_bits;
}

impl Scalar for () {
    const TYPE: ValueType = ValueType::Pattern;
}

impl Words for () {
    fn to_words(self) -> [u64; 2] {
        [0; 2]
    }

    fn from_words(_: [u64; 2]) {}

    fn from_vec(_: Vec<u64>, len: usize) -> Vec<()> {
        vec![(); len]
    }
}

impl Scalar for Complex<f32> {
    const TYPE: ValueType = ValueType::ComplexF32;
}

impl Scalar for Complex<f64> {
    const TYPE: ValueType = ValueType::ComplexF64;
}

impl<T: Words> Words for Complex<T> {
    fn to_words(self) -> [u64; 2] {
        [self.re.to_words()[0], self.im.to_words()[0]]
    }

    fn from_words([re, im]: [u64; 2]) -> Self {
        Self::new(T::from_words([re, 0]), T::from_words([im, 0]))
    }

    fn from_vec(words: Vec<u64>, _: usize) -> Vec<Self> {
        words.as_chunks().0.iter().map(|&pair| Self::from_words(pair)).collect()
    }
}
