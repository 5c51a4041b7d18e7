//! Sorts a batch of short segments, straight from the source.
//!
//! The number of its segment goes in front of each entry's key, so that one sort serves them all.

use quesadilla_formats::layouts::Window;
use quesadilla_formats::runtime::{ArrayRef, Fallible, Isa, marks, memory};
use quesadilla_formats::stream::{Block, Columns, VALUES};

use super::workspace::{Context, Workspace, expect_window};
use crate::sort::key::{Frame, Resting, bit_width, insert};

/// Fills `window`, which covers whole segments and fits the cache.
pub(super) fn sort(
    context: &Context<'_>,
    window: &mut Window<'_>,
    workspace: &mut Workspace<'_>,
) -> Fallible {
    let Workspace { reader, segments, finisher } = workspace;
    let codec = context.codec;
    let exec = context.job.exec;
    expect_window(window, &mut finisher.ahead);
    let batch = reader.read(window.range(), Columns::ALL)?;
    let len = batch.entries();

    let resting_levels = codec.resting_sources();
    let first = Vec::from_iter(resting_levels.iter().map(|&level| batch.column(level).index(0)));
    // Each entry's segment, counted from `base`. Coordinates at a numbered level 0 serve as that.
    let (numbers, base) = if context.job.has_numbered_top() && resting_levels.len() == 1 {
        (batch.column(0), first[0])
    } else {
        (ArrayRef::of(number_segments(batch, resting_levels, segments, exec.isa)?), 0)
    };
    let last = if numbers.is_empty() { 0 } else { numbers.index(len - 1) - base };
    let segment_bits = bit_width(last as u64);
    let resting = match segment_bits {
        0 => Resting::Shared(&first),
        _ => Resting::Each { block: batch, start: window.range().start },
    };
    let frame = Frame { from: -(segment_bits as i32), prefix_word: 0 };

    // Keys of one word become items a block at a time. Wider ones are all kept.
    let are_items = codec.words(frame) == 1;
    if are_items {
        finisher.items.set_len(len)?;
    }
    for range in exec.blocks(0..len) {
        let block = batch.slice(range.clone());
        let at = if are_items { 0 } else { range.start };
        codec.encode(block, frame, &mut finisher.keys, at)?;
        let first_words = &mut finisher.keys.word_mut(0)[at..at + range.len()];
        if segment_bits > 0 {
            let numbers = numbers.slice(range.clone());
            insert(numbers, base as u64, 64 - segment_bits as i32, first_words, true, exec.isa);
        }
        if are_items {
            finisher.items.put(range.start, first_words, block.column(VALUES))?;
        }
    }
    if are_items {
        finisher.items.sort(segment_bits, finisher.sorted_bits(frame), &mut finisher.ahead)?;
        return finisher.pack_items(frame, resting, window);
    }
    let values = batch.column(VALUES);
    finisher.values.refill(values.element(), len)?.copy(values);
    finisher.sort_and_pack_wide(frame, resting, window)
}

/// The number of each entry's segment, in `numbers`. There are none if there is just one segment.
fn number_segments<'n>(
    batch: Block<'_>,
    resting: &[usize],
    numbers: &'n mut Vec<u32>,
    isa: Isa,
) -> Fallible<&'n [u32]> {
    let len = batch.entries();
    // A mark on each entry that starts a segment, but the first.
    let mut starts = Vec::new();
    for &level in resting {
        let column = batch.column(level);
        // The first level that varies ascends, so its ends tell.
        if !starts.is_empty() || column.index(0) != column.index(len - 1) {
            let starts = memory::at_least(&mut starts, len.div_ceil(64))?;
            marks::add_changes(column, column.index(0), starts, isa);
        }
    }
    let numbers = memory::at_least(numbers, if starts.is_empty() { 0 } else { len })?;
    let mut number = 0;
    for (numbers, &word) in numbers.chunks_mut(64).zip(&starts) {
        if word == 0 {
            numbers.fill(number);
            continue;
        }
        for (place, slot) in numbers.iter_mut().enumerate() {
            number += (word >> place) as u32 & 1;
            *slot = number;
        }
    }
    Ok(numbers)
}
