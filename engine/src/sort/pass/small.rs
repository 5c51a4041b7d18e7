//! The direct pass for a compressed matrix so small that each allocation, and planning itself, would
//! show in its time.

use quesadilla_formats::layouts::Pattern;
use quesadilla_formats::runtime::{Ahead, Array, ArrayRef, Fallible, Stock};

use super::histogram::{count, prefix_sum};
use super::scatter::Outputs;
use crate::tuning::{BINS_PER_ENTRY, NEAR, Tuning};

/// Whether `matrix`, with these `values`, is compressed and small enough.
#[inline]
pub(crate) fn is_small_matrix(matrix: &Pattern<'_>, values: ArrayRef<'_>, tuning: &Tuning) -> bool {
    let (outline, value) = (matrix.outline(), values.element());
    let bytes = values.len().saturating_mul(2 * outline.index.element.size() + value.size());
    outline.kind.is_compressed()
        && value.is_lane()
        && bytes <= tuning.cached_bytes / NEAR
        && outline.axes.len(1) / BINS_PER_ENTRY <= values.len()
}

/// The `pos` and `crd` arrays, and the values, of `matrix` with its levels exchanged.
///
/// The new `pos` holds the counts, and then the cursors: each ends where the next lane starts.
#[inline]
pub(crate) fn exchange_levels(
    matrix: &Pattern<'_>,
    values: ArrayRef<'_>,
    stock: &mut Stock,
) -> Fallible<(Vec<Array<'static>>, Array<'static>)> {
    let (lanes, crd, len) =
        (matrix.arrays()[0].as_ref(), matrix.arrays()[1].as_ref(), matrix.axes().len(1) + 1);
    let mut pos = stock.take_column(0, crd.element(), len)?.zeroed();
    let mut cursors = pos.as_mut();
    count(cursors.slice(1..len), (0, 0), crd, &mut Ahead::default());
    prefix_sum(cursors.slice(1..len), 0);
    let (mut tags, mut moved) =
        (stock.take_column(1, crd.element(), crd.len())?, stock.take(values.element(), crd.len())?);
    Outputs::scatter_fibres([&mut tags, &mut moved], cursors.slice(1..len), (lanes, crd), values);
    Ok((vec![pos, tags.finish()], moved.finish()))
}
