//! Sorting the lanes of a matrix under a memory budget.

use std::path::PathBuf;
use std::sync::Arc;

use bytemuck::Pod;
use num_complex::Complex;
use numpy::PyArrayDescrMethods;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use quesadilla::disk::{self, Budget};
use quesadilla::io::{self, Scalar, ValueType};
use quesadilla::{Duplicates, Index};
use quesadilla_engine::tuning;
use quesadilla_engine::typed::TypedTensor;
use quesadilla_formats::by_width;
use quesadilla_formats::layouts::AnyTensor;
use quesadilla_formats::runtime::{Array, ArrayRef, Fallible, Stock, memory};

use crate::arrays::{Dtype, Lent, vector};
use crate::errors::{Failure, Result};
use crate::parts::index_dtype;
use crate::threads::{self, Resident, Watch};
use crate::values::{self, by_addition, typed};

/// The bytes of a size such as `512M`, and the least budget that works on so many `threads`.
#[pyfunction]
pub(crate) fn budget_bytes(py: Python<'_>, size: &str, threads: usize) -> PyResult<(u64, u64)> {
    let work = || Ok((size.parse::<Budget>()?.bytes(), Budget::least()));
    Ok(threads::run(py, threads, usize::MAX, work)?)
}

/// How many of the `wanted` threads a budget has room for. It refuses a folder that cannot be written.
#[pyfunction]
pub(crate) fn threads_within(
    size: &str,
    temp_dir: Option<PathBuf>,
    wanted: usize,
) -> PyResult<usize> {
    let budget = size.parse::<Budget>().map_err(Failure::from)?;
    with_folder(Budget::new(Budget::least()), temp_dir).check().map_err(Failure::from)?;
    Ok(budget.threads(wanted))
}

fn with_folder(budget: Budget, temp_dir: Option<PathBuf>) -> Budget {
    temp_dir.into_iter().fold(budget, Budget::temp_dir)
}

/// Takes the entries of a matrix in any order, and gives back sorted lanes.
#[pyclass(frozen, module = "quesadilla_sparse._quesadilla")]
pub(crate) struct Sorter {
    state: Resident<State>,
    dtype: Py<numpy::PyArrayDescr>,
    index_size: usize,
    watch: Arc<Watch>,
}

#[derive(Default)]
enum State {
    Taking(Box<dyn Take>),
    Giving(Blocks),
    #[default]
    Closed,
}

impl State {
    fn taking(&mut self) -> Result<&mut dyn Take> {
        match self {
            Self::Taking(sorter) => Ok(sorter.as_mut()),
            _ => Err(PyValueError::new_err("the input has ended").into()),
        }
    }
}

type Blocks = Box<dyn Iterator<Item = std::result::Result<AnyTensor<'static>, io::Error>> + Send>;

/// A [`disk::Sorter`] of any types.
trait Take: Send {
    fn expect(&mut self, entries: usize) -> Result<()>;
    fn push(&mut self, coords: [ArrayRef<'_>; 2], values: ArrayRef<'_>) -> Result<()>;
    fn finish(self: Box<Self>) -> Result<Blocks>;
}

struct Typed<T, I> {
    sorter: disk::Sorter<T, I>,
    /// Duplicates are refused without it.
    add: Option<fn(T, T) -> T>,
}

fn taking<T: Scalar + Pod, I: Index + Pod>(
    shape: [usize; 2],
    budget: &Budget,
    add: fn(T, T) -> T,
    sums: bool,
) -> Result<Box<dyn Take>> {
    let sorter = disk::Sorter::<T, I>::new(&shape, [0, 1], budget)?;
    Ok(Box::new(Typed { sorter, add: sums.then_some(add) }))
}

impl<T: Scalar + Pod, I: Index + Pod> Take for Typed<T, I> {
    fn expect(&mut self, entries: usize) -> Result<()> {
        Ok(self.sorter.expect(entries)?)
    }

    fn push(&mut self, coords: [ArrayRef<'_>; 2], values: ArrayRef<'_>) -> Result<()> {
        Ok(self.sorter.push(&coords.map(typed), typed(values))?)
    }

    fn finish(self: Box<Self>) -> Result<Blocks> {
        let blocks = self.sorter.finish(self.add.map_or(Duplicates::error(), Duplicates::with))?;
        Ok(Box::new(blocks.map(|block| block.map(TypedTensor::into_untyped))))
    }
}

#[pymethods]
impl Sorter {
    #[new]
    fn new(
        shape: [usize; 2],
        index: Dtype<'_>,
        dtype: Dtype<'_>,
        sums: bool,
        memory: u64,
        temp_dir: Option<PathBuf>,
        threads: usize,
    ) -> PyResult<Self> {
        let ty = values::type_of(&dtype)
            .ok_or_else(|| PyTypeError::new_err(format!("the dtype {dtype} is not supported")))?;
        let watch = Arc::new(Watch::default());
        let budget = watch.heeding(with_folder(Budget::new(memory), temp_dir));
        let index_size = index.itemsize();
        let state = Resident::new(threads)?;
        let start = move |state: &mut State| {
            *state = State::Taking(by_addition!(ty, add => match index_size {
                4 => taking::<_, i32>(shape, &budget, add, sums),
                _ => taking::<_, i64>(shape, &budget, add, sums),
            })?);
            Ok(())
        };
        dtype.py().detach(|| state.call(start))?;
        Ok(Self { state, dtype: dtype.unbind(), index_size, watch })
    }

    /// Says how many `entries` there will be, so that a folder without room is refused at once.
    fn expect(&self, py: Python<'_>, entries: usize) -> PyResult<()> {
        Ok(py.detach(|| self.state.call(move |state| state.taking()?.expect(entries)))?)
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
            let (lanes, crd, values) = (lanes?, crd?, values?);
            self.state.call(move |state| {
                state.taking()?.push([lanes.as_ref(), crd.as_ref()], values.as_ref())
            })
        })?)
    }

    /// Ends the input. It may take a pass over the disk, whose `progress` it tells.
    fn finish(&self, py: Python<'_>, progress: Option<Bound<'_, PyAny>>) -> PyResult<()> {
        let finish = |state: &mut State| {
            if let State::Taking(sorter) = std::mem::take(state) {
                *state = State::Giving(sorter.finish()?);
            }
            Ok(())
        };
        Ok(self.watch.run(py, 1, progress.as_ref(), || self.state.call(finish))?)
    }

    /// The next entries, if there are any: their lanes, where each starts, their other coordinates,
    /// and their values.
    fn next_block<'py>(&self, py: Python<'py>) -> PyResult<Option<[Bound<'py, PyAny>; 4]>> {
        let next = |state: &mut State| {
            let State::Giving(blocks) = state else { return Ok(None) };
            let Some(AnyTensor { pattern, values }) = blocks.next().transpose()? else {
                return Ok(None);
            };
            let mut columns = pattern.into_parts().1;
            Ok(Some((runs(columns[0].as_ref())?, columns.remove(1), values)))
        };
        let block = py.detach(|| self.state.call(next))?;
        let Some(([lanes, starts], crd, values)) = block else { return Ok(None) };
        let (wide, index) = (index_dtype(py, 8), index_dtype(py, self.index_size));
        Ok(Some([
            vector(lanes, &wide)?,
            vector(starts, &wide)?,
            vector(crd, &index)?,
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

/// The coordinate of each run of equal ones in `column`, and where it starts.
fn runs(column: ArrayRef<'_>) -> Fallible<[Array<'static>; 2]> {
    let (mut coords, mut starts, mut start) = (Vec::new(), Vec::new(), 0);
    by_width!(column.element(), W => for run in column.words::<W>().chunk_by(W::eq) {
        memory::push(&mut coords, run[0].as_usize() as u64)?;
        memory::push(&mut starts, start)?;
        start += run.len() as u64;
    });
    Ok([coords.into(), starts.into()])
}
