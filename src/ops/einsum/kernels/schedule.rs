//! Cuts the rows of a result into tasks that fit the cache.

use std::ops::Range;

use quesadilla_engine::tuning::Tuning;
use quesadilla_formats::runtime::{Fallible, memory};

use crate::ops::einsum::matching::products::Matches;
use crate::ops::runs::Runs;
use crate::ops::tuning::{GUESS_MARGIN, TASKS_PER_BUCKET};

/// Its counts saturate, so that an overflow fails to allocate.
#[derive(Default)]
pub(super) struct Schedule {
    /// The rows of each task.
    pub tasks: Vec<Range<usize>>,
    pub products: usize,
    /// Bounds on the entries of the result.
    pub least: usize,
    pub most: usize,
}

impl Schedule {
    /// For these `rows` of the streamed operand, and a table of this `width`.
    #[inline]
    pub(super) fn new(
        matches: Matches<'_>,
        rows: &Runs,
        width: usize,
        tuning: &Tuning,
    ) -> Fallible<Self> {
        let parts = rows.exec.map(rows.exec.threads(), &|thread| {
            let share = rows.share(thread);
            let mut part = Self::default();
            let mut start = share.start;
            let mut work = 0;
            let size = tuning.bucket.div_ceil(TASKS_PER_BUCKET);
            for row in share.clone() {
                let mut products = 0;
                let mut longest = 0;
                for len in rows.entries(row).map(|entry| matches.of(entry).len()) {
                    products += len;
                    longest = longest.max(len);
                }
                part.count(products, longest, products.min(width));
                work += rows.entries(row).len() + products;
                if work >= size || row + 1 == share.end {
                    memory::push(&mut part.tasks, start..row + 1)?;
                    start = row + 1;
                    work = 0;
                }
            }
            Ok(part)
        })?;
        let mut all = Self::default();
        for mut part in parts {
            all.count(part.products, part.least, part.most);
            memory::reserve(&mut all.tasks, part.tasks.len())?;
            all.tasks.append(&mut part.tasks);
        }
        Ok(all)
    }

    /// A generous guess at the entries of the result, given the sums for each product in a trial.
    #[inline]
    pub(super) fn guess(&self, density: f64) -> usize {
        let likely = (self.products as f64 * density) as usize;
        likely.saturating_add(likely / GUESS_MARGIN).clamp(self.least, self.most)
    }

    #[inline]
    fn count(&mut self, products: usize, least: usize, most: usize) {
        self.products = self.products.saturating_add(products);
        self.least = self.least.saturating_add(least);
        self.most = self.most.saturating_add(most);
    }
}
