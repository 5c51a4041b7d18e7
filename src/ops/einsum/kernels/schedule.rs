//! Cuts the rows of a result into tasks that fit the cache.

use std::ops::Range;

use quesadilla_engine::tuning::Tuning;
use quesadilla_formats::runtime::{Fallible, memory};

use crate::ops::einsum::matching::products::Matches;
use crate::ops::runs::Runs;
use crate::ops::tuning::{GUESS_MARGIN, TASKS_PER_BUCKET};

#[derive(Default)]
pub(super) struct Schedule {
    /// The rows of each task.
    pub tasks: Vec<Range<usize>>,
    pub counts: Counts,
}

/// The size of some rows. The counts saturate, so that an overflow fails to allocate.
#[derive(Clone, Copy, Default)]
pub(super) struct Counts {
    pub products: usize,
    /// Bounds on their entries.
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
            let mut tasks = Vec::new();
            let mut start = share.start;
            let mut work = 0;
            let size = tuning.bucket.div_ceil(TASKS_PER_BUCKET);
            let mut counts = Counts::default();
            let mut first = rows.pos.as_ref().index(share.start);
            for row in share.clone() {
                let end = rows.pos.as_ref().index(row + 1);
                let mut products = 0;
                let mut longest = 0;
                for len in (first..end).map(|entry| matches.of(entry).len()) {
                    products += len;
                    longest = longest.max(len);
                }
                counts.add(Counts { products, least: longest, most: products.min(width) });
                work += end - first + products;
                first = end;
                if work >= size || row + 1 == share.end {
                    memory::push(&mut tasks, start..row + 1)?;
                    start = row + 1;
                    work = 0;
                }
            }
            Ok(Self { tasks, counts })
        })?;
        let mut all = Self::default();
        for mut part in parts {
            all.counts.add(part.counts);
            memory::reserve(&mut all.tasks, part.tasks.len())?;
            all.tasks.append(&mut part.tasks);
        }
        Ok(all)
    }
}

impl Counts {
    /// A generous guess at the entries, given the sums for each product in a trial.
    #[inline]
    pub(super) fn guess(self, density: f64) -> usize {
        let likely = (self.products as f64 * density) as usize;
        likely.saturating_add(likely / GUESS_MARGIN).clamp(self.least, self.most)
    }

    #[inline]
    fn add(&mut self, more: Self) {
        self.products = self.products.saturating_add(more.products);
        self.least = self.least.saturating_add(more.least);
        self.most = self.most.saturating_add(more.most);
    }
}
