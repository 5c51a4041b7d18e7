//! Contractions and sums. Each is compiled for five types, to which Python widens the others.

use std::num::Wrapping;
use std::ops::{Add, Mul};

use bytemuck::Pod;
use num_complex::Complex;
use num_traits::Zero;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use quesadilla::{Coo, Csc, Csr, Index, Value, View, contraction};
use quesadilla_engine::Canonical;
use quesadilla_engine::typed::{TypedTensor, TypedView};
use quesadilla_files::ValueType;
use quesadilla_formats::layouts::{AnyTensor, LayoutKind};

use crate::errors::Result;
use crate::options::Word;
use crate::parts::{Handed, Output, Parts};
use crate::threads::{self, Watch};
use crate::values::typed;

/// The product of `a` and `b`, which have the same types, as a `Csr`, a `Csc`, or a `Coo` that is
/// perhaps `stacked`. A signal stops it.
#[pyfunction]
pub(crate) fn einsum<'py>(
    py: Python<'py>,
    expression: &str,
    a: Parts<'py>,
    b: Parts<'py>,
    layout: Word<LayoutKind>,
    stacked: bool,
    threads: usize,
) -> PyResult<Handed<'py>> {
    let left = a.borrowed()?;
    let right = b.borrowed()?;
    if left.value_type != right.value_type || left.types.index != right.types.index {
        return Err(PyTypeError::new_err("the operands must have the same types"));
    }
    let dtype = a.values.dtype();
    let multiply = match left.value_type {
        Some(ValueType::I64) => Product::run::<Wrapping<i64>>,
        Some(ValueType::F32) => Product::run::<f32>,
        Some(ValueType::F64) => Product::run::<f64>,
        Some(ValueType::ComplexF32) => Product::run::<Complex<f32>>,
        Some(ValueType::ComplexF64) => Product::run::<Complex<f64>>,
        _ => return Err(PyTypeError::new_err(format!("einsum does not take the dtype {dtype}"))),
    };
    let watch = Watch::default();
    let product = Product { expression, kind: layout.0, watch: &watch };
    // Even small operands may have a large product, so it always runs in a pool.
    let output = watch.run(py, threads, None, || {
        let result = left.canonical(|a| right.canonical(|b| multiply(product, a, b)))?;
        Ok(Output::new(result, stacked)?)
    })?;
    output.hand_over(py, Some(dtype))
}

/// All of a contraction but its operands.
#[derive(Clone, Copy)]
struct Product<'a> {
    expression: &'a str,
    kind: LayoutKind,
    watch: &'a Watch,
}

impl Product<'_> {
    fn run<T>(self, a: Canonical<'_>, b: Canonical<'_>) -> Result<AnyTensor<'static>>
    where
        T: Value + Pod + Zero + Mul<Output = T>,
    {
        if is_narrow(&a) { self.indexed::<T, i32>(a, b) } else { self.indexed::<T, i64>(a, b) }
    }

    fn indexed<T, I: Index>(self, a: Canonical<'_>, b: Canonical<'_>) -> Result<AnyTensor<'static>>
    where
        T: Value + Pod + Zero + Mul<Output = T>,
    {
        let left = View::<T, I>::from_checked(a.pattern, typed(a.values.as_ref()));
        let right = View::<T, I>::from_checked(b.pattern, typed(b.values.as_ref()));
        let checkpoint = || self.watch.unwind_if_stopped();
        let product = contraction(self.expression, left, right).checkpoint(&checkpoint);
        Ok(match self.kind {
            LayoutKind::Csr => product.run::<Csr<T, I>>()?.into_untyped(),
            LayoutKind::Csc => product.run::<Csc<T, I>>()?.into_untyped(),
            _ => product.run::<Coo<T, I>>()?.into_untyped(),
        })
    }
}

/// The sums over some `axes`, as a `Coo` that is perhaps `stacked`. They are int64, float64 or
/// complex128.
#[pyfunction]
pub(crate) fn sum<'py>(
    py: Python<'py>,
    parts: Parts<'py>,
    axes: Vec<usize>,
    stacked: bool,
    threads: usize,
) -> PyResult<Handed<'py>> {
    type Sum = fn(Canonical<'_>, &[usize]) -> Result<AnyTensor<'static>>;
    let unchecked = parts.borrowed()?;
    let (sum, dtype): (Sum, _) = match unchecked.value_type {
        Some(ValueType::I32) => (sum_as::<i32, i64>, numpy::dtype::<i64>(py)),
        Some(ValueType::I64) => (sum_as::<Wrapping<i64>, Wrapping<i64>>, numpy::dtype::<i64>(py)),
        Some(ValueType::F32) => (sum_as::<f32, f64>, numpy::dtype::<f64>(py)),
        Some(ValueType::F64) => (sum_as::<f64, f64>, numpy::dtype::<f64>(py)),
        Some(ValueType::ComplexF64) => (sum_as::<Complex<f64>, Complex<f64>>, parts.values.dtype()),
        _ => {
            let dtype = parts.values.dtype();
            return Err(PyTypeError::new_err(format!("sum does not take the dtype {dtype}")));
        }
    };
    let output = threads::run(py, threads, unchecked.elements(), || {
        Ok(Output::new(unchecked.canonical(|tensor| sum(tensor, &axes))?, stacked)?)
    })?;
    output.hand_over(py, Some(dtype))
}

fn sum_as<T, U>(tensor: Canonical<'_>, axes: &[usize]) -> Result<AnyTensor<'static>>
where
    T: Value + Pod,
    U: Value + From<T> + Add<Output = U>,
{
    let values = typed::<T>(tensor.values.as_ref());
    Ok(if is_narrow(&tensor) {
        View::<T, i32>::from_checked(tensor.pattern, values).sum_over_as::<U>(axes)?.into_untyped()
    } else {
        View::<T, i64>::from_checked(tensor.pattern, values).sum_over_as::<U>(axes)?.into_untyped()
    })
}

/// Whether its indices are `i32`, and not `i64`.
fn is_narrow(tensor: &Canonical<'_>) -> bool {
    tensor.pattern.outline().index.element.size() == 4
}
