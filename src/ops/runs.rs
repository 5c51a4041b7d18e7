//! The runs of entries that agree in their leading levels: the rows of a doubly compressed matrix.

use std::array::from_fn;
use std::ops::Range;

use quesadilla_engine::Selection;
use quesadilla_engine::plan::order;
use quesadilla_engine::tuning;
use quesadilla_formats::by_width;
use quesadilla_formats::layouts::{LayoutKind, Outline, Pattern, pos};
use quesadilla_formats::runtime::{Array, ArrayRef, Exec, Fallible, Stock, marks};

use super::operand::Computed;
use super::tuning::{LONG_RUN, RUNS_ABREAST};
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

    /// How many of the runs after `run` and before `end` are as long as it is, without a break.
    #[inline]
    pub(super) fn as_long(&self, run: usize, end: usize) -> usize {
        let len = self.entries(run).len();
        by_width!(self.pos.element(), W => {
            let later = self.pos.words::<W>()[run + 1..=end].windows(2);
            later.take_while(|ends| (ends[1] - ends[0]) as usize == len).count()
        })
    }

    /// The heads, each with the `values` of its run folded: the `first` of them, and then each `next`.
    pub(super) fn folded<T: Value, U: Value>(
        self,
        values: &[T],
        first: impl Fn(T) -> U + Sync,
        next: impl Fn(U, T) -> U + Sync,
    ) -> Fallible<Computed<U>> {
        let are_long = values.len() / LONG_RUN >= self.heads.outline().entries;
        let fold = |so_far: U, rest: &[T]| rest.iter().copied().fold(so_far, &next);
        let folded = self.exec.collect_parts(&self.counts, |thread, out| {
            let mut share = self.share(thread);
            while are_long && share.len() >= RUNS_ABREAST {
                let runs: [_; RUNS_ABREAST] = from_fn(|at| &values[self.entries(share.start + at)]);
                let shortest = runs.iter().fold(usize::MAX, |least, run| least.min(run.len()));
                let fronts = runs.map(|run| &run[..shortest]);
                let mut so_far = runs.map(|run| first(run[0]));
                for at in 1..shortest {
                    for (so_far, front) in so_far.iter_mut().zip(fronts) {
                        *so_far = next(*so_far, front[at]);
                    }
                }
                out.extend(
                    so_far.iter().zip(runs).map(|(&so_far, run)| fold(so_far, &run[shortest..])),
                );
                share.start += RUNS_ABREAST;
            }
            let runs = share.map(|run| &values[self.entries(run)]);
            out.extend(runs.map(|run| fold(first(run[0]), &run[1..])));
            Ok(())
        })?;
        Ok((self.heads, folded))
    }
}
