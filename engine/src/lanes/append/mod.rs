//! Lanes stay lanes: each lane of the result is appended after the one before.
//!
//! The lanes are cut into tasks. A count gives each task its room in the result, which it then fills
//! from left to right.

mod filter;
mod stack;
#[allow(unsafe_code)]
mod writer;

use std::ops::Range;

use quesadilla_formats::layouts::AnyTensor;
use quesadilla_formats::runtime::Exec;

pub(super) use self::filter::apply;
pub(crate) use self::stack::{Piece, Strips};
use super::room::{Output, Room};
use super::tuning::TASKS_PER_THREAD;
use crate::error::Error;

/// Consecutive lanes of the result, and the room for their entries.
struct Task {
    lanes: Range<usize>,
    entries: usize,
}

/// Cuts so many `lanes` into tasks of about equal weight, given the weight `before` each lane.
fn cut(lanes: usize, before: &dyn Fn(usize) -> usize, exec: Exec) -> Vec<Range<usize>> {
    let wanted = if exec.threads() == 1 { 1 } else { exec.threads() * TASKS_PER_THREAD };
    let count = wanted.min(lanes).max(1);
    let weight = before(lanes).div_ceil(count);
    let mut tasks = Vec::with_capacity(count);
    let mut start = 0;
    for task in 1..count {
        let mut end = start..lanes;
        while !end.is_empty() {
            let middle = end.start.midpoint(end.end);
            end = if before(middle) < task * weight {
                middle + 1..end.end
            } else {
                end.start..middle
            };
        }
        tasks.push(start..end.start);
        start = end.start;
    }
    tasks.push(start..lanes);
    tasks
}

/// Has `fill` append the lanes of each of the `tasks`, given its number and its room.
fn appended(
    tasks: &[Task],
    output: Output<'_, '_>,
    exec: Exec,
    fill: &(dyn Fn(usize, &mut Room<'_>) + Sync),
) -> Result<AnyTensor<'static>, Error> {
    let entries = tasks.iter().fold(0, |sum, task| task.entries.saturating_add(sum));
    output.build(entries, |all| {
        let split = |task: &Task| all.split_off(task.lanes.len(), task.entries);
        exec.for_each_mut(&mut Vec::from_iter(tasks.iter().map(split)), &|task, room| {
            fill(task, room);
            Ok(())
        })
    })
}
