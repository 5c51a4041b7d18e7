//! Conversion, transposition, selection and unfolding.

use pyo3::prelude::*;
use quesadilla_engine::{Reshape, Source};
use quesadilla_files::OnDuplicate;
use quesadilla_formats::layouts::AnyTensor;
use quesadilla_formats::runtime::ArrayRef;

use crate::arrays::vector;
use crate::errors::Failure;
use crate::few_lanes;
use crate::options::Word;
use crate::parts::{Handed, Output, Parts, Target, index_dtype};
use crate::threads;
use crate::values::merging;

/// The `target`, in new arrays. It gives `None` for a canonical source, if that `may_stay`.
#[pyfunction]
pub(crate) fn convert<'py>(
    py: Python<'py>,
    parts: Parts<'py>,
    target: Target<'py>,
    duplicates: Word<OnDuplicate>,
    may_stay: bool,
    threads: usize,
) -> PyResult<Option<Handed<'py>>> {
    let unchecked = parts.borrowed()?;
    let choices = target.borrowed(unchecked.shape.len())?;
    let pattern = unchecked.pattern().map_err(Failure::from)?;
    let merge = merging(duplicates.0, unchecked.value_type);
    let source = Source::unchecked(&pattern, unchecked.values, &*merge);
    let work = || {
        if may_stay && source.is_canonical()? {
            return Ok(None);
        }
        let result = choices.request(source).run(choices.memory())?;
        Ok(Some(Output::new(result, choices.stacked)?))
    };
    let has_plain_values = unchecked.values.element().is_lane();
    let output = if has_plain_values && few_lanes::are_taken(&choices.request(source), &pattern) {
        few_lanes::without_pool(|| threads::run(py, 1, 0, work))?
    } else {
        threads::run(py, threads, unchecked.elements_after(&choices.steps), work)?
    };
    output.map(|output| output.hand_over(py, Some(parts.values.dtype()))).transpose()
}

/// The `sources` of a map, and its `pos` if it sums.
type HandedMap<'py> = (Bound<'py, PyAny>, Option<Bound<'py, PyAny>>);

/// The `target` without values, and the map that gives those.
#[pyfunction]
pub(crate) fn convert_mapped<'py>(
    py: Python<'py>,
    parts: Parts<'py>,
    target: Target<'py>,
    threads: usize,
) -> PyResult<(Handed<'py>, HandedMap<'py>)> {
    let unchecked = parts.borrowed()?;
    let choices = target.borrowed(unchecked.shape.len())?;
    let elements = unchecked.elements_after(&choices.steps);
    let (output, origins) = threads::run(py, threads, elements, || {
        let pattern = unchecked.pattern()?;
        let source = Source::unchecked(&pattern, unchecked.values, &|_, _| Ok(()));
        let (pattern, origins) = choices.request(source).map(choices.memory())?;
        let values = ArrayRef::units(pattern.outline().entries).into();
        Ok((Output::new(AnyTensor { pattern, values }, choices.stacked)?, origins))
    })?;
    let index = index_dtype(py, unchecked.types.index.element.size());
    let sources = vector(origins.sources, &index)?;
    let pos = origins.pos.map(|pos| vector(pos, &index)).transpose()?;
    Ok((output.hand_over(py, None)?, (sources, pos)))
}

/// The `Csr` whose `rows` and `columns` run over these axes.
#[pyfunction]
pub(crate) fn unfold<'py>(
    py: Python<'py>,
    parts: Parts<'py>,
    rows: Vec<usize>,
    columns: Vec<usize>,
    threads: usize,
) -> PyResult<Handed<'py>> {
    let unchecked = parts.borrowed()?;
    let lens = rows.iter().filter_map(|&axis| unchecked.shape.get(axis));
    let height = lens.fold(1, |height: usize, &len| height.saturating_mul(len));
    let elements = unchecked.elements().max(height.saturating_add(1));
    let output = threads::run(py, threads, elements, || {
        unchecked.canonical(|tensor| {
            let unfolding = Reshape::Unfold([&rows, &columns]);
            Ok(Output::new(unfolding.run(&tensor.pattern, tensor.values.as_ref())?, false)?)
        })
    })?;
    output.hand_over(py, Some(parts.values.dtype()))
}
