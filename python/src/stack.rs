//! Making one tensor of several.

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use quesadilla_engine::{Form, Grid, Source, tuning};
use quesadilla_files::OnDuplicate;
use quesadilla_formats::layouts::Types;

use crate::errors::Result;
use crate::parts::{Handed, Output, Parts, Target};
use crate::threads;
use crate::values::merging;

/// How Python lays out the cells.
#[derive(FromPyObject)]
pub(crate) enum Arrangement {
    /// One after another along this axis.
    Along(usize),
    /// In the rows of a matrix, each with so many cells.
    Rows(Vec<usize>),
}

/// The `cells`, which have the same types, side by side in the layout of the `target`. Without
/// an `arrangement`, they lie on a diagonal.
#[pyfunction]
pub(crate) fn stack<'py>(
    py: Python<'py>,
    cells: Vec<Option<Parts<'py>>>,
    arrangement: Option<Arrangement>,
    target: Target<'py>,
    threads: usize,
) -> PyResult<Handed<'py>> {
    let Some(dtype) = cells.iter().flatten().map(|parts| parts.values.dtype()).next() else {
        return Err(PyValueError::new_err("there are no parts"));
    };
    let form = match arrangement {
        Some(Arrangement::Along(axis)) => Form::Along(axis),
        Some(Arrangement::Rows(lens)) => Form::Rows(lens),
        None => Form::Diagonal,
    };
    let parts = cells.iter().flatten().map(Parts::borrowed).collect::<PyResult<Vec<_>>>()?;
    let index = parts[0].types.index;
    let element = parts[0].values.element();
    if parts.iter().any(|part| part.types.index != index || part.values.element() != element) {
        return Err(PyTypeError::new_err("the parts must have the same types"));
    }
    let is_filled = Vec::from_iter(cells.iter().map(Option::is_some));
    let types = Types { kind: target.kind, index };
    let choices = target.borrowed(parts[0].shape.len())?;
    let elements = parts.iter().map(|part| part.elements()).fold(0, usize::saturating_add);

    let output = threads::run(py, threads, elements, || {
        let patterns = parts.iter().map(|part| Ok(part.pattern()?)).collect::<Result<Vec<_>>>()?;
        let merge = merging(OnDuplicate::Sum, parts[0].value_type);
        // The parts are checked side by side, as each may be too small for several threads.
        let checked = tuning::exec(elements).map(parts.len(), &|number| {
            let source = Source::unchecked(&patterns[number], parts[number].values, &*merge);
            Ok(Some(source.canonical()))
        })?;
        let tensors = checked.into_iter().flatten().map(|tensor| Ok(tensor?));
        let tensors = tensors.collect::<Result<Vec<_>>>()?;
        let mut tensors = tensors.iter().map(|tensor| (&*tensor.pattern, tensor.values.as_ref()));
        let cells = is_filled.iter().map(|&is_filled| is_filled.then(|| tensors.next()).flatten());
        let grid = Grid { cells: cells.collect(), form: &form };
        Ok(Output::new(grid.run(types, None, choices.memory())?, choices.stacked)?)
    })?;
    output.hand_over(py, Some(dtype))
}
