//! The runs of entries that agree in their leading levels: the rows of a doubly compressed matrix.

use std::ops::Range;

use quesadilla_engine::Selection;
use quesadilla_engine::plan::order;
use quesadilla_engine::tuning;
use quesadilla_formats::layouts::{LayoutKind, Outline, Pattern, pos};
use quesadilla_formats::runtime::{Array, Exec, Fallible, Stock};

use super::operand::Computed;
use crate::error::Error;
use crate::tensor::Value;

pub(super) struct Runs {
    /// A `Coo` with an entry for each run. Its axes are its levels.
    pub heads: Pattern<'static>,
    /// Where each run starts, and then the number of entries.
    pub pos: Array<'static>,
    /// How many runs start in each thread's share of the entries.
    counts: Vec<usize>,
    pub exec: Exec,
}

impl Runs {
    /// Those of so many `levels` of a `pattern` whose entries do not descend.
    pub(super) fn new(pattern: &Pattern<'_>, levels: usize) -> Result<Self, Error> {
        let (&Outline { index, entries, .. }, leading) =
            (pattern.outline(), order::identity(levels)?);
        let starts = Selection::run_starts(tuning::exec(entries), pattern, levels)?;
        let axes = pattern.axes().rearranged(leading, leading);
        let outline = Outline { kind: LayoutKind::Coo, index, axes, entries };
        let heads = starts.pack(pattern, outline, &mut Stock::default())?.pattern;
        let (pos, counts) = (starts.pos(index.element)?, starts.counts().to_vec());
        Ok(Self { heads, pos, counts, exec: starts.exec })
    }

    /// The runs that fall to `thread`.
    pub(super) fn share(&self, thread: usize) -> Range<usize> {
        let start = self.counts[..thread].iter().sum();
        start..start + self.counts[thread]
    }

    #[inline]
    pub(super) fn entries(&self, run: usize) -> Range<usize> {
        pos::children(self.pos.as_ref(), run)
    }

    /// The heads, each with `fold` of the `values` of its run.
    pub(super) fn folded<T: Value, U: Value>(
        self,
        values: &[T],
        fold: impl Fn(&[T]) -> U + Sync,
    ) -> Fallible<Computed<U>> {
        let folded = self.exec.collect_parts(&self.counts, |thread, out| {
            out.extend(self.share(thread).map(|run| fold(&values[self.entries(run)])));
            Ok(())
        })?;
        Ok((self.heads, folded))
    }
}
