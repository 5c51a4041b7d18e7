//! The lanes of a compressed pattern, as slices.

use std::ops::Range;

use quesadilla_formats::Index;
use quesadilla_formats::layouts::Pattern;
use quesadilla_formats::runtime::Exec;

/// A list of indices for each element, or for each node.
#[derive(Clone, Copy)]
pub(super) struct Lists<'a, W> {
    pos: &'a [W],
    crd: &'a [W],
}

impl<'a, W: Index> Lists<'a, W> {
    pub(super) fn new(pattern: &'a Pattern<'_>) -> Self {
        Self { pos: pattern.arrays()[0].words(), crd: pattern.arrays()[1].words() }
    }

    /// Where the list with this `number` starts among all the indices.
    #[inline(always)]
    pub(super) fn start(self, number: usize) -> usize {
        self.pos[number].as_usize()
    }

    #[inline(always)]
    pub(super) fn get(self, number: usize) -> &'a [W] {
        &self.crd[self.start(number)..self.start(number + 1)]
    }

    /// The lists that fall to `thread`, when each thread has about as many indices.
    pub(super) fn share(self, exec: Exec, thread: usize) -> Range<usize> {
        let starts = &self.pos[..self.pos.len() - 1];
        let before = |index: usize| starts.partition_point(|start| start.as_usize() < index);
        let indices = exec.share(self.crd.len(), thread);
        let is_last = thread + 1 == exec.threads();
        before(indices.start)..if is_last { starts.len() } else { before(indices.end) }
    }
}
