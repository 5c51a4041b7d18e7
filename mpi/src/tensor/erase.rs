//! Where values that have crossed get their type back.

use bytemuck::AnyBitPattern;
use quesadilla::{Layout, Tensor};
use quesadilla_engine::typed::TypedTensor;
use quesadilla_formats::layouts::AnyTensor;
use quesadilla_formats::runtime::{Array, ArrayRef};

use crate::untyped::Values;

/// What a distributed tensor can store: plain data, which means the same in another process.
///
/// That is numbers, `()`, arrays of them, complex numbers (with num-complex's feature `bytemuck`), and
/// your own types that derive [`bytemuck::AnyBitPattern`]. They cross as bytes, so all machines must
/// lay them out alike.
pub trait Value: AnyBitPattern + Send + Sync {}

impl<T: AnyBitPattern + Send + Sync> Value for T {}

pub(super) fn erased<T: Value>(values: &[T]) -> Values<'_> {
    Values { array: ArrayRef::of_values(values), type_name: std::any::type_name::<T>() }
}

/// A local tensor made of [`erased`] values.
pub(super) fn tensor<L: Layout, T: Value>(tensor: AnyTensor<'static>) -> Tensor<L, T> {
    // SAFETY: the engine has sorted the entries of valid tensors. Their values are copies of values
    // of this type, which are valid in any process.
    unsafe { Tensor::from_untyped(tensor) }
}

/// [`erased`] values that have arrived.
pub(super) fn owned<T: Value>(values: Array<'static>) -> Vec<T> {
    // SAFETY: as above.
    unsafe { values.into_values() }
}

/// The same, borrowed.
pub(super) fn lent<T: Value>(values: ArrayRef<'_>) -> &[T] {
    // SAFETY: as above.
    unsafe { values.values() }
}
