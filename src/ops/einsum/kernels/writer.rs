//! Writes the sums of each task into the arrays of the result.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use quesadilla_formats::by_width;
use quesadilla_formats::layouts::Pattern;
use quesadilla_formats::runtime::{
    Array, ArrayRef, Exec, Fallible, Filler, Refused, map_ahead, memory,
};

use super::placement::Slots;
use super::row_sums::RowSums;
use crate::ops::einsum::matching::columns::ColumnNumbers;

pub(super) struct Writer<'a, 'p> {
    /// The coordinates of each row.
    heads: &'a [Array<'a>],
    columns: &'a ColumnNumbers,
    /// Each task's part of the `pos` array of a compressed result. A `Coo` has none.
    pos: Vec<Mutex<Filler<'p>>>,
    exec: Exec,
}

impl<'a, 'p> Writer<'a, 'p> {
    /// The writer of a `Coo`, whose rows have these `heads`.
    #[inline]
    pub(super) fn new(heads: &'a Pattern<'_>, columns: &'a ColumnNumbers, exec: Exec) -> Self {
        Self { heads: heads.arrays(), columns, pos: Vec::new(), exec }
    }

    /// Has it fill `pos` in place of a column of row coordinates. Each of the `tasks` writes the
    /// ends of its own rows, and of the empty rows before them. The last task writes all the rest.
    #[inline]
    pub(super) fn compress(&mut self, tasks: &[Range<usize>], mut pos: Filler<'p>) -> Fallible {
        self.pos = memory::with_capacity(tasks.len())?;
        pos.repeat(0, 1);
        let mut first = 0;
        for rows in &tasks[..tasks.len() - 1] {
            let end = self.heads[0].as_ref().index(rows.end - 1) + 1;
            self.pos.push(Mutex::new(pos.split_off(end - first)));
            first = end;
        }
        self.pos.push(Mutex::new(pos));
        Ok(())
    }

    /// Writes the `sums` of a `task` into its `slots`.
    pub(super) fn write<T: Copy>(
        &self,
        task: usize,
        sums: &RowSums<T>,
        mut slots: Slots<'_, '_, T>,
    ) -> Fallible {
        let more = slots.more.ok_or(Refused::new(sums.values.len(), size_of::<T>()))?;
        map_ahead(slots.values.addresses(), more * size_of::<T>());
        slots.values.extend(sums.values.iter().copied());
        for column in &slots.columns {
            map_ahead(column.addresses(), more * column.element().size());
        }
        let rows = sums.rows.clone();
        let lower = match self.pos.get(task) {
            Some(pos) => {
                let mut pos = pos.lock().unwrap_or_else(PoisonError::into_inner);
                write_pos(self.heads[0].as_ref(), rows, &sums.ends, slots.start, &mut pos);
                &mut slots.columns[..]
            }
            None => {
                let (upper, lower) = slots.columns.split_at_mut(self.heads.len());
                for (column, heads) in upper.iter_mut().zip(self.heads) {
                    repeat_heads(heads.as_ref().slice(rows.clone()), &sums.ends, column);
                }
                lower
            }
        };
        self.columns.decode(&sums.columns, lower, self.exec)
    }
}

/// Appends each of the `heads` once for each entry of its row. The rows have these `ends`.
#[inline]
fn repeat_heads(heads: ArrayRef<'_>, ends: &[usize], column: &mut Filler<'_>) {
    let mut start = 0;
    by_width!(heads.element(), W => {
        for (&head, &end) in heads.words::<W>().iter().zip(ends) {
            column.extend((start..end).map(|_| head));
            start = end;
        }
    });
}

/// Fills the part of `pos` that belongs to some `rows`, whose `ends` count from the entry `first`.
#[inline]
fn write_pos(
    heads: ArrayRef<'_>,
    rows: Range<usize>,
    ends: &[usize],
    first: usize,
    pos: &mut Filler<'_>,
) {
    if pos.vacant() == rows.len() {
        by_width!(pos.element(), W => pos.extend(ends.iter().map(|&end| (first + end) as W)));
        return;
    }
    let mut next_head = if rows.start == 0 { 0 } else { heads.index(rows.start - 1) + 1 };
    let mut written = first;
    for (row, &end) in rows.zip(ends) {
        pos.repeat(written, heads.index(row) - next_head);
        written = first + end;
        pos.repeat(written, 1);
        next_head = heads.index(row) + 1;
    }
    pos.repeat(written, pos.vacant());
}
