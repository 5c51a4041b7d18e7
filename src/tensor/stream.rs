//! The one pipeline, as tensors see it: a stream of entries in, any format out.

use quesadilla_formats::{CsfLayout, Index, Layout, Unpack};

use super::{Tensor, natural_order};
use crate::plan::{Explanation, Plan, Strategy, Unsorted, order};
use crate::sort::{Job, Middle};
use crate::tuning::Tuning;
use crate::{Error, Value};

/// The coordinates of a tensor's entries, from any source.
#[derive(Clone, Copy)]
pub(crate) struct Stream<'a, I> {
    pub(super) source: &'a dyn Unpack<I>,
    shape: &'a [usize],
    /// The axis at each level of `source`.
    pub(super) order: &'a [usize],
    sorted: bool,
    /// The only levels that need a pass to put the stream in its own order, if they are known.
    needs: Option<Unsorted>,
    /// What `source` unpacks, if it is a whole tree.
    tree: Option<&'a CsfLayout<I>>,
}

/// What to make of a stream. Its orders are unchecked.
#[derive(Clone, Copy, Default)]
pub(crate) struct Request<'a> {
    /// The source's axis for each axis of the result, if it is a transposition.
    pub axes: Option<&'a [usize]>,
    /// The result's storage order. By default a transposition gets the natural one, and a mere
    /// conversion keeps that of the source if it can.
    pub order: Option<&'a [usize]>,
    pub strategy: Strategy,
}

impl<'a> Request<'a> {
    /// The same tensor, stored in this `order`.
    pub(crate) fn stored_in(order: &'a [usize]) -> Self {
        Self { order: Some(order), ..Self::default() }
    }
}

/// A checked [`Request`].
struct Target {
    shape: Vec<usize>,
    order: Vec<usize>,
    /// The source's level for each level of the result, and its length.
    levels: Vec<usize>,
    lens: Vec<usize>,
}

impl<'a, I: Index> Stream<'a, I> {
    /// The entries of `source`, whose level `l` is the axis `order[l]` of `shape`.
    ///
    /// # Safety
    /// `order` is a permutation, every coordinate is in bounds, the sizes pass
    /// [`check_sizes`](super::check_sizes), and if `sorted` is claimed, the entries ascend.
    pub(crate) unsafe fn new(
        source: &'a dyn Unpack<I>,
        shape: &'a [usize],
        order: &'a [usize],
        sorted: bool,
    ) -> Self {
        Self { source, shape, order, sorted, needs: None, tree: None }
    }

    /// The same stream, of which only the `levels` are out of order.
    ///
    /// # Safety
    /// A stable sort by those levels, within runs of the levels above, makes the entries ascend.
    pub(crate) unsafe fn sorted_but_for(self, levels: std::ops::Range<usize>) -> Self {
        let needs = |level| levels.contains(&level) && self.shape[self.order[level]] > 1;
        Self {
            sorted: levels.is_empty(),
            needs: Some(Unsorted::all(self.order.len(), needs)),
            ..self
        }
    }

    /// Sorts the entries into the tensor that `request` describes. Duplicates stay, in the order of
    /// the stream, for the caller to merge.
    ///
    /// # Panics
    /// Unless there is a value for each entry.
    pub(crate) fn collect<L: Layout<Index = I>, T: Value>(
        self,
        values: &[T],
        request: Request<'_>,
    ) -> Result<Tensor<L, T>, Error> {
        let (target, tuning) = (self.target::<L>(request)?, Tuning::get());
        let job = self.job(&target, &tuning);
        assert_eq!(values.len(), self.source.entries());
        // SAFETY: the stream's promises and a checked target make the job valid, and a tensor.
        unsafe {
            let (layout, values) = match (L::FROM_TREE, self.middle::<L>(&job, request)) {
                (Some(adopt), Some(middle)) => {
                    middle.run(values).map(|(tree, values)| (adopt(tree), values))?
                }
                _ => job.run(values, request.strategy)?,
            };
            Ok(Tensor::new_unchecked(target.shape, target.order, layout, values))
        }
    }

    /// What [`Stream::collect`] would do.
    pub(super) fn explain<L: Layout, T>(self, request: Request<'_>) -> Result<Explanation, Error> {
        let (target, tuning) = (self.target::<L>(request)?, Tuning::get());
        let plan = Plan::new(self.order, order::picked(self.order, &target.levels))?;
        let job = self.job(&target, &tuning);
        let explain = |job: &Job<'_, I>, levels| {
            let (problem, choice) = (job.problem::<L, T>(), job.choose::<L, T>(request.strategy));
            Explanation::new(plan, levels, request.strategy, &problem, choice, &tuning)
        };
        Ok(match self.middle::<L>(&job, request) {
            Some(middle) => middle.with_job(|job| explain(job, middle.sorted.clone())),
            None => explain(&job, 0..self.shape.len()),
        })
    }

    /// The levels to sort, if this is a tree on its way to a tree, and some can stay as they are.
    fn middle<L: Layout>(self, job: &'a Job<'a, I>, request: Request<'_>) -> Option<Middle<'a, I>> {
        let automatic = request.strategy == Strategy::Auto;
        Middle::of(job, self.tree.filter(|_| automatic && L::FROM_TREE.is_some())?)
    }

    fn target<L: Layout>(self, request: Request<'_>) -> Result<Target, Error> {
        let rank = self.shape.len();
        request.axes.into_iter().chain(request.order).try_for_each(|o| order::check(o, rank))?;
        let mut order = natural_order::<L>(rank)?;
        match request.order {
            Some(other) if L::ORDER.is_some() && other != order => {
                return Err(Error::FixedOrder { format: L::NAME, order: other.to_vec() });
            }
            Some(asked) => order.copy_from_slice(asked),
            None if L::ORDER.is_none() && request.axes.is_none() => {
                order.copy_from_slice(self.order)
            }
            None => {}
        }
        let source_axis = |axis: usize| request.axes.map_or(axis, |axes| axes[axis]);
        let shape: Vec<_> = (0..rank).map(|axis| self.shape[source_axis(axis)]).collect();
        let levels = order.iter().map(|&axis| order::level_of(self.order, source_axis(axis)));
        Ok(Target { levels: levels.collect(), lens: order::picked(&shape, &order), shape, order })
    }

    fn job(self, Target { levels, lens, .. }: &'a Target, tuning: &'a Tuning) -> Job<'a, I> {
        let varies = |level: usize| lens[level] > 1;
        let unsorted = match self.needs {
            Some(needs) if levels.is_sorted() => needs,
            _ if self.sorted => Unsorted::of(levels, varies),
            _ => Unsorted::all(lens.len(), varies),
        };
        let exec = tuning.exec(self.source.entries());
        Job { source: self.source, levels, lens, unsorted, exec, tuning }
    }
}

impl<L: Layout, T> Tensor<L, T> {
    /// Lends `work` the stream of this tensor's entries.
    pub(crate) fn with_stream<R>(&self, work: impl FnOnce(Stream<'_, L::Index>) -> R) -> R {
        let source = self.unpacker();
        // SAFETY: the invariants of a tensor.
        let stream = unsafe { Stream::new(&source, &self.shape, &self.order, true) };
        work(Stream { tree: self.layout.as_tree(), ..stream })
    }
}
