//! SciPy's BSR, as a source and as a result.

use pyo3::prelude::*;
use quesadilla_engine::Source;
use quesadilla_engine::blocks::{self, BlockMatrix, BlockSource};
use quesadilla_files::OnDuplicate;
use quesadilla_formats::layouts::{AnyTensor, LayoutKind};

use crate::arrays::Lent;
use crate::errors::Result;
use crate::options::Word;
use crate::parts::{Handed, Output, Parts, Target, index_type};
use crate::threads;
use crate::values::{merging, type_of};

/// The `Parts` of a matrix whose indices count blocks, and whose values are flat.
#[derive(FromPyObject)]
pub(crate) struct BlockParts<'py> {
    shape: [usize; 2],
    indices: [Lent<'py>; 2],
    values: Lent<'py>,
}

impl BlockParts<'_> {
    /// Lends `work` the matrix, with so many `threads` and without the GIL.
    fn lend<R: Send>(
        &self,
        py: Python<'_>,
        block: [usize; 2],
        threads: usize,
        work: impl FnOnce(BlockSource<'_>) -> Result<R> + Send,
    ) -> PyResult<R> {
        let shape = self.shape;
        let index = index_type(&self.indices)?;
        let arrays = self.indices.each_ref().map(Lent::elements);
        let values = self.values.elements();
        let value_type = type_of(&self.values.dtype());
        let longest = values.len().max(shape[0]).max(shape[1]).saturating_add(1);
        Ok(threads::run(py, threads, longest, || {
            let grid = blocks::pattern(index, shape, block, arrays.map(Into::into), values.len())?;
            let merge = merging(OnDuplicate::Sum, value_type);
            work(BlockSource::unchecked(block, &grid, values, &merge))
        })?)
    }
}

/// Whether the blocks of each block row ascend.
#[pyfunction]
pub(crate) fn blocks_ascend(
    py: Python<'_>,
    parts: BlockParts<'_>,
    block: [usize; 2],
    threads: usize,
) -> PyResult<bool> {
    parts.lend(py, block, threads, |source| Ok(source.is_canonical()?))
}

/// The matrix as CSC if `by_column`, and otherwise as CSR.
#[pyfunction]
pub(crate) fn expand_blocks<'py>(
    py: Python<'py>,
    parts: BlockParts<'py>,
    block: [usize; 2],
    by_column: bool,
    threads: usize,
) -> PyResult<Handed<'py>> {
    let kind = if by_column { LayoutKind::Csc } else { LayoutKind::Csr };
    let output =
        parts.lend(py, block, threads, |source| Ok(Output::new(source.expand(kind)?, false)?))?;
    output.hand_over(py, Some(parts.values.dtype()))
}

/// The grid of the transpose, with the values of its blocks.
#[pyfunction]
pub(crate) fn transpose_blocks<'py>(
    py: Python<'py>,
    parts: BlockParts<'py>,
    block: [usize; 2],
    threads: usize,
) -> PyResult<Handed<'py>> {
    let output = parts.lend(py, block, threads, |source| output_of(source.transpose()?))?;
    output.hand_over(py, Some(parts.values.dtype()))
}

/// The grid of the `target` in blocks, with their values. `zero` has one value, of their dtype.
#[pyfunction]
pub(crate) fn to_blocks<'py>(
    py: Python<'py>,
    parts: Parts<'py>,
    target: Target<'py>,
    block: [usize; 2],
    zero: Lent<'py>,
    duplicates: Word<OnDuplicate>,
    threads: usize,
) -> PyResult<Handed<'py>> {
    let unchecked = parts.borrowed()?;
    let choices = target.borrowed(unchecked.shape.len())?;
    let zero = zero.elements();
    let output = threads::run(py, threads, unchecked.elements_after(&choices.steps), || {
        let pattern = unchecked.pattern()?;
        let merge = merging(duplicates.0, unchecked.value_type);
        let source = Source::unchecked(&pattern, unchecked.values, &merge);
        output_of(choices.request(source).run_blocked(block, zero)?)
    })?;
    output.hand_over(py, Some(parts.values.dtype()))
}

fn output_of(matrix: BlockMatrix) -> Result<Output> {
    Ok(Output::new(AnyTensor { pattern: matrix.pattern, values: matrix.values }, false)?)
}
