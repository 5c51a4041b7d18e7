//! One histogram pass straight into the output: Gustavson's HALFPERM, at any rank.

use quesadilla_formats::runtime::{Fallible, Stock, Unfilled};

use super::counted::Counted;
use super::grouped::Grouped;
use super::sample::TopLevel;
use crate::plan::Reach;
use crate::sort::job::Job;

/// Groups the entries by their top coordinate.
pub(in crate::sort) fn direct(
    job: &Job<'_>,
    reach: Reach,
    sample: &TopLevel<'_>,
    stock: &mut Stock,
) -> Fallible<Grouped> {
    let problem = job.problem();
    let bins = job.bins();
    let mut pos = Grouped::new_pos(job, stock)?;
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
