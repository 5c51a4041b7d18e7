//! CSF to CSF, sorting only the band of levels that move.
//!
//! Levels on top that stay are copied, still packed. If levels at the bottom stay, the nodes above
//! them are sorted in place of the entries, and their subtrees follow whole. Both ideas are from
//! section 7.3 of Suzanne A. Mueller's thesis, "Sparse Tensor Transpositions in the Tensor Algebra
//! Compiler".

use std::ops::Range;

use quesadilla_formats::Defect;
use quesadilla_formats::layouts::{AnyTensor, LayoutKind, Outline, Pattern};
use quesadilla_formats::runtime::{ArrayRef, Stock};
use quesadilla_formats::stream::{Payload, Unpack, VALUES, Valued};

use super::job::Job;
use crate::plan::{Strategy, Unsorted};

/// The levels of a tree that are worth sorting.
pub(super) struct Band<'a> {
    tree: &'a Pattern<'a>,
    values: ArrayRef<'a>,
    pub levels: Range<usize>,
    /// Whether its first level stays, and stands for all those above.
    has_resting_top: bool,
}

/// A band as a tree of its own, whose entries are the nodes of its last level.
pub(super) struct Narrowed<'a> {
    tree: Pattern<'a>,
    /// The band's level for each of the target's.
    levels: Vec<usize>,
    payload: Payload<'a>,
}

/// Runs a job as it is.
type RunWhole<'s> = dyn FnMut(Job<'_>, &mut Stock) -> Result<AnyTensor<'static>, Defect> + 's;

impl<'a> Band<'a> {
    /// The band of `job`, if that takes a tree to a tree and some levels can stay.
    pub(super) fn of(job: &Job<'a>, strategy: Strategy) -> Option<Self> {
        let is_tree = |outline: &Outline| outline.kind == LayoutKind::Csf;
        let tree = job.pattern.filter(|tree| {
            is_tree(&job.target) && is_tree(tree.outline()) && strategy == Strategy::Auto
        })?;
        let rank = job.levels.len();
        let moves = |&level: &usize| job.levels[level] != level;
        let first = (0..rank).find(moves)?;
        let last = (0..rank).rfind(moves)?;
        let roots = tree.arrays()[rank + last].len();
        let has_subtrees = roots.saturating_mul(job.tuning.subtree) <= tree.entries();
        let levels = first.saturating_sub(1)..if has_subtrees { last + 1 } else { rank };
        let has_resting_top = first > 0;
        let values = job.source.stored(VALUES)?;
        (has_resting_top || levels.end < rank).then_some(Self {
            tree,
            values,
            levels,
            has_resting_top,
        })
    }

    fn has_subtrees(&self) -> bool {
        self.levels.end < self.tree.rank()
    }

    pub(super) fn narrow(&self, job: &Job<'_>) -> Narrowed<'a> {
        let tree = self.tree.band(self.levels.clone(), self.has_resting_top);
        let levels = job.levels[self.levels.clone()].iter().map(|level| level - self.levels.start);
        let payload = if self.has_subtrees() {
            Payload::Positions { first: 0, element: job.target.index.element }
        } else {
            Payload::Values(self.values)
        };
        Narrowed { tree, levels: levels.collect(), payload }
    }

    /// The result of the whole `job`, of which `sort` does only the band.
    pub(super) fn run(
        &self,
        job: &Job<'_>,
        stock: &mut Stock,
        sort: &mut RunWhole<'_>,
    ) -> Result<AnyTensor<'static>, Defect> {
        let narrowed = self.narrow(job);
        let sorted = sort(narrowed.job(job, &narrowed.source()), stock)?;
        let levels = self.levels.clone();
        Ok(self.tree.graft(sorted, levels, job.target.clone(), self.values, job.exec, stock)?)
    }
}

impl Narrowed<'_> {
    pub(super) fn source(&self) -> Valued<'_> {
        Valued::new(&self.tree, self.payload)
    }

    /// The part of the `whole` job that sorts this band, whose `source` is given.
    pub(super) fn job<'j>(&'j self, whole: &Job<'j>, source: &'j dyn Unpack) -> Job<'j> {
        let axes = self.tree.axes().rearranged(&self.levels, self.tree.axes().order());
        Job {
            source,
            pattern: Some(&self.tree),
            levels: &self.levels,
            unsorted: Unsorted::of(&self.levels, &|level| axes.extent(level).len() > 1),
            target: Outline { axes, ..*self.tree.outline() },
            exec: whole.tuning.exec(self.tree.entries()),
            tuning: whole.tuning,
        }
    }
}
