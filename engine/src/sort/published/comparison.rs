//! The comparison sort with which Top-K-sadilla ends.

use std::cmp::Ordering;

use quesadilla_formats::runtime::{ArrayRef, Exec, Fallible, Stock};

use super::table::Table;
use crate::sort::job::sampled;
use crate::tuning::PIVOT_SAMPLE;

/// What the sort moves in place of an entry.
#[derive(Clone, Copy)]
struct Head {
    /// The first word of its key.
    word: u64,
    entry: usize,
}

/// Sorts `table` within the buckets that agree in their first `within` bits.
pub(super) fn sort_within(table: &mut Table, within: u32) -> Fallible {
    table.stock = Stock::default();
    let exec = table.exec;
    let firsts = table.columns[0].words::<u64>();
    let mut heads = exec.collect(table.len(), |share, heads| {
        heads.extend(share.map(|entry| Head { word: firsts[entry], entry }));
        Ok(())
    })?;
    ComparisonSort { table, within }.split(&mut heads, exec)?;
    let order = exec.mapped(&heads, |head| head.entry)?;
    drop(heads);
    for column in &mut table.columns {
        *column = column.as_ref().gathered(ArrayRef::of(&order), exec, &mut Stock::default())?;
    }
    Ok(())
}

struct ComparisonSort<'a> {
    table: &'a Table,
    within: u32,
}

impl ComparisonSort<'_> {
    #[inline]
    fn compare(&self, a: &Head, b: &Head) -> Ordering {
        a.word.cmp(&b.word).then_with(|| self.break_tie(a.entry, b.entry))
    }

    #[inline(never)]
    fn break_tie(&self, a: usize, b: usize) -> Ordering {
        let later = &self.table.columns[1..self.table.columns.len() - 1];
        let mut words = later.iter().map(|word| word.words::<u64>()[a].cmp(&word.words()[b]));
        words.find(|ordering| ordering.is_ne()).unwrap_or(a.cmp(&b))
    }

    fn sort(&self, heads: &mut [Head]) {
        heads.sort_unstable_by(|a, b| self.compare(a, b));
    }

    /// Sorts each bucket of `heads`, after halving them for as long as there are threads to share.
    fn split(&self, heads: &mut [Head], exec: Exec) -> Fallible {
        let together = |a: &Head, b: &Head| self.table.agree(a.entry, b.entry, self.within);
        if exec.threads() == 1 || heads.len() < 2 * PIVOT_SAMPLE {
            heads.chunk_by_mut(together).for_each(|bucket| self.sort(bucket));
            return Ok(());
        }
        // Only the bucket in the middle is on both sides, and a pivot parts that.
        let middle = heads.len() / 2;
        let start = heads[..middle].partition_point(|head| !together(head, &heads[middle]));
        let end = middle + heads[middle..].partition_point(|head| together(head, &heads[middle]));
        let mut cut = start;
        if end - start >= PIVOT_SAMPLE {
            let mut sample: [Head; PIVOT_SAMPLE] = std::array::from_fn(|number| {
                heads[start + sampled(number, PIVOT_SAMPLE, end - start)]
            });
            self.sort(&mut sample);
            let pivot = sample[(middle - start) * PIVOT_SAMPLE / (end - start)];
            for at in start..end {
                let is_below = self.compare(&heads[at], &pivot).is_lt();
                heads.swap(at, cut);
                cut += usize::from(is_below);
            }
        }
        let halves: &mut [&mut [Head]; 2] = &mut heads.split_at_mut(cut).into();
        exec.for_each_mut(halves, &|_, half| {
            self.split(half, exec.at_most(exec.threads().div_ceil(2)))
        })
    }
}
