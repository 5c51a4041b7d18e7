//! Cuts the input at the boundaries of its *segments*: the runs that agree on the resting levels.
//!
//! No entry leaves its segment. Short segments are sorted many at a time, and long ones are
//! distributed into buckets first. If no level rests, the whole input is one segment.

use std::ops::Range;

use quesadilla_formats::{Block, Index, Isa, Reader, vectorised};

use super::buckets;
use super::codec::Resting;
use super::pipeline::{Pipeline, Workspace};
use super::rank::grown;
use crate::Value;

/// A segment is shared among the threads if it is more than one in so many of a thread's entries.
const BALANCE: usize = 8;

/// Finishes every position.
///
/// # Safety
/// The job is valid, and nothing is finished yet.
pub(super) unsafe fn sort<I: Index, T: Value>(pipeline: &Pipeline<'_, I, T>) {
    let (exec, local) = (pipeline.job.exec, pipeline.job.tuning.local);
    let fair = local.max(pipeline.values.len() / exec.threads / BALANCE);
    let (shared, own): (Vec<_>, Vec<_>) = cut(pipeline).partition(|piece| piece.len() > fair);
    // SAFETY: the pieces are disjoint and whole segments, and a long one is a single segment.
    unsafe {
        shared.into_iter().for_each(|segment| buckets::sort(pipeline, segment, exec));
        exec.map_items(own, |piece| match piece.len() > local {
            true => buckets::sort(pipeline, piece, exec.serial()),
            false => pipeline.with_workspace(|workspace| sort_batch(pipeline, piece, workspace)),
        });
    }
}

/// Pieces that cover the input: each one segment, or several that hold under two buckets' worth.
fn cut<I: Index, T: Value>(pipeline: &Pipeline<'_, I, T>) -> impl Iterator<Item = Range<usize>> {
    let (job, levels) = (pipeline.job, pipeline.codec.resting_sources());
    let (entries, step) = (pipeline.values.len(), job.tuning.bucket.div_ceil(2));
    let marks = if levels.is_empty() { 0 } else { entries.div_ceil(step) };
    let cuts = job.exec.map_shares(marks.min(1)..marks, |_, marks| {
        let (mut reader, mut cuts, mut segment) =
            (Reader::new(job.source, job.exec.isa), vec![], 0..0);
        for mark in marks.map(|mark| mark * step) {
            if mark >= segment.end {
                segment = segment_around(&mut reader, levels, mark, entries);
                cuts.push(segment.start);
                cuts.extend((segment.len() > step / 2).then_some(segment.end));
            }
        }
        cuts
    });
    let mut start = 0;
    let cuts = cuts.into_iter().flatten().chain([entries]);
    cuts.filter_map(move |end| (end > start).then(|| std::mem::replace(&mut start, end)..end))
}

/// The coordinates of one entry at the source's `levels`.
pub(super) fn coords<'a, I: Index>(
    reader: &'a mut Reader<'_, I>,
    levels: &'a [usize],
    entry: usize,
) -> impl Iterator<Item = I> {
    let wanted = levels.iter().fold(0, |set, level| set | 1 << level);
    let block = reader.read_levels(entry..entry + 1, wanted);
    levels.iter().map(move |&level| block.level(level)[0])
}

/// The segment that holds `entry`.
fn segment_around<I: Index>(
    reader: &mut Reader<'_, I>,
    levels: &[usize],
    entry: usize,
    entries: usize,
) -> Range<usize> {
    let own: Vec<I> = coords(reader, levels, entry).collect();
    let mut inside = |other| coords(reader, levels, other).eq(own.iter().copied());
    let before = gallop(entry, |distance| inside(entry - distance));
    entry - before..entry + 1 + gallop(entries - 1 - entry, |distance| inside(entry + distance))
}

/// The greatest distance up to `limit` that `holds`, which is true up to some point and then false.
fn gallop(limit: usize, mut holds: impl FnMut(usize) -> bool) -> usize {
    let (mut reached, mut step) = (0, 1);
    while step <= limit - reached && holds(reached + step) {
        reached += step;
        step *= 2;
    }
    while step > 1 {
        step /= 2;
        if step <= limit - reached && holds(reached + step) {
            reached += step;
        }
    }
    reached
}

/// Sorts and finishes whole segments, straight from the source.
///
/// # Safety
/// `range` is whole segments of a valid job, and this thread's alone.
unsafe fn sort_batch<I: Index, T: Value>(
    pipeline: &Pipeline<'_, I, T>,
    range: Range<usize>,
    Workspace { reader, runs, piece }: &mut Workspace<'_, I, T>,
) {
    let (codec, block) = (pipeline.codec, reader.read(range.clone()));
    codec.encode(block, codec.bits, &mut piece.keys);
    piece.load_values(&pipeline.values[range.clone()]);
    let runs = number_runs(block, codec.resting_sources(), runs, pipeline.job.exec.isa);
    // SAFETY: the caller's promise.
    unsafe { pipeline.sort_piece(piece, range.start, runs, Resting::Each(block)) };
}

/// The number of each entry's segment, unless there is just one.
fn number_runs<'a, I: Index>(
    block: Block<'_, I>,
    levels: &[usize],
    runs: &'a mut Vec<u32>,
    isa: Isa,
) -> Option<&'a [u32]> {
    let columns = levels.iter().map(|&level| block.level(level));
    if columns.clone().all(|column| column.first() == column.last()) {
        return None;
    }
    let runs = grown(runs, block.entries());
    runs.fill(0);
    for column in columns {
        let steps = runs[1..].iter_mut().zip(column.iter().zip(&column[1..]));
        vectorised!(isa, steps.for_each(|(step, (a, b))| *step |= u32::from(a != b)));
    }
    let mut number = 0;
    for run in &mut *runs {
        number += *run;
        *run = number;
    }
    Some(runs)
}
