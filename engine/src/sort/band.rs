//! CSF to CSF, sorting only the band of levels that move.
//!
//! Levels on top that stay are copied, still packed. If levels at the bottom stay, the nodes above
//! them are sorted in place of the entries, and their subtrees follow whole. Both ideas are from
//! section 7.3 of Suzanne A. Mueller's thesis, "Sparse Tensor Transpositions in the Tensor Algebra
//! Compiler".

use std::ops::Range;

use quesadilla_formats::Defect;
use quesadilla_formats::layouts::{AnyTensor, LayoutKind, Outline, Pattern};
use quesadilla_formats::runtime::{ArrayRef, Fallible, Stock};
use quesadilla_formats::stream::{Payload, Unpack, VALUES, Valued};

use super::job::Job;
use crate::plan::{Strategy, Unsorted};

/// The levels of a tree that are worth sorting.
pub(super) struct Band<'a> {
    tree: &'a Pattern<'a>,
    values: ArrayRef<'a>,
    /// If it starts below level 0, its first level stands for all those above.
    pub levels: Range<usize>,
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
        let (rank, moves) = (job.levels.len(), |&level: &usize| job.levels[level] != level);
        let (first, last) = ((0..rank).find(moves)?, (0..rank).rfind(moves)?);
        let subtrees =
            tree.arrays()[rank + last].len().saturating_mul(job.tuning.subtree) <= tree.entries();
        let levels = first.saturating_sub(1)..if subtrees { last + 1 } else { rank };
        (levels.len() < rank).then_some(Self { tree, values: job.source.stored(VALUES)?, levels })
    }

    fn has_subtrees(&self) -> bool {
        self.levels.end < self.tree.rank()
    }

    pub(super) fn narrow(&self, job: &Job<'_>) -> Fallible<Narrowed<'a>> {
        let positions = Payload::Positions { first: 0, element: job.target.index.element };
        Ok(Narrowed {
            tree: self.tree.band(self.levels.clone(), job.exec)?,
            levels: job.levels[self.levels.clone()]
                .iter()
                .map(|level| level - self.levels.start)
                .collect(),
            payload: if self.has_subtrees() { positions } else { Payload::Values(self.values) },
        })
    }

    /// The result of the whole `job`, of which `sort` does only the band.
    pub(super) fn run(
        &self,
        job: &Job<'_>,
        stock: &mut Stock,
        sort: &mut RunWhole<'_>,
    ) -> Result<AnyTensor<'static>, Defect> {
        let narrowed = self.narrow(job)?;
        let sorted = sort(narrowed.job(job, &narrowed.source()), stock)?;
        let whole = (job.target.clone(), self.has_subtrees().then_some(self.values));
        Ok(self.tree.graft((sorted, self.levels.clone()), whole, job.exec, stock)?)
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
