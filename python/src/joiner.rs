//! Joining the lanes of a matrix from pieces that wait on disk.

use std::path::PathBuf;

use numpy::PyArrayDescr;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use quesadilla_files::disk::{self, Lanes};

use crate::arrays::{Dtype, Lent, vector};
use crate::budget::budget_of;
use crate::errors::{Failure, Result};
use crate::parts::index_dtype;
use crate::threads::guarded;
use crate::values::{integer_like, typed};

/// A [`disk::Joiner`]. It works on the calling thread, without the GIL.
#[pyclass(module = "quesadilla_sparse._quesadilla")]
pub(crate) struct Joiner {
    /// `None` once it is closed.
    joiner: Option<disk::Joiner>,
    index: Py<PyArrayDescr>,
    dtype: Py<PyArrayDescr>,
}

/// The number of the first lane, and the arrays `pos`, `crd` and `values`.
type Block<'py> = (usize, Bound<'py, PyAny>, Bound<'py, PyAny>, Bound<'py, PyAny>);

#[pymethods]
impl Joiner {
    #[new]
    fn new(
        lanes: usize,
        index: Dtype<'_>,
        dtype: Dtype<'_>,
        temp_dir: Option<PathBuf>,
    ) -> PyResult<Self> {
        let budget = budget_of(u64::MAX, temp_dir);
        let joiner =
            disk::Joiner::new(lanes, integer_like(&index)?, integer_like(&dtype)?, &budget);
        let joiner = Some(joiner.map_err(Failure::from)?);
        Ok(Self { joiner, index: index.unbind(), dtype: dtype.unbind() })
    }

    fn expect(&mut self, py: Python<'_>, entries: usize) -> PyResult<()> {
        Ok(self.call(py, |joiner| Ok(joiner.expect(entries)?))?)
    }

    fn push(
        &mut self,
        py: Python<'_>,
        lengths: Lent<'_>,
        crd: Lent<'_>,
        values: Lent<'_>,
    ) -> PyResult<()> {
        let [lengths, crd, values] = [lengths.elements(), crd.elements(), values.elements()];
        Ok(self.call(py, |joiner| Ok(joiner.push(typed(lengths), crd, values)?))?)
    }

    fn next_block<'py>(&mut self, py: Python<'py>, most: usize) -> PyResult<Option<Block<'py>>> {
        let lanes = self.call(py, |joiner| Ok(joiner.next(most)?))?;
        let Some(Lanes { first, pos, crd, values }) = lanes else { return Ok(None) };
        Ok(Some((
            first,
            vector(pos.into(), &index_dtype(py, 8))?,
            vector(crd, self.index.bind(py))?,
            vector(values, self.dtype.bind(py))?,
        )))
    }

    /// Gives back its memory and its room on disk.
    fn close(&mut self, py: Python<'_>) {
        let joiner = self.joiner.take();
        py.detach(|| drop(joiner));
    }
}

impl Joiner {
    fn call<R: Send>(
        &mut self,
        py: Python<'_>,
        work: impl FnOnce(&mut disk::Joiner) -> Result<R> + Send,
    ) -> Result<R> {
        let joiner = self.joiner.as_mut().ok_or_else(|| PyValueError::new_err("it is closed"))?;
        py.detach(|| guarded(|| work(joiner)))
    }
}
