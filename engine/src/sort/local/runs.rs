//! The local sort, lent to callers that have plain integers in consecutive runs.

use quesadilla_formats::runtime::{Ahead, ArrayMut, ArrayRef, Element, Fallible, Filler, memory};

use super::sorter::Sorter;
use crate::sort::key::bit_width;
use crate::tuning::Tuning;

/// One thread's working arrays.
pub struct RunSorter {
    positions: Sorter,
    order: Vec<usize>,
    bits: u32,
}

impl RunSorter {
    /// A sorter for numbers up to `max`.
    pub fn new(max: u64, tuning: &Tuning) -> Self {
        Self {
            positions: Sorter::new(Element::integer::<usize>(), tuning),
            order: Vec::new(),
            bits: bit_width(max).max(1),
        }
    }

    /// Sorts each run of `numbers` stably, given where each `ends`, and returns where every number
    /// came from.
    pub fn sort(&mut self, numbers: &mut [u64], ends: &[usize]) -> Fallible<&[usize]> {
        let order = memory::at_least(&mut self.order, numbers.len())?;
        let shift = u64::BITS - self.bits;
        Filler::from(ArrayMut::of(order)).count(0..numbers.len());
        // As many runs at a time as there are bits to number them.
        let mut first = 0;
        for ends in ends.chunks(1 << shift.min(30)) {
            let run_bits = bit_width(ends.len() as u64 - 1);
            let mut start = first;
            for (&end, run) in ends.iter().zip(0u64..) {
                let top = run.unbounded_shl(u64::BITS - run_bits);
                numbers[start..end]
                    .iter_mut()
                    .for_each(|number| *number = top | *number << (shift - run_bits));
                start = end;
            }
            let keys = &mut numbers[first..start];
            let order = &mut order[first..start];
            self.positions.set_len(keys.len())?;
            self.positions.put(0, keys, ArrayRef::of(order))?;
            self.positions.sort(run_bits, run_bits + self.bits, &mut Ahead::default())?;
            self.positions.take(0, keys, &mut ArrayMut::of(order).into())?;
            keys.iter_mut().for_each(|key| *key = *key << run_bits >> shift);
            first = start;
        }
        Ok(order)
    }
}
