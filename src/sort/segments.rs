//! Cuts the input at the boundaries of its *segments*: the runs that agree on the resting levels.
//!
//! No entry leaves its segment. Short segments are sorted many at a time, and long ones are
//! distributed into buckets first. If no level rests, the whole input is one segment.

use std::ops::Range;

use quesadilla_formats::{Block, Index, Isa, Reader, marks, vectorised};

use super::buckets;
use super::codec::Resting;
use super::keys::Field;
use super::piece::{ItemFormat, extend_items, run_bits};
use super::pipeline::{Pipeline, Workspace};
use crate::Value;

/// A segment is shared among the threads if it is more than one in so many of a thread's entries.
const BALANCE: usize = 16;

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
        pipeline.for_each_task(exec, &own, |workspace, piece, next| {
            if piece.len() > local {
                return buckets::sort(pipeline, piece.clone(), exec.serial());
            }
            sort_batch(
                pipeline,
                piece.clone(),
                next.filter(|next| next.len() <= local).cloned(),
                workspace,
            );
        });
    }
}

/// Pieces that cover the input: each one segment, or several that hold under two buckets' worth.
fn cut<I: Index, T: Value>(pipeline: &Pipeline<'_, I, T>) -> impl Iterator<Item = Range<usize>> {
    let (job, levels) = (pipeline.job, pipeline.codec.resting_sources());
    let (entries, step) = (pipeline.values.len(), job.tuning.bucket.div_ceil(2));
    let steps = if levels.is_empty() { 0 } else { entries.div_ceil(step) };
    let cuts = job.exec.map_shares(steps.min(1)..steps, |_, steps| {
        let (mut reader, mut cuts, mut segment) =
            (Reader::new(job.source, job.exec.isa), vec![], 0..0);
        for probe in steps.map(|steps| steps * step) {
            if probe >= segment.end {
                segment = segment_around(&mut reader, levels, probe, entries);
                cuts.push(segment.start);
                cuts.extend((segment.len() > step / 2).then_some(segment.end));
            }
        }
        cuts
    });
    let mut start = 0;
    let cuts = cuts.into_iter().flatten().chain([entries]);
    let piece = move |end: usize| {
        let piece = start..end.max(start);
        start = piece.end;
        piece
    };
    cuts.map(piece).filter(|piece| !piece.is_empty())
}

/// The coordinates of one entry at the source's `levels`.
pub(super) fn coords<'a, I: Index>(
    reader: &'a mut Reader<'_, I>,
    levels: &'a [usize],
    entry: usize,
) -> impl Iterator<Item = I> {
    let wanted = marks::at(levels.iter().copied());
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
unsafe fn sort_batch<'a, I: Index, T: Value>(
    pipeline: &Pipeline<'a, I, T>,
    range: Range<usize>,
    next: Option<Range<usize>>,
    workspace: &mut Workspace<'a, I, T>,
) {
    next.into_iter().for_each(|next| pipeline.expect(workspace, next));
    pipeline.expect_output(range.clone(), &mut workspace.piece.ahead);
    let (codec, exec, Workspace { reader, runs, piece }) =
        (pipeline.codec, pipeline.job.exec, workspace);
    let (source, values) = (reader.read(range.clone()), &pipeline.values[range.clone()]);
    let (runs, resting) =
        (number_runs(source, codec.resting_sources(), runs, exec.isa), Resting::Each(source));
    let format = ItemFormat {
        run_bits: run_bits(runs),
        window: Field { start: 0, bits: codec.bits },
        like: 0,
    };
    if !format.holds::<T>() {
        codec.encode(source, codec.bits, &mut piece.keys);
        piece.load_values(values);
        // SAFETY: the caller's promise.
        return unsafe { piece.finish_apart(pipeline, range.start, runs, resting) };
    }
    piece.whole.items.clear();
    for block in exec.blocks(0..range.len()) {
        codec.encode(source.narrowed(block.clone()), codec.bits, &mut piece.keys);
        let (items, words) = (&mut piece.whole.items, &piece.keys.words[0][..block.len()]);
        let (runs, values) = (runs.map(|runs| &runs[block.clone()]), values[block].iter().copied());
        vectorised!(exec.isa, extend_items(items, words, (runs, format.run_bits), values));
    }
    // SAFETY: the caller's promise.
    unsafe { piece.finish_whole(pipeline, range.start, (format, None), resting) }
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
    runs.clear();
    runs.resize(block.entries(), 0);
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
