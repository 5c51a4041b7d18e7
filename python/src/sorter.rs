//! Sorting the entries of a matrix under a memory budget.

use std::path::PathBuf;
use std::sync::Arc;

use half::f16;
use numpy::{PyArrayDescr, PyArrayDescrMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use quesadilla_engine::{Duplicate, Merge, tuning};
use quesadilla_files::duplicates::{Overflow, merger};
use quesadilla_files::{ErrorKind, OnDuplicate, ValueType, disk};
use quesadilla_formats::layouts::AnyTensor;
use quesadilla_formats::runtime::{Array, ArrayMut, ArrayRef, Fallible, Stock, memory};
use quesadilla_formats::{IndexType, by_width};

use crate::arrays::{Dtype, Lent, vector};
use crate::budget::budget_of;
use crate::errors::{DuplicateError, Result};
use crate::parts::index_dtype;
use crate::threads::{Resident, Watch};
use crate::values::{self, integer_like};

/// Takes the entries of a matrix in any order, and gives back sorted lanes.
#[pyclass(frozen, module = "quesadilla_sparse._quesadilla")]
pub(crate) struct Sorter {
    state: Resident<State>,
    index: Py<PyArrayDescr>,
    dtype: Py<PyArrayDescr>,
    sum: Sum,
    watch: Arc<Watch>,
}

#[derive(Default)]
enum State {
    Taking(Box<disk::Sorter>),
    Giving(Box<disk::SortedBlocks>),
    #[default]
    Closed,
}

impl State {
    fn taking(&mut self) -> Result<&mut disk::Sorter> {
        match self {
            Self::Taking(sorter) => Ok(sorter),
            _ => Err(PyValueError::new_err("the input has ended").into()),
        }
    }
}

/// How duplicates are summed.
#[derive(Clone, Copy)]
enum Sum {
    Of(ValueType),
    OfHalves,
    Refused,
}

impl Sum {
    fn merger(self) -> Box<Merge<'static>> {
        match self {
            Self::Of(ty) => merger(OnDuplicate::Sum, ty, Overflow::Refuse),
            Self::OfHalves => Box::new(sum_halves),
            Self::Refused => merger(OnDuplicate::Error, ValueType::Pattern, Overflow::Refuse),
        }
    }
}

#[pymethods]
impl Sorter {
    /// It refuses duplicates unless it `may_sum`, the `dtype` is not `longdouble`, and the sum fits.
    #[new]
    fn new(
        shape: [usize; 2],
        index: Dtype<'_>,
        dtype: Dtype<'_>,
        may_sum: bool,
        memory: u64,
        temp_dir: Option<PathBuf>,
        threads: usize,
    ) -> PyResult<Self> {
        let sum = match values::type_of(&dtype) {
            Some(ty) if may_sum => Sum::Of(ty),
            None if may_sum && dtype.itemsize() == size_of::<f16>() => Sum::OfHalves,
            _ => Sum::Refused,
        };
        let value = integer_like(&dtype)?;
        let index_type =
            if index.itemsize() == 4 { IndexType::of::<i32>() } else { IndexType::of::<i64>() };
        let watch = Arc::new(Watch::default());
        let budget = watch.heeding(budget_of(memory, temp_dir));
        let state = Resident::new(threads)?;
        let start = move |state: &mut State| {
            let sorter = disk::Sorter::new(index_type, value, &shape, &[0, 1], &budget)?;
            *state = State::Taking(Box::new(sorter));
            Ok(())
        };
        dtype.py().detach(|| state.call(start))?;
        Ok(Self { state, index: index.unbind(), dtype: dtype.unbind(), sum, watch })
    }

    /// Says how many `entries` there will be, so that a folder without room is refused at once.
    fn expect(&self, py: Python<'_>, entries: usize) -> PyResult<()> {
        Ok(py.detach(|| self.state.call(move |state| Ok(state.taking()?.expect(entries)?)))?)
    }

    /// Takes entries: the lane of each, its other coordinate, and its value.
    fn push(
        &self,
        py: Python<'_>,
        lanes: Lent<'_>,
        crd: Lent<'_>,
        values: Lent<'_>,
    ) -> PyResult<()> {
        let lent = [lanes.elements(), crd.elements(), values.elements()];
        Ok(py.detach(|| {
            let [lanes, crd, values] =
                lent.map(|array| array.copied(tuning::exec(0), &mut Stock::default()));
            let coords = [lanes?, crd?];
            let values = values?;
            self.state.call(move |state| {
                Ok(state.taking()?.push(&coords.each_ref().map(Array::as_ref), values.as_ref())?)
            })
        })?)
    }

    /// Ends the input. It may take a pass over the disk, whose `progress` it tells.
    fn finish(&self, py: Python<'_>, progress: Option<Bound<'_, PyAny>>) -> PyResult<()> {
        let finish = |state: &mut State| {
            if let State::Taking(sorter) = std::mem::take(state) {
                *state = State::Giving(Box::new(sorter.finish()?));
            }
            Ok(())
        };
        Ok(self.watch.run(py, 1, progress.as_ref(), || self.state.call(finish))?)
    }

    /// The next entries, if there are any: their lanes, the `pos` array of those, their other
    /// coordinates, and their values.
    fn next_block<'py>(&self, py: Python<'py>) -> PyResult<Option<[Bound<'py, PyAny>; 4]>> {
        let sum = self.sum;
        let next = move |state: &mut State| {
            let State::Giving(blocks) = state else { return Ok(None) };
            let block = match blocks.next(&sum.merger()) {
                Err(error) if error.kind() == ErrorKind::Duplicate => {
                    return Err(DuplicateError::new_err(error.to_string()).into());
                }
                block => block?,
            };
            let Some(AnyTensor { pattern, values }) = block else { return Ok(None) };
            let mut columns = pattern.into_parts().1;
            Ok(Some((runs(columns[0].as_ref())?, columns.remove(1), values)))
        };
        let block = py.detach(|| self.state.call(next))?;
        let Some(([lanes, pos], crd, values)) = block else { return Ok(None) };
        let wide = index_dtype(py, 8);
        Ok(Some([
            vector(lanes, &wide)?,
            vector(pos, &wide)?,
            vector(crd, self.index.bind(py))?,
            vector(values, self.dtype.bind(py))?,
        ]))
    }

    /// Gives back its memory and its room on disk.
    fn close(&self, py: Python<'_>) -> PyResult<()> {
        let close = |state: &mut State| {
            *state = State::Closed;
            Ok(())
        };
        Ok(py.detach(|| self.state.call(close))?)
    }
}

/// The coordinate of each run of equal ones in `column`, and where the runs start and end.
fn runs(column: ArrayRef<'_>) -> Fallible<[Array<'static>; 2]> {
    let mut coords = Vec::new();
    let mut pos = vec![0];
    let mut end = 0;
    by_width!(column.element(), W => for run in column.words::<W>().chunk_by(W::eq) {
        end += run.len() as u64;
        memory::push(&mut coords, run[0] as usize as u64)?;
        memory::push(&mut pos, end)?;
    });
    Ok([coords.into(), pos.into()])
}

/// Sums duplicates of `float16`. Each step rounds, as in NumPy.
fn sum_halves(
    values: ArrayMut<'_>,
    duplicates: &[Duplicate],
) -> std::result::Result<(), Duplicate> {
    let bits = values.words::<u16>();
    for &Duplicate { first, next } in duplicates {
        bits[first] = (f16::from_bits(bits[first]) + f16::from_bits(bits[next])).to_bits();
    }
    Ok(())
}
