//! Taking a few rows of a large CSR, or a few columns of a large CSC. That reads no other lane, and
//! is done before a pool could wake.

use quesadilla_engine::Request;
use quesadilla_engine::tuning::{self, Tuning};
use quesadilla_formats::by_width;
use quesadilla_formats::layouts::Pattern;

/// Whether a `request` only takes lanes of its `source`, which has too few entries there for a
/// second thread. They must be in order, or else the whole source has to be sorted.
pub(crate) fn are_taken(request: &Request<'_>, source: &Pattern<'_>) -> bool {
    let Request { steps, target, .. } = request;
    let &[(axis, lanes)] = &steps.selected[..] else { return false };
    let [pos, crd] = source.arrays() else { return false };
    let is_plain = source.outline().kind == target.kind
        && target.kind.order().is_some_and(|order| order[0] == axis)
        && target.axes.is_none()
        && steps.symmetric.is_none()
        && steps.triangle.is_none();
    if !is_plain || !tuning::is_serial(lanes.len()) {
        return false;
    }
    let mut entries = lanes.len();
    by_width!(pos.element(), W => lanes.iter().all(|&lane| {
        let Some(&[start, end]) = pos.words::<W>().get(lane..lane + 2) else { return false };
        let Some(coords) = crd.words::<W>().get(start as usize..end as usize) else { return false };
        entries += coords.len();
        tuning::is_serial(entries) && coords.is_sorted_by(|a, b| a < b)
    }))
}

/// Does `work` on this thread alone, even if a fault has it check the whole source after all.
pub(crate) fn without_pool<R>(work: impl FnOnce() -> R) -> R {
    let usual = Tuning::get();
    Tuning { grain: usize::MAX / 4, ..usual }.lower();
    let result = work();
    usual.lower();
    result
}
