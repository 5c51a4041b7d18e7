//! The in-cache sort, lent to callers that have plain integers in consecutive runs.

use quesadilla_formats::memory::Ahead;

use super::counting::Item;
use super::keys::width;
use super::local::LocalSort;
use crate::tuning::Tuning;

/// One thread's working arrays.
pub(crate) struct RunSorter {
    positions: LocalSort<usize>,
    order: Vec<usize>,
    bits: u32,
    local: usize,
}

impl RunSorter {
    /// A sorter for numbers below `end`.
    pub(crate) fn new(end: u64, tuning: &Tuning) -> Self {
        let bits = width(end.saturating_sub(1)).max(1);
        Self { positions: LocalSort::new(tuning), order: Vec::new(), bits, local: tuning.local }
    }

    /// Sorts each run of `numbers` stably, given where each `ends`, and returns where every number
    /// came from.
    pub(crate) fn sort(&mut self, numbers: &mut [u64], ends: &[usize]) -> &[usize] {
        let runs = std::iter::once(&0).chain(ends).zip(ends).map(|(&start, &end)| start..end);
        let (runs, shift) = (runs.filter(|run| !run.is_empty()), u64::BITS - self.bits);
        let run_bits = width(runs.clone().count().saturating_sub(1) as u64);
        let counting = numbers.len() <= self.local && run_bits <= shift;
        let (items, run_bits) = (&mut self.positions.items, if counting { run_bits } else { 0 });
        items.clear();
        for (run, number) in runs.zip(0u64..) {
            let top = number.unbounded_shl(u64::BITS - run_bits);
            let item =
                |(&n, payload): (&u64, usize)| Item { key: top | n << (shift - run_bits), payload };
            items.extend(numbers[run.clone()].iter().zip(run.clone()).map(item));
            if !counting {
                items[run].sort_by_key(|item| item.key);
            }
        }
        let items = match counting {
            true => self.positions.sort(run_bits, run_bits + self.bits, &mut Ahead::default()),
            false => items,
        };
        numbers.iter_mut().zip(&*items).for_each(|(n, item)| *n = item.key << run_bits >> shift);
        self.order.clear();
        self.order.extend(items.iter().map(|item| item.payload));
        &self.order
    }
}
