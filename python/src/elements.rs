//! Assembling the matrix of a finite-element mesh.

use bytemuck::Pod;
use num_complex::Complex;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use quesadilla_engine::elements::{Assembled, Mesh, Storage};
use quesadilla_engine::tuning;
use quesadilla_files::ValueType;
use quesadilla_formats::layouts::AnyTensor;
use quesadilla_formats::runtime::Array;

use crate::arrays::Lent;
use crate::errors::Result;
use crate::parts::{Handed, Output, index_type};
use crate::threads;
use crate::values::{by_addition, type_of, typed};

/// The `Elements` of `_elements.py`.
#[derive(FromPyObject)]
pub(crate) struct Elements<'py> {
    connectivity: Lent<'py>,
    matrices: Lent<'py>,
    nodes: usize,
    per_element: usize,
    unknowns: usize,
}

/// The sum of the matrices of the `elements`, in this `format`. For "bsr", the shape and the index
/// arrays are those of the blocks.
#[pyfunction]
pub(crate) fn assemble_elements<'py>(
    py: Python<'py>,
    elements: Elements<'py>,
    format: &str,
    threads: usize,
) -> PyResult<Handed<'py>> {
    let storage = match format {
        "csr" => Storage::Csr,
        "csc" => Storage::Csc,
        "bsr" => Storage::Bsr,
        _ => return Err(PyValueError::new_err(format!("a mesh has no format '{format}'"))),
    };
    let Elements { nodes, per_element, unknowns, .. } = elements;
    let index = index_type(std::slice::from_ref(&elements.connectivity))?;
    let dtype = elements.matrices.dtype();
    let Some(value_type) = type_of(&dtype) else {
        return Err(PyTypeError::new_err(format!("the dtype {dtype} is not supported")));
    };
    let connectivity = elements.connectivity.elements();
    let matrices = elements.matrices.elements();
    let lanes = nodes.saturating_mul(unknowns).saturating_add(1);

    let output = threads::run(py, threads, lanes.max(matrices.len()), || {
        let mesh = Mesh::new(index, nodes, per_element, connectivity)?.with_unknowns(unknowns);
        let pattern = mesh.pattern(storage)?;
        let values = by_addition!(value_type, add => sums(&mesh, storage, typed(matrices), add)?);
        Ok(Output::new(AnyTensor { pattern, values }, false)?)
    })?;
    output.hand_over(py, Some(dtype))
}

fn sums<T: Pod + Send + Sync>(
    mesh: &Mesh,
    storage: Storage,
    matrices: &[T],
    add: impl Fn(T, T) -> T + Sync,
) -> Result<Array<'static>> {
    let zero = T::zeroed();
    let mut values = tuning::exec(mesh.values()).collect(mesh.values(), |share, values| {
        values.extend(share.map(|_| zero));
        Ok(())
    })?;
    let into = Assembled { storage, pattern: None, values: &mut values, zero, add };
    mesh.assemble_from(into, matrices)?;
    Ok(Array::from_values(values))
}
