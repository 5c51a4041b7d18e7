//! The transposition of a matrix so small that setting up its rule and its rooms would take as long.

use quesadilla_formats::layouts::{AnyTensor, Outline, Pattern};
use quesadilla_formats::runtime::{ArrayRef, Element, Fallible, Unfilled, memory};
use quesadilla_formats::{Index, by_lane};

use super::cursors::{Sender, count};
use crate::lanes::room::Slots;
use crate::lanes::tuning::FEW_LANES;
use crate::sort::CHANGED;

/// A valid `matrix` with these `values`, with its levels exchanged. The result has this `outline`, and at
/// most [`FEW_LANES`].
#[inline(always)]
pub(in crate::lanes) fn transposed<W: Index>(
    matrix: &Pattern<'_>,
    values: ArrayRef<'_>,
    outline: Outline,
) -> Fallible<AnyTensor<'static>> {
    let pos = matrix.arrays()[0].words::<W>();
    let crd = matrix.arrays()[1].words::<W>();
    let cursors = &mut [W::default(); FEW_LANES][..outline.axes.len(0)];
    count(cursors, 0, crd);
    let mut new_pos = memory::with_capacity(cursors.len() + 1)?;
    let mut len = 0;
    new_pos.push(W::default());
    new_pos.extend(cursors.iter_mut().map(|count| {
        len += std::mem::replace(count, W::of_usize(len)).as_usize();
        W::of_usize(len)
    }));
    assert!(len == crd.len() && len <= W::LIMIT, "{CHANGED}");

    let mut new_crd = Unfilled::new(Element::integer::<W>(), len)?;
    let mut new_values = Unfilled::new(values.element(), len)?;
    by_lane!(values.element(), N => {
        let slots = Slots::<W, N> {
            crd: new_crd.as_mut_ptr().cast(),
            values: new_values.as_mut_ptr().cast(),
            sources: std::ptr::null_mut(),
            len,
        };
        Sender { cursors, first: 0, slots }.transposed(pos, crd, values.lanes(), 0..pos.len() - 1);
    });
    assert!(*cursors == new_pos[1..], "{CHANGED}");
    // SAFETY: each cursor has gone from the start of its lane to the end, and a place is written
    // whenever a cursor passes it. The lanes cover all the places.
    unsafe {
        new_crd.assume_filled();
        new_values.assume_filled();
    }
    let pattern = Pattern::compressed(outline, vec![new_pos.into(), new_crd.finish()]);
    Ok(AnyTensor { pattern, values: new_values.finish() })
}
