//! Finds where segments end, without reading every entry.
//!
//! It probes the input at steps of half a bucket, and gallops from each probe to the end of the
//! segment that it falls in. A tree tells that by its `pos` arrays.

use std::ops::Range;

use quesadilla_formats::layouts::Cut;
use quesadilla_formats::runtime::{Fallible, memory};
use quesadilla_formats::stream::{Columns, Reader};

use crate::sort::job::Job;
use crate::tuning::FIRST_LEAP;

/// Parts that cover the input: each one segment, or several that hold under two buckets' worth.
/// The `resting` levels are given as those of the source.
pub(super) fn cuts(job: &Job<'_>, resting: &[usize], needs_tops: bool) -> Fallible<Vec<Cut>> {
    let exec = job.exec;
    let entries = job.target.entries;
    let step = job.tuning.bucket.div_ceil(2);
    let probes = if resting.is_empty() { 0 } else { (entries - 1) / step };
    let boundaries = exec.at_most(probes).map(exec.threads(), &|thread| {
        boundaries(job, resting, exec.share(probes, thread), step)
    })?;

    let mut reader = Reader::new(job.source, exec.isa);
    let mut cuts = Vec::new();
    let mut start = 0;
    for &end in boundaries.iter().flatten().chain(&[entries]) {
        if end > start {
            let top = if needs_tops { reader.coord(end - 1, job.levels[0])? } else { 0 };
            memory::push(&mut cuts, Cut { len: end - start, top })?;
            start = end;
        }
    }
    Ok(cuts)
}

/// The ends of the segments that these `probes` fall in, which are `step` entries apart. A long
/// segment needs a part to itself, and so its start is listed too.
fn boundaries(
    job: &Job<'_>,
    resting: &[usize],
    probes: Range<usize>,
    step: usize,
) -> Fallible<Vec<usize>> {
    let mut reader = Reader::new(job.source, job.exec.isa);
    let mut boundaries = Vec::new();
    let mut end = 0;
    for probe in probes.map(|number| (number + 1) * step) {
        if probe < end {
            continue;
        }
        if let Some(band) = job.pattern.filter(|_| job.has_numbered_top() && resting.len() == 1) {
            let segment = band.top_subtree(probe);
            if segment.len() > step / 2 {
                memory::push(&mut boundaries, segment.start)?;
            }
            end = segment.end;
            memory::push(&mut boundaries, end)?;
            continue;
        }
        let coords = reader.coords(probe, resting)?;
        let mut in_segment = |entry: usize| {
            let block = reader.read(entry..entry + 1, Columns::of(resting))?;
            let found = resting.iter().map(|&level| block.column(level).index(0));
            Ok(found.eq(coords.iter().copied()))
        };
        let later = job.target.entries - 1 - probe;
        end = probe + 1 + gallop(later, &mut |distance| in_segment(probe + distance))?;
        let is_long = end - probe > step / 2 || in_segment(probe - step.div_ceil(2))?;
        if is_long {
            let start = probe - gallop(probe, &mut |distance| in_segment(probe - distance))?;
            memory::push(&mut boundaries, start)?;
        }
        memory::push(&mut boundaries, end)?;
    }
    Ok(boundaries)
}

/// The greatest distance up to `limit` that `holds`, which is true up to some point and then false.
fn gallop(limit: usize, holds: &mut dyn FnMut(usize) -> Fallible<bool>) -> Fallible<usize> {
    let mut reached = 0;
    let mut step = FIRST_LEAP;
    while step <= limit - reached && holds(reached + step)? {
        reached += step;
        step *= 2;
    }
    while step > 1 {
        step /= 2;
        if step <= limit - reached && holds(reached + step)? {
            reached += step;
        }
    }
    Ok(reached)
}
