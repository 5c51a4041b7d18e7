//! One histogram pass straight into the output: Gustavson's HALFPERM, at any rank.

use quesadilla_formats::runtime::{Ahead, ArrayRef, Fallible, Stock, Unfilled};
use quesadilla_formats::stream::VALUES;

use super::counted::Counted;
use super::grouped::Grouped;
use super::histogram::{count, prefix_sum};
use super::sample::TopLevel;
use super::scatter::Outputs;
use crate::engine::job::Job;
use crate::plan::Reach;

/// Groups the entries by their top coordinate.
pub(in crate::engine) fn direct(
    job: &Job<'_>,
    reach: Reach,
    sample: &TopLevel<'_>,
    stock: &mut Stock,
) -> Fallible<Grouped> {
    let (problem, bins, mut pos) = (job.problem(), job.bins(), Grouped::new_pos(job, stock)?);
    let matrix = job
        .pattern
        .filter(|pattern| reach == Reach::Near && pattern.outline().kind.is_compressed());
    if let (Some(lanes), Some(values)) =
        (matrix.and_then(|matrix| matrix.fibres()), job.source.stored(VALUES))
    {
        return small_matrix(lanes, values, pos, stock);
    }
    let exec = job.exec.at_most(problem.threads_for(reach));
    let windows = if exec.threads() > 1 && problem.narrow_histograms() {
        sample.windows()?.to_vec()
    } else {
        vec![0..bins; exec.threads()]
    };
    let (columns, mut arrays) = Grouped::new_columns(job, stock)?;
    let mut counted = Counted::new(job.source, job.levels[0], &windows, exec)?;
    counted.accumulate(bins, Some(&mut pos.filler()))?;
    if windows.iter().all(|window| window.len() > bins / 2) {
        arrays.iter_mut().try_for_each(|array| array.map_pages(exec))?;
    }
    counted.scatter(
        &columns,
        &mut Vec::from_iter(arrays.iter_mut().map(Unfilled::filler)),
        reach.lead(),
    )?;
    Ok(Grouped::new(pos, arrays))
}

/// The pass for a compressed matrix so small that each allocation shows in its time. The new `pos`
/// holds the counts, and then the cursors: each ends where the next bin starts.
fn small_matrix(
    lanes: (ArrayRef<'_>, ArrayRef<'_>),
    values: ArrayRef<'_>,
    mut pos: Unfilled,
    stock: &mut Stock,
) -> Fallible<Grouped> {
    let (crd, len) = (lanes.1, pos.filler().vacant());
    pos.filler().repeat(0, len);
    let mut pos = pos.finish();
    let mut cursors = pos.as_mut();
    count(cursors.slice(1..len), (0, 0), crd, &mut Ahead::default());
    prefix_sum(cursors.slice(1..len), 0);
    let (mut tags, mut moved) =
        (stock.take(crd.element(), crd.len())?, stock.take(values.element(), crd.len())?);
    Outputs::fill(&mut [tags.filler(), moved.filler()], crd.len(), &mut |outputs| {
        outputs.scatter_fibres(cursors.slice(1..len), lanes, values);
        Ok(())
    })?;
    Ok(Grouped(vec![pos, tags.finish(), moved.finish()]))
}
