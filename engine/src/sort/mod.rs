//! Puts entries in order. It is compiled once: it sees columns of 4 or 8 bytes, and values that it
//! only moves.
//!
//! A `Job` names a source and the order wanted. The [plan](crate::plan) tells which levels need
//! sorting, and the cost model picks the route with the fewest cache misses:
//!
//! - If no level needs it, the entries are repacked.
//! - If only the top level does, a histogram `pass` will do: count, prefix sum, scatter. It runs
//!   directly if its writes stay in cache, in tiles if the source has long sorted fibres, and
//!   otherwise twice, by the high bits and then by the low ones.
//! - If more do, they are packed into a `key`. The entries are `bucketed` by it, and each bucket
//!   is finished by a `local` sort, in cache, and packed while it is still there.
//! - A tree sorts only the `band` of levels that move.
//! - The `published` strategies run only when they are asked for by name.
//!
//! Every step is stable, so the result is the same by any route and at any thread count.

mod band;
mod bucketed;
mod job;
mod key;
mod local;
mod pass;
mod published;

use quesadilla_formats::Defect;
use quesadilla_formats::layouts::{AnyTensor, Fill, Window};
use quesadilla_formats::runtime::{Fallible, Stock};
use quesadilla_formats::stream::{Payload, Rearranged, VALUES, Valued};

use self::band::Band;
pub(crate) use self::job::Job;
pub use self::job::{mix, sampled};
use self::key::Codec;
pub use self::local::RunSorter;
pub(crate) use self::pass::CHANGED;
use self::pass::TopLevel;
use crate::plan::{Explanation, Plan, Route, Strategy};
use crate::tuning::Path;

/// Sorts the entries into a new tensor, in arrays from `stock` where it can. Duplicates stay, in
/// the order of the source.
pub(crate) fn run(
    job: Job<'_>,
    strategy: Strategy,
    stock: &mut Stock,
) -> Result<AnyTensor<'static>, Defect> {
    if let Some(band) = Band::of(&job, strategy) {
        return band.run(&job, stock, &mut |job, stock| run_whole(job, Strategy::Auto, stock));
    }
    run_whole(job, strategy, stock)
}

/// What [`run`] would do, to follow this `plan`.
pub(crate) fn explain(
    job: Job<'_>,
    strategy: Strategy,
    plan: &Plan,
) -> Result<Explanation, Defect> {
    let explain = |job: Job<'_>, levels| {
        let problem = job.problem();
        let choice = problem.choose(strategy, job.tuning, &TopLevel::new(&job))?;
        Ok(Explanation::new(plan.clone(), levels, strategy, &problem, choice, job.tuning))
    };
    match Band::of(&job, strategy) {
        Some(band) => {
            let narrowed = band.narrow(&job);
            explain(narrowed.job(&job, &narrowed.source()), band.levels.clone())
        }
        None => explain(job.clone(), 0..job.levels.len()),
    }
}

fn run_whole(
    job: Job<'_>,
    strategy: Strategy,
    stock: &mut Stock,
) -> Result<AnyTensor<'static>, Defect> {
    let value = job.source.element(VALUES);
    let sample = TopLevel::new(&job);
    let route = job.problem().choose(strategy, job.tuning, &sample)?.route;
    if route != Route::Repack && !value.is_lane() {
        return run_by_positions(job, strategy, stock);
    }
    let grouped = match route {
        Route::Direct(reach) => pass::direct(&job, reach, &sample, stock)?,
        Route::Tiled { strip } => pass::tiled(&job, strip, stock)?,
        Route::TwoPass { low_bits } => pass::two_pass(&job, low_bits, stock)?,
        _ => {
            let target = job.target.clone();
            let fill: &mut Fill<'_> = &mut |window| fill(&job, route, window);
            if job.has_numbered_top() {
                return target.pack_numbered(value, job.exec, stock, fill);
            }
            return target.pack(value, job.exec, stock, fill);
        }
    };
    grouped.into_tensor(job.target, job.exec, stock)
}

/// Takes a `route` that packs the entries as they come into order.
fn fill(job: &Job<'_>, route: Route, window: &mut Window<'_>) -> Fallible {
    let all = 0..job.levels.len();
    match route {
        Route::Bucketed { mixed_radix } => {
            bucketed::sort(job, &Codec::new(job, job.unsorted.span(), mixed_radix), window)
        }
        Route::Published { levels } => {
            published::quesadilla(job, &Codec::new(job, all, false), levels, window)
        }
        Route::Radix => published::radix(job, &Codec::new(job, all, false), window),
        _ => window.repack(&Rearranged::new(job.source, job.levels), job.exec),
    }
}

/// Sorts the positions of values whose size has no loops of its own, and then gathers the values.
fn run_by_positions(
    job: Job<'_>,
    strategy: Strategy,
    stock: &mut Stock,
) -> Result<AnyTensor<'static>, Defect> {
    job.tuning.reach(Path::OddValues);
    let source = job.source;
    let exec = job.exec;
    let positions =
        Valued::new(source, Payload::Positions { first: 0, element: job.target.index.element });
    let mut sorted = run_whole(Job { source: &positions, ..job }, strategy, stock)?;
    let values = source.whole_column(VALUES, exec)?;
    sorted.values = values.as_ref().gathered(sorted.values.as_ref(), exec, stock)?;
    Ok(sorted)
}
