//! Ascending indices along the lanes of a compressed matrix. Nothing moves but to close the gaps,
//! so no entry's lane is ever unpacked, and no position is listed.

use quesadilla_formats::layouts::{AnyTensor, Outline, Pattern};
use quesadilla_formats::runtime::{Array, ArrayRef, Filler};
use quesadilla_formats::stream::Columns;

use super::take::named;
use crate::adapt::Inverse;
use crate::error::Error;

/// The entries of a `matrix` with these `values` that have one of the strictly ascending `indices` at
/// level 1, as a matrix with this `outline`. Its entry count is set here, and `stock` asked for then.
pub(crate) fn sieved(
    (matrix, values): (&Pattern<'_>, ArrayRef<'_>),
    indices: &[usize],
    mut outline: Outline,
    memory: crate::Memory<'_>,
) -> Result<AnyTensor<'static>, Error> {
    let (pos, crd) = (matrix.arrays()[0].as_ref(), matrix.arrays()[1].as_ref());
    let inverse = Inverse::new(indices, matrix.axes().extent(1), crd.len(), crd.element())?;
    let kept = named(matrix, Columns::one(1), &inverse)?;
    outline.entries = kept.kept();
    let (exec, stock) = (kept.exec, &mut memory.stock(&outline)?);
    let pos = kept.thinned(pos, stock)?;
    let places = stock.take(crd.element(), kept.kept())?;
    let places = places.by_parts(exec, kept.counts(), &|thread, out| {
        let mut coords = Array::zeroed(crd.element(), exec.block().min(crd.len()))?;
        kept.for_each_block(thread, &mut |block, offsets| {
            Filler::from(coords.as_mut()).gather(crd.slice(block), ArrayRef::of(offsets));
            inverse.renumber(coords.as_ref().slice(0..offsets.len()), out);
            Ok(())
        })
    })?;
    let taken = stock.take(values.element(), kept.kept())?;
    let values = taken.by_parts(exec, kept.counts(), &|thread, out| {
        kept.for_each_block(thread, &mut |block, offsets| {
            out.gather(values.slice(block), ArrayRef::of(offsets));
            Ok(())
        })
    })?;
    Ok(AnyTensor { pattern: Pattern::new(outline, vec![pos, places])?, values })
}
