//! The Quesadilla planner, from "Sparse Tensor Transpositions" by Suzanne Mueller, Peter Ahrens,
//! Stephen Chou, Fredrik Kjolstad and Saman Amarasinghe.

use std::fmt;
use std::ops::Range;

use super::order;
use crate::error::Error;

/// The fewest stable sorting passes that take entries from one storage order to another.
///
/// An axis needs a pass only if it overtakes an axis that was ahead of it. Among the shortest
/// plans, this one has the fewest bucketed passes.
///
/// ```
/// # use quesadilla_engine::{Error, plan::Plan};
/// let plan = Plan::new([0, 1, 2, 3], [1, 0, 3, 2])?;
/// assert_eq!(plan.passes().len(), 2);
/// assert_eq!(
///     plan.to_string(),
///     "[0, 1, 2, 3] -> [1, 0, 3, 2]: 2 passes\n  \
///      1. sort by axis 1\n  \
///      2. sort by axis 3 within buckets of axes [1, 0]",
/// );
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Plan {
    source: Vec<usize>,
    target: Vec<usize>,
    passes: Vec<Pass>,
}

/// One stable sort by one axis, in a [`Plan`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Pass {
    axis: usize,
    within: Vec<usize>,
}

impl Plan {
    /// Plans the way from the storage order `source` to `target`, in O(rank²).
    ///
    /// # Errors
    /// If they are not permutations of the same axes.
    pub fn new(source: impl AsRef<[usize]>, target: impl AsRef<[usize]>) -> Result<Self, Error> {
        let source = source.as_ref();
        let target = target.as_ref();
        order::check(source, source.len())?;
        order::check(target, source.len())?;
        let levels = order::picked(&order::inverse(source), target);
        let passes = Unsorted::of(&levels, &|_| true).passes();
        let passes = passes
            .map(|(level, within)| Pass { axis: target[level], within: target[..within].to_vec() });
        Ok(Self { source: source.to_vec(), target: target.to_vec(), passes: passes.collect() })
    }

    /// The storage order that the plan starts from.
    pub fn source(&self) -> &[usize] {
        &self.source
    }

    /// The storage order that the plan ends in.
    pub fn target(&self) -> &[usize] {
        &self.target
    }

    /// The passes, first to last.
    pub fn passes(&self) -> &[Pass] {
        &self.passes
    }
}

impl Pass {
    /// The axis to sort by.
    pub fn axis(&self) -> usize {
        self.axis
    }

    /// The leading axes that are in place already. Entries move only among those that agree on
    /// them. The pass is *bucketed* if there are any.
    pub fn within(&self) -> &[usize] {
        &self.within
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} -> {:?}: ", self.source, self.target)?;
        match self.passes.len() {
            0 => write!(f, "no passes")?,
            1 => write!(f, "1 pass")?,
            passes => write!(f, "{passes} passes")?,
        }
        (1..).zip(&self.passes).try_for_each(|(number, pass)| write!(f, "\n  {number}. {pass}"))
    }
}

impl fmt::Display for Pass {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "sort by axis {}", self.axis)?;
        match self.within[..] {
            [] => Ok(()),
            [axis] => write!(f, " within buckets of axis {axis}"),
            _ => write!(f, " within buckets of axes {:?}", self.within),
        }
    }
}

/// The set of target levels that need a pass. Bit `l` stands for level `l`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Unsorted(u64);

impl Unsorted {
    /// The levels that overtake another, when target level `l` is source level `levels[l]`.
    /// A level that does not `vary` has a single coordinate, and is in order anywhere.
    pub fn of(levels: &[usize], varies: &dyn Fn(usize) -> bool) -> Self {
        let mut set = 0;
        let mut foremost_behind = usize::MAX;
        for level in (0..levels.len()).rev().filter(|&level| varies(level)) {
            set |= u64::from(levels[level] > foremost_behind) << level;
            foremost_behind = foremost_behind.min(levels[level]);
        }
        Self(set)
    }

    /// Every level that varies, for entries that come in no order.
    pub(crate) fn all(rank: usize, varies: &dyn Fn(usize) -> bool) -> Self {
        Self((0..rank).fold(0, |set, level| set | u64::from(varies(level)) << level))
    }

    /// From the first of the levels to the last. Those above are in place, and a stable sort by
    /// these leaves those below in order.
    pub fn span(self) -> Range<usize> {
        let end = (u64::BITS - self.0.leading_zeros()) as usize;
        end.min(self.0.trailing_zeros() as usize)..end
    }

    /// Those among the first `levels`.
    pub(crate) fn top(self, levels: usize) -> Self {
        Self(if levels < 64 { self.0 & ((1 << levels) - 1) } else { self.0 })
    }

    /// The level of each pass, and how many leading levels bucket it. Each run of adjacent levels
    /// is sorted from its last to its first, within the levels above the run.
    pub fn passes(self) -> impl Iterator<Item = (usize, usize)> {
        let has = move |level: usize| level < 64 && self.0 >> level & 1 == 1;
        let starts =
            self.span().filter(move |&level| has(level) && (level == 0 || !has(level - 1)));
        starts.flat_map(move |start| {
            let run = start..start + (self.0 >> start).trailing_ones() as usize;
            run.rev().map(move |level| (level, start))
        })
    }
}
