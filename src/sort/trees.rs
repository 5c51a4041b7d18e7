//! CSF to CSF, sorting only the levels that move.
//!
//! Levels on top that stay are copied, still packed. If levels at the bottom stay, the nodes above
//! them are sorted in place of the entries, and their subtrees follow whole. Both ideas are from
//! section 7.3 of Suzanne A. Mueller's thesis, "Sparse Tensor Transpositions in the Tensor Algebra
//! Compiler".

use std::ops::Range;

use quesadilla_formats::memory::Parts;
use quesadilla_formats::{CsfLayout, Defect, Index};

use super::Job;
use crate::Value;
use crate::plan::{Strategy, Unsorted};

/// The source's nodes at the `sorted` levels, as a job of their own.
pub(crate) struct Middle<'a, I> {
    job: &'a Job<'a, I>,
    tree: &'a CsfLayout<I>,
    /// If it starts below level 0, its first level stands for all those above.
    pub sorted: Range<usize>,
}

impl<'a, I: Index> Middle<'a, I> {
    /// The levels of `tree`, the source of `job`, that are worth sorting, unless that is all of them.
    pub(crate) fn of(job: &'a Job<'a, I>, tree: &'a CsfLayout<I>) -> Option<Self> {
        let (rank, (_, crd)) = (job.levels.len(), tree.parts());
        let moves = |&level: &usize| job.levels[level] != level;
        let (first, last) = ((0..rank).find(moves)?, (0..rank).rfind(moves)?);
        let subtrees = crd[last].len().saturating_mul(job.tuning.subtree) <= job.source.entries();
        let sorted = first.saturating_sub(1)..if subtrees { last + 1 } else { rank };
        (sorted.len() < rank).then_some(Self { job, tree, sorted })
    }

    /// Lends `work` the job of sorting these levels.
    pub(crate) fn with_job<R>(&self, work: impl FnOnce(&Job<'_, I>) -> R) -> R {
        let (Range { start, end }, tuning) = (self.sorted.clone(), self.job.tuning);
        let levels: Vec<_> =
            self.job.levels[start..end].iter().map(|level| level - start).collect();
        let (mut lens, (_, crd)) = (self.job.lens[start..end].to_vec(), self.tree.parts());
        if start > 0 {
            lens[0] = crd[start].len();
        }
        let unsorted = Unsorted::of(&levels, |level| lens[level] > 1);
        let (source, exec) = (&self.tree.view(start..end), tuning.exec(crd[end - 1].len()));
        work(&Job { source, levels: &levels, lens: &lens, unsorted, exec, tuning })
    }

    /// What [`Job::run`] gives for the whole job.
    ///
    /// # Safety
    /// The whole job is valid, and has a value for each entry.
    pub(crate) unsafe fn run<T: Value>(
        &self,
        values: &[T],
    ) -> Result<(CsfLayout<I>, Vec<T>), Defect> {
        let (tree, exec, Range { start, end }) = (self.tree, self.job.exec, self.sorted.clone());
        // SAFETY: the nodes of a level are distinct and ascend, so their job is valid too. It keeps
        // each of them, and each node of its top level, which rests.
        self.with_job(|job| unsafe {
            let crowned = |middle: CsfLayout<I>| {
                if start > 0 { middle.under(tree, start + 1, exec) } else { middle }
            };
            if end == self.job.levels.len() {
                let (middle, values) = job.run(values, Strategy::Auto)?;
                return Ok((crowned(middle), values));
            }
            let numbers = Parts::by_shares(job.exec, job.source.entries(), |share, numbers| {
                numbers.extend(share.map(I::of_usize));
            });
            let (middle, roots) = job.run(&numbers, Strategy::Auto)?;
            Ok(crowned(middle).above(tree, roots, values, exec))
        })
    }
}
