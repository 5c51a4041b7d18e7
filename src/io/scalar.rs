//! The Rust types that files can hold.

use bytemuck::{CheckedBitPattern, NoUninit, checked};
use num_complex::Complex;
use quesadilla_files::{ValueType, values};
use quesadilla_formats::layouts::AnyTensor;
use quesadilla_formats::runtime::{Array, ArrayRef};

use crate::{Layout, Tensor};

/// A value that files can hold: `()`, `bool`, an integer of up to 64 bits, `f32`, `f64`, or a
/// `Complex` of either from num-complex.
///
/// The trait is sealed.
pub trait Scalar: Plain + Copy + Send + Sync + 'static {
    /// The type, as a run-time value.
    const TYPE: ValueType;
}

/// A type that is nothing but its bytes.
pub trait Plain: NoUninit + CheckedBitPattern {
    /// The values whose bits are in `array`, in the same allocation.
    fn from_array(array: Array<'static>) -> Vec<Self>;
}

/// The bits of `values`.
pub(crate) fn lend<T: Scalar>(values: &[T]) -> ArrayRef<'_> {
    values::of_bytes(bytemuck::cast_slice(values), T::TYPE, values.len())
}

/// A `tensor` that has the layout `L`, and the bits of values of the type `T`.
pub(crate) fn typed<L: Layout, T: Scalar>(tensor: AnyTensor<'static>) -> Tensor<L, T> {
    Tensor::new(tensor.pattern, T::from_array(tensor.values))
}

macro_rules! scalars {
    ($($rust:ty: $name:ident in $bits:ty),*) => {$(
        impl Scalar for $rust {
            const TYPE: ValueType = ValueType::$name;
        }

        impl Plain for $rust {
            fn from_array(array: Array<'static>) -> Vec<Self> {
                array.into_words::<$bits>().into_iter().map(checked::cast).collect()
            }
        }
    )*};
}

scalars!(i8: I8 in u8, i16: I16 in u16, i32: I32 in u32, i64: I64 in u64);
scalars!(u8: U8 in u8, u16: U16 in u16, u32: U32 in u32, u64: U64 in u64);
scalars!(bool: Bool in u8, f32: F32 in u32, f64: F64 in u64);
scalars!(Complex<f32>: ComplexF32 in [u32; 2], Complex<f64>: ComplexF64 in [u64; 2]);

impl Scalar for () {
    const TYPE: ValueType = ValueType::Pattern;
}

impl Plain for () {
    fn from_array(array: Array<'static>) -> Vec<()> {
        vec![(); array.len()]
    }
}
