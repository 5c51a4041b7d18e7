//! Columns of coordinates, and `pos` arrays. They have 32 bits for as long as that is enough.

use std::ops::Range;

use quesadilla_formats::runtime::{Array, ArrayRef, Element};
use quesadilla_formats::{by_size, by_width};
use rayon::prelude::*;

use crate::Result;
use crate::tuning::TASK_NUMBERS;

/// The narrower of the two widths that holds `max`.
pub(crate) fn element_for(max: u64) -> Element {
    if u32::try_from(max).is_ok() { Element::integer::<u32>() } else { Element::integer::<u64>() }
}

/// So many empty columns.
pub(crate) fn empty(count: usize) -> Vec<Array<'static>> {
    (0..count).map(|_| Array::empty(element_for(0))).collect()
}

/// Widens `column` to `element` if it is narrower, and makes room as [`Array::reserve`] does.
pub(crate) fn reserve(
    column: &mut Array<'static>,
    element: Element,
    needed: usize,
    expected: usize,
) -> Result<()> {
    if element.size() > column.element().size() {
        column.set_element(element)?;
    }
    Ok(column.reserve(needed, expected)?)
}

/// The first position that holds `limit` or more.
pub(crate) fn find_at_least(numbers: ArrayRef<'_>, limit: u64) -> Option<usize> {
    by_size!(numbers.element().size(), N => {
        let numbers = numbers.words::<N>();
        let limit = N::try_from(u128::from(limit)).ok()?;
        // This goes a vector at a time, and the search is seldom needed.
        let is_there = numbers.iter().fold(false, |found, &number| found | (number >= limit));
        is_there.then(|| numbers.iter().position(|&number| number >= limit))?
    })
}

/// How many of these ascending `coords` are at most `limit`.
pub(crate) fn count_up_to(coords: ArrayRef<'_>, limit: usize) -> usize {
    by_width!(coords.element(), W => coords.words::<W>().partition_point(|&at| at as usize <= limit))
}

/// Turns one-based coordinates into zero-based ones, on all threads if they are many.
pub(crate) fn decrement(column: &mut Array<'static>) {
    by_width!(column.element(), W => {
        let decrement = |part: &mut [W]| part.iter_mut().for_each(|coord| *coord -= 1);
        match column.as_mut().words::<W>() {
            few if few.len() <= TASK_NUMBERS => decrement(few),
            many => many.par_chunks_mut(TASK_NUMBERS).for_each(decrement),
        }
    })
}

/// The lane that each of some `entries` lies in, by a sound `pos` array.
pub(crate) fn lane_of_each(pos: ArrayRef<'_>, entries: Range<usize>) -> Result<Array<'static>> {
    let mut column = Array::with_capacity(element_for(pos.len() as u64 - 1), entries.len())?;
    let mut lane = count_up_to(pos, entries.start) - 1;
    while column.len() < entries.len() {
        column.fill_to(entries.end.min(pos.index(lane + 1)) - entries.start, lane as u64);
        lane += 1;
    }
    Ok(column)
}

/// The first position at which `pos` fails to rise from 0 to `entries`.
pub(crate) fn fault_in_pos(pos: ArrayRef<'_>, entries: usize) -> Option<usize> {
    (0..pos.len()).find(|&at| {
        let allowed = if at == 0 { 0..=0 } else { pos.index(at - 1)..=entries };
        !allowed.contains(&pos.index(at)) || at + 1 == pos.len() && pos.index(at) != entries
    })
}
