//! What is done with values beside moving them: adding them up, and merging duplicates.

use bytemuck::Pod;
use numpy::PyArrayDescrMethods;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use quesadilla_engine::Merge;
use quesadilla_files::duplicates::{Overflow, merger};
use quesadilla_files::{OnDuplicate, ValueType};
use quesadilla_formats::runtime::{ArrayRef, Element};

use crate::arrays::Dtype;

/// Each type that Rust has too, and NumPy's letter for its kind.
const KINDS: [(ValueType, u8); 13] = {
    use ValueType::*;
    [
        (Bool, b'b'),
        (I8, b'i'),
        (I16, b'i'),
        (I32, b'i'),
        (I64, b'i'),
        (U8, b'u'),
        (U16, b'u'),
        (U32, b'u'),
        (U64, b'u'),
        (F32, b'f'),
        (F64, b'f'),
        (ComplexF32, b'c'),
        (ComplexF64, b'c'),
    ]
};

pub(crate) fn type_of(dtype: &Dtype<'_>) -> Option<ValueType> {
    let found =
        KINDS.iter().find(|(ty, kind)| (*kind, ty.size()) == (dtype.kind(), dtype.itemsize()));
    found.map(|&(ty, _)| ty)
}

/// The dtype of any type but a pattern.
pub(crate) fn dtype_of(py: Python<'_>, ty: ValueType) -> PyResult<Option<Dtype<'_>>> {
    let kind = KINDS.iter().find(|pair| pair.0 == ty).map(|pair| char::from(pair.1));
    kind.map(|kind| numpy::PyArrayDescr::new(py, format!("{kind}{}", ty.size()))).transpose()
}

/// Whether values of this `dtype` can be added up here. NumPy must do it for the others.
#[pyfunction]
pub(crate) fn can_sum(dtype: Dtype<'_>) -> bool {
    type_of(&dtype).is_some()
}

/// The integer that holds an element of this `dtype` on disk.
pub(crate) fn integer_like(dtype: &Dtype<'_>) -> PyResult<Element> {
    match dtype.itemsize() {
        1 => Ok(Element::integer::<u8>()),
        2 => Ok(Element::integer::<u16>()),
        4 => Ok(Element::integer::<u32>()),
        8 => Ok(Element::integer::<u64>()),
        16 => Ok(Element::integer::<u128>()),
        _ => Err(PyTypeError::new_err(format!("the dtype {dtype} cannot be spilled"))),
    }
}

/// Elements that are held as integers, as a type of their size.
pub(crate) fn typed<T: Pod>(values: ArrayRef<'_>) -> &[T] {
    if values.is_empty() { &[] } else { bytemuck::cast_slice(values.split_words::<u8>()) }
}

/// Evaluates `$body` with `$add` as NumPy's addition of a [`ValueType`]: integers wrap, whatever
/// their sign, and booleans are or-ed.
macro_rules! by_addition {
    ($ty:expr, $add:ident => $body:expr) => {
        by_addition!(@ $ty, $add, $body,
            Bool | Pattern => |a: u8, b: u8| u8::from(a | b != 0),
            I8 | U8 => u8::wrapping_add,
            I16 | U16 => u16::wrapping_add,
            I32 | U32 => u32::wrapping_add,
            I64 | U64 => u64::wrapping_add,
            F32 => |a: f32, b: f32| a + b,
            F64 => |a: f64, b: f64| a + b,
            ComplexF32 => |a: Complex<f32>, b: Complex<f32>| a + b,
            ComplexF64 => |a: Complex<f64>, b: Complex<f64>| a + b,
        )
    };
    (@ $ty:expr, $add:ident, $body:expr, $($($variant:ident)|+ => $sum:expr,)*) => {
        match $ty {
            $($(ValueType::$variant)|+ => {
                let $add = $sum;
                $body
            })*
            other => unreachable!("no dtype is {other}"),
        }
    };
}
pub(crate) use by_addition;

/// The merger of a `policy`. Without a type `ty`, a sum is refused.
pub(crate) fn merging(policy: OnDuplicate, ty: Option<ValueType>) -> Box<Merge<'static>> {
    let cannot_sum = policy == OnDuplicate::Sum && ty.is_none();
    let policy = if cannot_sum { OnDuplicate::Error } else { policy };
    merger(policy, ty.unwrap_or_default(), Overflow::Wrap)
}
