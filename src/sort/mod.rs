//! The passes. They see columns of integers, never a format.
//!
//! Every pass is stable, so the result is the same by any route and at any thread count.

mod buckets;
mod codec;
mod counting;
mod direct;
pub(crate) mod histogram;
mod keys;
mod local;
mod parking;
mod piece;
mod pipeline;
mod published;
mod records;
mod runs;
mod scatter;
mod segments;
mod splitters;
mod trees;

use quesadilla_formats::{Defect, Exec, Index, Layout, Pack, Unpack, memory, repack};

use self::codec::Codec;
use self::direct::Direct;
use self::pipeline::Pipeline;
pub(crate) use self::runs::RunSorter;
pub(crate) use self::splitters::mix;
pub(crate) use self::trees::Middle;
use crate::Value;
use crate::plan::{Choice, Problem, Route, Strategy, Unsorted};
use crate::tuning::Tuning;

/// Entries to be put in order.
///
/// A job is *valid* if `levels` is a permutation, `lens` bounds the coordinates, the lengths and
/// the entry count fit `I`, and a stable sort by the span of `unsorted` does order the entries.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a, I> {
    pub source: &'a dyn Unpack<I>,
    /// The level of the source that each target level comes from.
    pub levels: &'a [usize],
    /// The length of each target level.
    pub lens: &'a [usize],
    pub unsorted: Unsorted,
    pub exec: Exec,
    pub tuning: &'a Tuning,
}

impl<I: Index> Job<'_, I> {
    /// The sizes that decide the route to a layout `L` with values `T`.
    pub(crate) fn problem<L: Layout, T>(&self) -> Problem<'_> {
        Problem {
            entries: self.source.entries(),
            threads: self.exec.threads,
            lens: self.lens,
            unsorted: self.unsorted,
            entry_bytes: self.lens.len() * size_of::<I>() + size_of::<T>(),
            columnar: L::COLUMNAR,
        }
    }

    /// The route that [`Job::run`] would take.
    pub(crate) fn choose<L: Layout, T>(&self, strategy: Strategy) -> Choice {
        let problem = self.problem::<L, T>();
        problem.choose(strategy, self.tuning, &Direct::new(self, &problem))
    }

    /// Sorts the entries, with their `values`, into a new layout. Duplicates stay, in input order.
    ///
    /// # Safety
    /// The job is valid.
    pub(crate) unsafe fn run<L: Layout<Index = I>, T: Value>(
        &self,
        values: &[T],
        strategy: Strategy,
    ) -> Result<(L, Vec<T>), Defect> {
        assert_eq!(values.len(), self.source.entries());
        let (problem, exec) = (self.problem::<L, T>(), self.exec);
        let direct = Direct::new(self, &problem);
        let route = problem.choose(strategy, self.tuning, &direct).route;
        // SAFETY: the job is valid, and each route keeps every entry and ends in ascending order.
        unsafe {
            if route == Route::Repack && self.levels.is_sorted() {
                return Ok((repack(self.source, self.lens, exec)?, memory::copied(exec, values)));
            }
            if let Route::Direct(reach) = route {
                let (grouped, values) = direct.run(values, reach);
                return Ok((L::from_grouped(grouped, self.lens, exec)?, values));
            }
            let packer = L::packer(self.lens, values.len(), exec)?;
            let values = self.run_keyed(route, values, &packer);
            Ok((packer.finish(), values))
        }
    }

    /// Takes a route that works on keys. Packs every position, and returns the values.
    ///
    /// # Safety
    /// The job is valid, `route` is the one chosen for it, and `sink` is a fresh packer for it.
    unsafe fn run_keyed<T: Value>(&self, route: Route, values: &[T], sink: &dyn Sink<I>) -> Vec<T> {
        let rank = self.lens.len();
        let codec = match route {
            Route::InCache { mixed_radix } => Codec::new(self, self.unsorted.span(), mixed_radix),
            Route::Repack => Codec::new(self, rank..rank, false),
            _ => Codec::new(self, 0..rank, false),
        };
        let output = memory::Output::new(values.len());
        let pipeline = Pipeline::new(self, &codec, values, (sink, &output));
        // SAFETY: the caller's promise; each route finishes every position once.
        unsafe {
            match route {
                Route::InCache { .. } => segments::sort(&pipeline),
                Route::Published { levels } => published::quesadilla(&pipeline, levels),
                Route::Radix => published::radix(&pipeline),
                Route::Repack => pipeline.copy(),
                Route::Direct(_) => unreachable!("a direct pass uses no keys"),
            }
            drop(pipeline);
            output.into_vec()
        }
    }
}

/// A packer of any layout, so that the passes are compiled once for them all.
trait Sink<I>: Sync {
    /// See [`Pack::scratch`].
    fn lend(&self) -> Vec<memory::Scratch<'_>>;

    /// See [`Pack::column`].
    fn plain(&self, level: usize) -> Option<&memory::Output<I>>;

    /// # Safety
    /// As for [`Pack::pack_rest`].
    unsafe fn put_rest(&self, at: usize, block: quesadilla_formats::Block<'_, I>);
}

impl<I: Index, P: Pack<I>> Sink<I> for P {
    fn lend(&self) -> Vec<memory::Scratch<'_>> {
        self.scratch()
    }

    fn plain(&self, level: usize) -> Option<&memory::Output<I>> {
        self.column(level)
    }

    unsafe fn put_rest(&self, at: usize, block: quesadilla_formats::Block<'_, I>) {
        // SAFETY: the caller's promise.
        unsafe { self.pack_rest(at, block) }
    }
}
