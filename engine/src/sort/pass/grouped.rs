//! What a histogram pass leaves: a `pos` array over the top level, and columns for the others.

use quesadilla_formats::Defect;
use quesadilla_formats::layouts::{AnyTensor, LayoutKind, Outline, Pattern};
use quesadilla_formats::runtime::{Array, Exec, Fallible, Refused, Stock, Unfilled};
use quesadilla_formats::stream::VALUES;

use crate::sort::job::Job;

/// The `pos` array, the target's levels from 1 down, and the values.
pub(in crate::sort) struct Grouped(pub(super) Vec<Array<'static>>);

impl Grouped {
    /// The `pos` array, which comes from `stock` only if the target keeps it.
    pub(super) fn new_pos(job: &Job<'_>, stock: &mut Stock) -> Fallible<Unfilled> {
        let element = job.target.index.element;
        let len = job.bins().checked_add(1).ok_or(Refused::new(usize::MAX, element.size()))?;
        if job.target.kind.is_compressed() {
            stock.take_column(0, element, len)
        } else {
            Unfilled::new(element, len)
        }
    }

    /// The source's columns for the arrays after `pos`, and those arrays.
    pub(super) fn new_columns(
        job: &Job<'_>,
        stock: &mut Stock,
    ) -> Fallible<(Vec<usize>, Vec<Unfilled>)> {
        let columns = [&job.levels[1..], &[VALUES]].concat();
        let mut arrays = Vec::new();
        for level in 1..job.levels.len() {
            let element = job.source.element(job.levels[level]);
            arrays.push(stock.take_column(level, element, job.target.entries)?);
        }
        arrays.push(stock.take(job.source.element(VALUES), job.target.entries)?);
        Ok((columns, arrays))
    }

    pub(super) fn new(pos: Unfilled, columns: Vec<Unfilled>) -> Self {
        Self(std::iter::once(pos).chain(columns).map(Unfilled::finish).collect())
    }

    /// The tensor in the layout of `target`, which adopts the arrays that it keeps.
    pub(in crate::sort) fn into_tensor(
        mut self,
        target: Outline,
        exec: Exec,
        stock: &mut Stock,
    ) -> Result<AnyTensor<'static>, Defect> {
        let values = self.0.pop().unwrap_or_default();
        let kind = target.kind;
        if kind.is_compressed() {
            return Ok(AnyTensor { pattern: Pattern::compressed(target, self.0), values });
        }
        let grouped = Pattern::new(Outline { kind: LayoutKind::Csr, ..target }, self.0)?;
        Ok(AnyTensor { pattern: grouped.into_layout(kind, exec, stock)?, values })
    }
}
