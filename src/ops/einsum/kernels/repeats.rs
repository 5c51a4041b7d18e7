//! Sums the rows that repeat an earlier one, further down the diagonal.
//!
//! In a band or on a grid, most rows *repeat* the row before: each of their entries meets the next
//! row of the table, which has the same columns but for a shift. Every product then falls on the
//! same entry of its row as before. So nothing need be marked or sorted, and one loop can add that
//! product in all the rows. Each sum still meets its products in their usual order.

use std::ops::Range;

use quesadilla_formats::runtime::{Fallible, memory};

use super::row_sums::RowSums;
use crate::ops::einsum::factor::Factor;
use crate::ops::einsum::matching::products::{Matches, Terms};
use crate::ops::runs::Runs;
use crate::ops::tuning::FEWEST_REPEATS;

/// Some rows, each of which repeats the one before. The row before them all is their *model*.
pub(super) struct Repeats {
    /// The streamed entries of the model.
    model: Range<usize>,
    pub rows: usize,
    /// How much further on each row has its columns than the row before.
    shift: u64,
}

impl Repeats {
    /// Those that follow the row `model` and come before the row `end`, if there are enough to pay.
    /// The table's entries have these `columns`.
    #[inline(always)]
    pub(super) fn after(
        matches: Matches<'_>,
        columns: &[u64],
        rows: &Runs,
        model: usize,
        end: usize,
    ) -> Option<Self> {
        // In a matrix without such rows, this one look nearly always tells.
        let entries = rows.entries(model);
        let met = matches.of(entries.start);
        if matches.of(entries.end).start != met.end || model + FEWEST_REPEATS >= end {
            return None;
        }
        let shift = columns.get(met.end)?.wrapping_sub(columns[met.start]);
        let mut repeats = Self { model: entries, rows: 0, shift };
        // It looks ever further ahead, so that a look which fails costs little more than it finds.
        let mut horizon = 1;
        loop {
            let as_long = rows.as_long(model, end.min(model + 1 + horizon));
            repeats.rows = repeats.count(matches, columns, as_long);
            if repeats.rows < horizon {
                return (repeats.rows >= FEWEST_REPEATS).then_some(repeats);
            }
            horizon *= FEWEST_REPEATS;
        }
    }

    /// How many rows repeat the model, of at `most` so many that are as long.
    #[inline(always)]
    fn count(&self, matches: Matches<'_>, columns: &[u64], most: usize) -> usize {
        let mut count = most;
        for entry in self.model.clone() {
            let met = matches.of(entry);
            if count == 0 || met.is_empty() {
                return 0;
            }
            count = matches.meeting_next_rows(entry, self.model.len(), count);
            let earlier = &columns[met.start..][..count * met.len()];
            count = shifted(earlier, &columns[met.end..], self.shift) / met.len();
        }
        count
    }

    /// Appends them to `out`, whose last row is the model and starts at the entry `start`.
    #[inline(always)]
    pub(super) fn sum<T: Factor>(
        &self,
        terms: Terms<'_, T>,
        start: usize,
        out: &mut RowSums<T>,
    ) -> Fallible {
        let end = out.values.len();
        let width = end - start;
        memory::reserve(&mut out.columns, self.rows * width)?;
        memory::reserve(&mut out.values, self.rows * width)?;
        out.columns.resize(end + self.rows * width, 0);
        out.values.resize(end + self.rows * width, T::zero());
        out.ends.extend((1..self.rows + 1).map(|row| end + row * width));

        let (model, later) = out.columns[start..].split_at_mut(width);
        let mut shift = 0u64;
        for row in later.chunks_exact_mut(width) {
            shift = shift.wrapping_add(self.shift);
            for (column, original) in row.iter_mut().zip(&*model) {
                *column = original.wrapping_add(shift);
            }
        }

        let factors = terms.factors;
        let streamed = &factors.streamed[self.model.end..][..self.rows * self.model.len()];
        for (place, entry) in self.model.clone().enumerate() {
            let met = terms.matches.of(entry);
            let table = &factors.table[met.end..][..self.rows * met.len()];
            let mut slot = 0;
            for (offset, &column) in terms.columns[met.clone()].iter().enumerate() {
                while model[slot] < column {
                    slot += 1;
                }
                let sums = out.values[end..].chunks_exact_mut(width);
                let pairs =
                    streamed.chunks_exact(self.model.len()).zip(table.chunks_exact(met.len()));
                for (sums, (streamed, table)) in sums.zip(pairs) {
                    sums[slot] = sums[slot] + factors.product(streamed[place], table[offset]);
                }
            }
        }
        Ok(())
    }
}

/// How many of the `earlier` columns, from the first on, the `later` ones have but for a `shift`.
#[inline(always)]
fn shifted(earlier: &[u64], later: &[u64], shift: u64) -> usize {
    /// So many are compared at once, without a branch.
    const GROUP: usize = 16;
    let is_shifted = |(earlier, later): (&u64, &u64)| earlier.wrapping_add(shift) == *later;
    let groups = earlier.as_chunks::<GROUP>().0.iter().zip(later.as_chunks::<GROUP>().0);
    let whole = groups.take_while(|(earlier, later)| {
        earlier.iter().zip(*later).fold(true, |all, pair| all & is_shifted(pair))
    });
    let sure = whole.count() * GROUP;
    sure + earlier[sure..].iter().zip(&later[sure..]).take_while(|&pair| is_shifted(pair)).count()
}
