//! Cuts the input at the boundaries of its *segments*: the runs that agree on the resting levels.
//!
//! No entry leaves its segment. Short segments are sorted a batch at a time, and long ones are
//! distributed into buckets first. If no level rests, the whole input is one segment.

use quesadilla_formats::layouts::{Cut, Window};
use quesadilla_formats::runtime::{ArrayRef, Fallible, Isa, marks, memory};
use quesadilla_formats::stream::{Block, Columns, Reader, VALUES};

use super::distribute;
use super::workspace::{Context, Workspace, expect_window};
use crate::sort::job::Job;
use crate::sort::key::{Codec, Frame, Resting, bit_width, insert};
use crate::tuning::{BALANCE, FIRST_LEAP};

/// Fills `window` with all the entries of `job`.
pub(in crate::sort) fn sort(job: &Job<'_>, codec: &Codec<'_>, window: &mut Window<'_>) -> Fallible {
    let (context, exec, local) = (Context::new(job, codec), job.exec, job.tuning.local);
    let fair = (job.target.entries / exec.threads() / BALANCE).max(2 * job.tuning.bucket);
    let mut parts = window.split(&cuts(job, codec.resting_sources(), window.needs_tops())?)?;
    exec.share_out(&mut parts, &|tasks| {
        context.with_workspace(&mut |workspace| {
            while let Some((_, part)) = tasks.next() {
                // The threads that fall free join in a segment that is more than fair.
                let (len, shared) =
                    (part.range().len(), exec.threads() > 1 && part.range().len() > fair);
                if shared || len > local {
                    distribute::sort(
                        &context,
                        part,
                        exec.at_most(if shared { job.tuning.buckets(len) } else { 1 }),
                    )?;
                    continue;
                }
                workspace.finisher.ahead.clear();
                if let Some(next) =
                    tasks.peek().map(|next| next.range()).filter(|next| next.len() <= local)
                {
                    workspace.reader.expect(next, Columns::ALL, &mut workspace.finisher.ahead);
                }
                sort_batch(&context, part, workspace)?;
            }
            Ok(())
        })
    })?;
    parts.into_iter().try_for_each(|part| window.join(part))
}

/// Parts that cover the input: each one segment, or several that hold under two buckets' worth.
fn cuts(job: &Job<'_>, resting: &[usize], needs_tops: bool) -> Fallible<Vec<Cut>> {
    let (entries, step, exec) = (job.target.entries, job.tuning.bucket.div_ceil(2), job.exec);
    let probes = if resting.is_empty() { 0 } else { (entries - 1) / step };
    let found = exec.at_most(probes).map(exec.threads(), &|thread| {
        let (mut reader, mut ends, mut end) = (Reader::new(job.source, exec.isa), Vec::new(), 0);
        for probe in exec.share(probes, thread).map(|probe| (probe + 1) * step) {
            if probe < end {
                continue;
            }
            // Only a segment that is long needs a part to itself, and so its start.
            let mut segment = Probe::of(&mut reader, resting, probe)?;
            end = probe
                + 1
                + gallop(entries - 1 - probe, &mut |distance| segment.holds(probe + distance))?;
            if end - probe > step / 2 || segment.holds(probe - step.div_ceil(2))? {
                memory::push(
                    &mut ends,
                    probe - gallop(probe, &mut |distance| segment.holds(probe - distance))?,
                )?;
            }
            memory::push(&mut ends, end)?;
        }
        Ok(ends)
    })?;
    let (mut cuts, mut start, mut reader) = (Vec::new(), 0, Reader::new(job.source, exec.isa));
    for &end in found.iter().flatten().chain(&[entries]) {
        if end > start {
            let top = if needs_tops { reader.coord(end - 1, job.levels[0])? } else { 0 };
            memory::push(&mut cuts, Cut { len: end - start, top })?;
            start = end;
        }
    }
    Ok(cuts)
}

/// Tells the entries of one segment.
struct Probe<'p, 'a> {
    reader: &'p mut Reader<'a>,
    resting: &'p [usize],
    coords: Vec<usize>,
}

impl<'p, 'a> Probe<'p, 'a> {
    /// For the segment of `entry`.
    fn of(reader: &'p mut Reader<'a>, resting: &'p [usize], entry: usize) -> Fallible<Self> {
        Ok(Self { coords: distribute::coords(reader, resting, entry)?, reader, resting })
    }

    fn holds(&mut self, entry: usize) -> Fallible<bool> {
        let block = self.reader.read(entry..entry + 1, Columns::of(self.resting))?;
        Ok(self
            .resting
            .iter()
            .zip(&self.coords)
            .all(|(&level, &coord)| block.column(level).index(0) == coord))
    }
}

/// The greatest distance up to `limit` that `holds`, which is true up to some point and then false.
fn gallop(limit: usize, holds: &mut dyn FnMut(usize) -> Fallible<bool>) -> Fallible<usize> {
    let (mut reached, mut step) = (0, FIRST_LEAP);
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

/// Sorts whole segments straight from the source, with the number of each in front of its keys.
fn sort_batch(
    context: &Context<'_>,
    window: &mut Window<'_>,
    workspace: &mut Workspace<'_>,
) -> Fallible {
    let (codec, exec, Workspace { reader, segments, finisher }) =
        (context.codec, context.job.exec, workspace);
    expect_window(window, &mut finisher.ahead);
    let (source, start) = (reader.read(window.range(), Columns::ALL)?, window.range().start);
    let len = source.entries();
    let segment_bits = number_segments(source, codec.resting_sources(), segments, exec.isa)?;
    let first =
        Vec::from_iter(codec.resting_sources().iter().map(|&level| source.column(level).index(0)));
    let resting =
        if segment_bits == 0 { Resting::Shared(&first) } else { Resting::Each(source, start) };
    let frame = Frame { from: -(segment_bits as i32), like: 0 };
    let are_items = codec.words(frame) == 1;
    if are_items {
        finisher.items.set_len(len)?;
    }
    for range in exec.blocks(0..len) {
        let (block, at) = (source.slice(range.clone()), if are_items { 0 } else { range.start });
        codec.encode(block, frame, &mut finisher.keys, at)?;
        let heads = &mut finisher.keys.word_mut(0)[at..at + range.len()];
        if segment_bits > 0 {
            insert(
                ArrayRef::of(&segments[range.clone()]),
                (0, 64 - segment_bits as i32),
                heads,
                true,
                exec.isa,
            );
        }
        if are_items {
            finisher.items.put(range.start, heads, block.column(VALUES))?;
        }
    }
    if are_items {
        finisher.items.sort(segment_bits, finisher.sorted_bits(frame), &mut finisher.ahead)?;
        return finisher.pack_items(frame, resting, window);
    }
    let values = source.column(VALUES);
    finisher.values.at_least(values.element(), len)?.copy_from(0, values);
    finisher.sort_and_pack_wide(frame, resting, window)
}

/// Numbers each entry by its segment, unless there is just one. Returns the bits of those numbers.
fn number_segments(
    block: Block<'_>,
    resting: &[usize],
    numbers: &mut Vec<u32>,
    isa: Isa,
) -> Fallible<u32> {
    let len = block.entries();
    let mut changes = Vec::new();
    for column in resting.iter().map(|&level| block.column(level)) {
        if !changes.is_empty() || column.index(0) != column.index(len - 1) {
            marks::add_changes(
                column,
                column.index(0),
                memory::at_least(&mut changes, len.div_ceil(64))?,
                isa,
            );
        }
    }
    let mut number = 0;
    for (numbers, &word) in memory::at_least(numbers, len)?.chunks_mut(64).zip(&changes) {
        if word == 0 {
            numbers.fill(number);
            continue;
        }
        for (place, slot) in numbers.iter_mut().enumerate() {
            number += (word >> place) as u32 & 1;
            *slot = number;
        }
    }
    Ok(bit_width(number.into()))
}
