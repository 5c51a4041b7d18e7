//! Contraction. It is compiled for five types, to which Python widens the others.

use std::num::Wrapping;
use std::ops::Mul;

use bytemuck::Pod;
use num_complex::Complex;
use num_traits::Zero;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use quesadilla::{Value, View};
use quesadilla_engine::Canonical;
use quesadilla_engine::typed::{TypedTensor, TypedView};
use quesadilla_files::ValueType;
use quesadilla_formats::layouts::AnyTensor;

use crate::errors::Result;
use crate::parts::{Handed, Output, Parts};
use crate::threads;
use crate::values::typed;

/// The product of `a` and `b`, which have the same types, as a `Coo` that is perhaps `stacked`.
#[pyfunction]
pub(crate) fn einsum<'py>(
    py: Python<'py>,
    expression: &str,
    a: Parts<'py>,
    b: Parts<'py>,
    stacked: bool,
    threads: usize,
) -> PyResult<Handed<'py>> {
    let (left, right, dtype) = (a.borrowed()?, b.borrowed()?, a.values.dtype());
    let contract = match left.value_type {
        _ if (left.value_type, left.types.index) != (right.value_type, right.types.index) => {
            return Err(PyTypeError::new_err("the operands must have the same types"));
        }
        Some(ValueType::I64) => contract::<Wrapping<i64>>,
        Some(ValueType::F32) => contract::<f32>,
        Some(ValueType::F64) => contract::<f64>,
        Some(ValueType::ComplexF32) => contract::<Complex<f32>>,
        Some(ValueType::ComplexF64) => contract::<Complex<f64>>,
        _ => return Err(PyTypeError::new_err(format!("einsum does not take the dtype {dtype}"))),
    };
    let is_narrow = left.types.index.element.size() == 4;
    // Even small operands may have a large product.
    let output = threads::run(py, threads, usize::MAX, || {
        let product =
            left.canonical(|a| right.canonical(|b| contract(expression, [a, b], is_narrow)))?;
        Ok(Output::new(product, stacked)?)
    })?;
    output.hand_over(py, Some(dtype))
}

fn contract<T: Value + Pod + Zero + Mul<Output = T>>(
    expression: &str,
    [a, b]: [Canonical<'_>; 2],
    is_narrow: bool,
) -> Result<AnyTensor<'static>> {
    let (left, right) = (typed::<T>(a.values.as_ref()), typed(b.values.as_ref()));
    Ok(if is_narrow {
        let a = View::<T, i32>::from_checked(a.pattern, left);
        a.einsum(expression, View::from_checked(b.pattern, right))?.into_untyped()
    } else {
        let a = View::<T, i64>::from_checked(a.pattern, left);
        a.einsum(expression, View::from_checked(b.pattern, right))?.into_untyped()
    })
}
