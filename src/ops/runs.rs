//! The runs of entries that agree in their leading levels: the rows of a doubly compressed matrix.

use std::ops::Range;

use quesadilla_engine::Selection;
use quesadilla_engine::plan::order;
use quesadilla_engine::tuning;
use quesadilla_formats::by_width;
use quesadilla_formats::layouts::{LayoutKind, Outline, Pattern, pos};
use quesadilla_formats::runtime::{Array, ArrayRef, Exec, Fallible, Stock, marks};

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
        let leading = order::identity(levels)?;
        let axes = pattern.axes().rearranged(leading, leading);
        let outline = Outline { kind: LayoutKind::Coo, axes, ..*pattern.outline() };
        if levels == 1 && pattern.outline().kind.is_compressed() {
            return Self::of_lanes(pattern.arrays()[0].as_ref(), outline);
        }
        let starts = Selection::run_starts(tuning::exec(outline.entries), pattern, levels)?;
        let pos = starts.pos(outline.index.element)?;
        let heads = starts.pack(pattern, outline, &mut Stock::default())?.pattern;
        Ok(Self { heads, pos, counts: starts.counts().to_vec(), exec: starts.exec })
    }

    /// The rows or columns of a compressed matrix that are not empty, found from its `pos` array
    /// alone. The `outline` has the axis of the heads, and the entries of the matrix.
    fn of_lanes(lanes: ArrayRef<'_>, outline: Outline) -> Result<Self, Error> {
        let count = lanes.len() - 1;
        let filled = Selection::new(tuning::exec(count), count, &|share, words| {
            by_width!(lanes.element(), W => {
                let starts = lanes.words::<W>()[share.clone()].chunks(64);
                let ends = lanes.words::<W>()[1..][share].chunks(64);
                for (word, (starts, ends)) in words.iter_mut().zip(starts.zip(ends)) {
                    *word = marks::of(starts.iter().zip(ends), |(start, end)| start != end);
                }
            });
            Ok(())
        })?;
        // The number of lanes follows the heads, and so the number of entries follows their starts.
        let mut heads = filled.pos(lanes.element())?;
        let pos = lanes.gathered(heads.as_ref(), filled.exec, &mut Stock::default())?;
        heads.shrink(filled.kept());

        let exec = tuning::exec(outline.entries);
        let mut counts = Vec::new();
        for thread in 0..exec.threads() {
            let share = exec.share(outline.entries, thread);
            counts
                .push(pos::below(pos.as_ref(), share.end) - pos::below(pos.as_ref(), share.start));
        }
        let heads = Pattern::new(Outline { entries: heads.len(), ..outline }, vec![heads])?;
        Ok(Self { heads, pos, counts, exec })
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
