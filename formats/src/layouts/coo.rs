//! COO: a column of coordinates for each level. It has nothing to unpack or pack.

use std::cmp::Ordering;
use std::ops::Range;

use super::check::Checker;
use crate::runtime::{Array, Exec};
use crate::tuning::STACK_BATCH;
use crate::{Defect, by_width, vectorised};

/// How entries follow each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ascent {
    /// They ascend, without duplicates.
    Strict,
    /// They ascend, with duplicates.
    Weak,
    /// They are out of order.
    None,
}

/// Checks the lengths and bounds of `columns`, whose entries may come in any order.
pub(super) fn check_bounds(checker: &mut Checker<'_>, columns: &[Array<'_>]) -> Result<(), Defect> {
    for (level, column) in columns.iter().enumerate() {
        checker.length("coordinate", level, checker.outline.entries, column.len())?;
        checker.bounds(level, column.as_ref())?;
    }
    Ok(())
}

pub(super) fn check(checker: &mut Checker<'_>, columns: &[Array<'_>]) -> Result<(), Defect> {
    check_bounds(checker, columns)?;
    checker.scalar()?;
    let Some(position) =
        first_step(columns, checker.outline.entries, Ordering::Equal, checker.exec)
    else {
        return Ok(());
    };
    let differs =
        |column: &Array<'_>| column.as_ref().index(position - 1) != column.as_ref().index(position);
    let level = columns.iter().position(differs).unwrap_or(columns.len() - 1);
    Err(checker.not_ascending(level, columns[level].as_ref(), position))
}

/// How so many `entries` follow each other, by these `columns`.
pub fn ascent(columns: &[Array<'_>], entries: usize, exec: Exec) -> Ascent {
    if first_step(columns, entries, Ordering::Equal, exec).is_none() {
        Ascent::Strict
    } else if first_step(columns, entries, Ordering::Greater, exec).is_none() {
        Ascent::Weak
    } else {
        Ascent::None
    }
}

/// The first entry with which its predecessor compares as `wrong`, or greater.
fn first_step(columns: &[Array<'_>], entries: usize, wrong: Ordering, exec: Exec) -> Option<usize> {
    exec.first(entries.saturating_sub(1), &|share| {
        for Range { start, end } in exec.with_block(STACK_BATCH).blocks(share) {
            let steps = &mut [Ordering::Equal as i8; STACK_BATCH][..end - start];
            for column in columns {
                by_width!(column.element(), W => {
                    let column = &column.words::<W>()[start..=end];
                    // `Ordering::then`, spelled so that it goes a vector at a time.
                    let pairs = steps.iter_mut().zip(column).zip(&column[1..]);
                    vectorised!(exec.isa, for ((step, before), after) in pairs {
                        let ordering = i8::from(before > after) - i8::from(before < after);
                        *step += i8::from(*step == 0) * ordering;
                    });
                });
            }
            if steps.iter().fold(false, |found, &step| found | (step >= wrong as i8)) {
                return steps.iter().position(|&step| step >= wrong as i8).map(|at| start + at + 1);
            }
        }
        None
    })
}

pub(super) fn find(columns: &[Array<'_>], entries: usize, coords: &[usize]) -> Option<usize> {
    let mut range = 0..entries;
    for (column, &coord) in columns.iter().zip(coords) {
        let run = column.as_ref().slice(range.clone());
        let start = range.start;
        range = start + super::pos::below(run, coord)..start + super::pos::below(run, coord + 1);
    }
    range.next()
}
