//! Applying a map whose arrays are NumPy's, so that Python can show, combine and pickle them.

use std::ops::Range;

use bytemuck::Pod;
use num_complex::Complex;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use quesadilla::Index;
use quesadilla_engine::tuning;
use quesadilla_files::ValueType;
use quesadilla_formats::by_width;
use quesadilla_formats::runtime::{ArrayRef, Fallible, simd};

use crate::arrays::{Lent, LentMut, vector};
use crate::parts::{index_dtype, index_type};
use crate::threads;
use crate::values::{self, by_addition, typed};

/// How many values ahead to prefetch: enough to cover a miss to memory.
const LOOKAHEAD: usize = 256;

/// Fills `out` from `values`. The `map` is its `sources`, and then its `pos` if runs are summed.
#[pyfunction]
pub(crate) fn refresh<'py>(
    py: Python<'py>,
    map: Vec<Lent<'py>>,
    values: Lent<'py>,
    mut out: LentMut<'py>,
    threads: usize,
) -> PyResult<()> {
    let index = index_type(&map)?;
    let input = values.elements();
    let dtype = values.dtype();
    let ty = values::type_of(&dtype)
        .ok_or_else(|| PyTypeError::new_err(format!("the dtype {dtype} is not supported")))?;
    let mut lent = Vec::from_iter(map.iter().map(Lent::elements));
    let sources = lent[0];
    let pos = lent.get(1).copied();
    lent.push(input);
    let out = out.bytes_apart_from(&lent)?;
    if out.len() != ty.size() * pos.map_or(sources.len(), |pos| pos.len().saturating_sub(1)) {
        return Err(PyValueError::new_err("the output does not have the size of the map's"));
    }
    Ok(threads::run(py, threads, sources.len(), || {
        if out.is_empty() {
            return Ok(());
        }
        Ok(by_width!(index.element, W => by_addition!(ty, add => {
            fill::<W, _>(sources.words(), pos.map(ArrayRef::words), typed(input), out, add)
        }))?)
    })?)
}

/// For each of so many `inputs`, the output to which a `map` takes it.
#[pyfunction]
pub(crate) fn destinations<'py>(
    py: Python<'py>,
    map: Vec<Lent<'py>>,
    inputs: usize,
) -> PyResult<Bound<'py, PyAny>> {
    let index = index_dtype(py, index_type(&map)?.element.size());
    let sources = map[0].elements();
    let pos = map.get(1).map(Lent::elements);
    let places = threads::run(py, 1, inputs.max(sources.len()), || {
        Ok(quesadilla_engine::destinations(sources, pos, inputs)?)
    })?;
    vector(places, &index)
}

fn fill<W: Index, T: Pod + Sync>(
    sources: &[W],
    pos: Option<&[W]>,
    input: &[T],
    out: &mut [u8],
    add: impl Fn(T, T) -> T + Sync,
) -> Fallible {
    let fetch = |at: usize| {
        if let Some(later) = sources.get(at + LOOKAHEAD) {
            simd::prefetch_far(simd::address(input, later.as_usize()));
        }
        input[sources[at].as_usize()]
    };
    by_shares(out, size_of::<T>(), &|share, out| {
        let out = bytemuck::cast_slice_mut::<u8, T>(out).iter_mut();
        let Some(pos) = pos else { return out.zip(share).for_each(|(to, at)| *to = fetch(at)) };
        for (to, run) in out.zip(pos[share.start..].windows(2)) {
            let start = run[0].as_usize();
            let end = run[1].as_usize();
            *to = (start + 1..end).map(fetch).fold(fetch(start), &add);
        }
    })
}

/// Has `fill` write each thread's share of the values in `out`, which have this `size`.
fn by_shares(
    out: &mut [u8],
    size: usize,
    fill: &(dyn Fn(Range<usize>, &mut [u8]) + Sync),
) -> Fallible {
    let exec = tuning::exec(out.len() / size);
    let each = (out.len() / size).div_ceil(exec.threads());
    exec.for_each_mut(&mut Vec::from_iter(out.chunks_mut(each * size)), &|thread, share| {
        fill(thread * each..thread * each + share.len() / size, share);
        Ok(())
    })
}
