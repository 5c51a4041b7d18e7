//! The one pipeline: a stream of entries in, any layout out.

use quesadilla_formats::IndexType;
use quesadilla_formats::layouts::{AnyTensor, Axes, Outline, Pattern};
use quesadilla_formats::runtime::{ArrayRef, Stock};
use quesadilla_formats::stream::{Columns, Payload, Unpack, Valued};

use crate::error::Error;
use crate::memory::Memory;
use crate::plan::{Explanation, Plan, Unsorted, order};
use crate::sort::{self, Job};
use crate::target::Target;
use crate::tuning::Tuning;

/// The entries of a tensor, from any source.
#[derive(Clone, Copy)]
pub struct Stream<'a> {
    /// What yields them.
    pub source: &'a dyn Unpack,
    /// Their values, in place of those of `source`.
    pub values: Option<ArrayRef<'a>>,
    /// Their shape and order. Each coordinate lies in the extent of its level.
    pub axes: &'a Axes,
    /// A type that is as wide as the source's columns, and holds the sizes.
    pub index: &'static IndexType,
    /// How far they are in order.
    pub sorted: Sorted,
    /// The pattern whose coordinates `source` streams, if it is a whole one, and valid.
    pub pattern: Option<&'a Pattern<'a>>,
}

/// How far a stream is in its own order.
#[derive(Clone, Copy, PartialEq)]
pub enum Sorted {
    /// The entries ascend.
    Wholly,
    /// They would after a stable sort by the levels from the first number up to the second, within
    /// runs of the levels above.
    ButFor(usize, usize),
    /// They ascended before some steps were taken.
    Adapted {
        /// The levels that were renumbered out of order.
        scrambled: Columns,
        /// Whether each entry was followed by its mirror image. They then ascend only among those
        /// of one row, or of one column.
        mirrored: bool,
    },
    /// Nothing is known.
    Not,
}

impl<'a> Stream<'a> {
    /// The entries of a valid `pattern`, with these `values`.
    pub fn of(pattern: &'a Pattern<'a>, values: ArrayRef<'a>) -> Self {
        let whole = Self::ascending(pattern, pattern.outline());
        Self { values: Some(values), pattern: Some(pattern), ..whole }
    }

    /// The ascending entries of a `source`, which has the axes and index type of this `outline`.
    pub fn ascending(source: &'a dyn Unpack, outline: &'a Outline) -> Self {
        let Outline { axes, index, .. } = outline;
        Self { source, values: None, axes, index, sorted: Sorted::Wholly, pattern: None }
    }

    /// The same entries, which are only so far `sorted`.
    pub fn only(self, sorted: Sorted) -> Self {
        Self { sorted, pattern: None, ..self }
    }

    /// Sorts the entries into the `target`. Duplicates stay, in the order of the stream, for the
    /// caller to merge.
    pub fn collect(
        self,
        target: Target<'_>,
        mut memory: Memory<'_>,
    ) -> Result<AnyTensor<'static>, Error> {
        let (levels, outline) = self.resolve(target)?;
        let stock = &mut memory.stock(&outline)?;
        let valued = self.valued();
        let tuning = Tuning::get();
        Ok(sort::run(self.job(valued.as_ref(), &levels, outline, &tuning), target.strategy, stock)?)
    }

    /// [`Stream::collect`], in arrays from `stock` where it can, and under these thresholds.
    pub fn collect_with(
        self,
        target: Target<'_>,
        stock: &mut Stock,
        tuning: &Tuning,
    ) -> Result<AnyTensor<'static>, Error> {
        let (levels, outline) = self.resolve(target)?;
        let valued = self.valued();
        Ok(sort::run(self.job(valued.as_ref(), &levels, outline, tuning), target.strategy, stock)?)
    }

    /// What [`Stream::collect`] would do.
    pub fn explain(self, target: Target<'_>) -> Result<Explanation, Error> {
        let (levels, outline) = self.resolve(target)?;
        let plan = Plan::new(self.axes.order(), order::picked(self.axes.order(), &levels))?;
        let valued = self.valued();
        let tuning = Tuning::get();
        let job = self.job(valued.as_ref(), &levels, outline, &tuning);
        Ok(sort::explain(job, target.strategy, &plan)?)
    }

    /// The stream's level for each level of the `target`, and the target's outline.
    pub(crate) fn resolve(self, target: Target<'_>) -> Result<(Vec<usize>, Outline), Error> {
        let (levels, axes) = target.resolve(self.axes)?;
        let entries = self.source.entries();
        Ok((levels, Outline { kind: target.kind, index: self.index, axes, entries }))
    }

    fn valued(self) -> Option<Valued<'a>> {
        self.values.map(|values| Valued::new(self.source, Payload::Values(values)))
    }

    fn job(
        self,
        valued: Option<&'a Valued<'a>>,
        levels: &'a [usize],
        target: Outline,
        tuning: &'a Tuning,
    ) -> Job<'a> {
        Job {
            source: valued.map_or(self.source, |valued| valued),
            pattern: self.pattern,
            levels,
            unsorted: self.unsorted(levels, &target.axes),
            exec: tuning.exec(target.entries),
            target,
            tuning,
        }
    }

    /// Which levels of a result with these `axes` need a pass, if they are the stream's `levels`.
    fn unsorted(self, levels: &[usize], axes: &Axes) -> Unsorted {
        let rank = levels.len();
        let varies = |level: usize| axes.extent(level).len() > 1;
        match self.sorted {
            Sorted::Wholly => Unsorted::of(levels, &varies),
            Sorted::ButFor(start, end) if levels.is_sorted() => {
                Unsorted::all(rank, &|level| (start..end).contains(&level) && varies(level))
            }
            Sorted::Adapted { scrambled, mirrored } => {
                let overtaking = Unsorted::of(levels, &varies).span();
                let moves = |level| {
                    overtaking.contains(&level)
                        || scrambled.has(levels[level])
                        || mirrored && level == 0
                };
                Unsorted::all(rank, &|level| moves(level) && varies(level))
            }
            _ => Unsorted::all(rank, &varies),
        }
    }
}
