//! Conversion, transposition and selection.

use pyo3::prelude::*;
use quesadilla::internal::Stage;
use quesadilla::io::OnDuplicate;
use quesadilla_formats::layouts::AnyTensor;
use quesadilla_formats::runtime::ArrayRef;

use crate::arrays::vector;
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
    let (unchecked, target) = (parts.borrowed()?, target.borrowed());
    let output = threads::run(py, threads, unchecked.elements(&target), || {
        let source = unchecked.check()?;
        if may_stay && source.is_canonical() {
            return Ok(None);
        }
        let merge = merging(duplicates.0, unchecked.value_type);
        Ok(Some(Output::new(source.convert(&target, &merge)?, target.stacked)?))
    })?;
    output.map(|output| output.hand_over(py, Some(parts.values.dtype()))).transpose()
}

/// The `sources` and perhaps the `pos` of a [`Stage`].
type HandedStage<'py> = (Bound<'py, PyAny>, Option<Bound<'py, PyAny>>);

/// The `target` without values, and the stages of the map that gives those.
#[pyfunction]
pub(crate) fn convert_mapped<'py>(
    py: Python<'py>,
    parts: Parts<'py>,
    target: Target<'py>,
    threads: usize,
) -> PyResult<(Handed<'py>, Vec<HandedStage<'py>>)> {
    let (unchecked, target) = (parts.borrowed()?, target.borrowed());
    let (output, stages) = threads::run(py, threads, unchecked.elements(&target), || {
        let (pattern, stages) = unchecked.check()?.map(&target)?;
        let values = ArrayRef::units(pattern.outline().entries).into();
        Ok((Output::new(AnyTensor { pattern, values }, target.stacked)?, stages))
    })?;
    let index = index_dtype(py, unchecked.types.1.element.size());
    let stages = stages.into_iter().map(|Stage { sources, pos }| {
        Ok((vector(sources, &index)?, pos.map(|pos| vector(pos, &index)).transpose()?))
    });
    Ok((output.hand_over(py, None)?, stages.collect::<PyResult<_>>()?))
}
