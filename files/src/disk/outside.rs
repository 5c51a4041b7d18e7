//! A file's tensor whose entries are not in memory, and the passes over it.

use std::sync::OnceLock;

use quesadilla_engine::plan::order;
use quesadilla_formats::layouts::Axes;

use super::batch::{Batch, Columns, key, sliced};
use super::load::{Kept, Loader};
use super::merge::{Merger, Policy, Spilled};
use super::parts::{Reread, first_other, with_columns};
use super::spill::Spiller;
use super::tuning::{BUCKET_PER_THREAD, SPILL_PERCENT, WHOLE_PERCENT};
use crate::listing::symmetry::both_triangles;
use crate::listing::{Listing, coords, show_coords};
use crate::values::arrays;
use crate::write::tensor_ref::portions;
use crate::{
    Budget, Error, OnDuplicate, Pull, Report, Result, Source, Streamed, Summary, TensorRef,
    duplicates,
};

type VisitBatch<'a> = dyn FnMut(&mut Batch, usize) -> Result<()> + 'a;

pub(super) struct Outside {
    summary: Summary,
    /// The axis of the file at each level, and then any level that tells mirror images apart.
    levels: Vec<usize>,
    /// By axis of the file: what its coordinates have to lose, and those to be shown to gain.
    shifts: Vec<usize>,
    store: Store,
    reread: Option<Reread>,
    policy: Option<OnDuplicate>,
    /// The share of the budget for a pass.
    percent: u64,
    report: Report,
    /// The number of entries and the whole report, once they are known.
    counted: OnceLock<(usize, Report)>,
}

enum Store {
    /// In the file, in which so many leading levels rest.
    File(usize),
    Runs(Spilled),
}

/// How a file is to be read: into a tensor with these `axes` of it, in this storage `order`.
pub(super) struct Request<'a> {
    pub axes: &'a [usize],
    pub order: &'a [usize],
    pub budget: &'a Budget,
    pub policy: Option<OnDuplicate>,
    /// Whether two passes will run at once, to compare a matrix with its transpose.
    pub is_compared: bool,
}

impl Outside {
    /// From what `loader` has `kept`, and the `listing` that has no entries.
    pub(super) fn new(
        (loader, kept): (Loader<'_>, Kept),
        listing: Listing,
        reread: Option<Reread>,
        Request { axes, order, budget, policy, is_compared }: Request<'_>,
    ) -> Result<Self> {
        let Listing { shape, ty, report, .. } = listing;
        let shifts = if loader.is_spelled { report.bases.clone() } else { vec![0; axes.len()] };
        if loader.levels.len() > axes.len() && shifts[0] != shifts[1] {
            return Err(Error::unsupported(
                "a triangle whose axes have different bases must fit the memory budget",
            ));
        }
        let census = match &kept {
            Kept::InFile(census) => census,
            Kept::Spilling(spiller) => &spiller.census,
        };
        let extent = |(&(min, max), &axis): (&(usize, usize), &usize)| {
            Some(min - shifts.get(axis)?..max - shifts[axis] + 1)
        };
        let extents = census.extremes.iter().zip(&loader.levels).map_while(extent).collect();
        let (listed, counted) = (census.len, OnceLock::new());
        if census.is_distinct && loader.levels.len() == axes.len() {
            counted.get_or_init(|| (listed, report.clone()));
        }
        let percent = if is_compared { WHOLE_PERCENT - SPILL_PERCENT } else { WHOLE_PERCENT };
        let store = match kept {
            Kept::InFile(census) => Store::File(census.resting()),
            Kept::Spilling(spiller) => Store::Runs(spiller.finish(percent)?),
        };
        let (shape, order, budget) = (order::picked(&shape, axes), order.to_vec(), budget.clone());
        let summary = Summary {
            shape,
            order,
            ty,
            listed,
            extents,
            budget,
            is_continuation: false,
            exceeds_i64: None,
        };
        let levels = loader.levels;
        Ok(Self { summary, levels, shifts, store, reread, policy, percent, report, counted })
    }

    pub(super) fn report(&self) -> &Report {
        self.counted.get().map_or(&self.report, |(_, report)| report)
    }

    /// Sorts the file as it is read again, whenever enough whole slices of its `resting` levels have
    /// come. Only a slice that is too large for memory is spilled.
    fn pass_over_file(
        &self,
        resting: usize,
        policy: &Policy<'_>,
        visit: &mut VisitBatch<'_>,
    ) -> Result<()> {
        let (Summary { ty, budget, listed, .. }, percent) = (&self.summary, self.percent);
        let reread = self.reread.as_ref().expect("or the entries would have been spilled");
        let changed = || Error::damaged("the file has changed since it was first read");
        let value = arrays::element(*ty);
        let new = || Spiller::new(&self.levels, value, budget, percent.min(SPILL_PERCENT));
        let (mut slices, mut last, mut passed, mut merged) = (new(), Vec::new(), 0, 0);
        let mut emit = |slices: &mut Spiller| {
            slices.drain(new(), percent.min(SPILL_PERCENT), &mut |merger| {
                while let Some((block, more)) = merger.next(policy)? {
                    visit(block, merged + more)?;
                }
                merged += merger.merged;
                Ok(())
            })
        };
        let enough = (slices.capacity() / 4).clamp(1, 2 * BUCKET_PER_THREAD);
        let mut take = |columns: &Columns<'_>| {
            let (len, mut start) = (columns[0].len(), 0);
            while start < len {
                let end = match enough.saturating_sub(slices.census.len) {
                    0 => first_other(columns, start..len, &last),
                    wanted => len.min(start + wanted),
                };
                if end == start {
                    if key(columns, start)[..resting] < last[..] {
                        return Err(changed());
                    }
                    emit(&mut slices)?;
                    continue;
                }
                slices.push(&sliced(columns, start..end))?;
                (last, start) = (key(columns, end - 1)[..resting].to_vec(), end);
                if slices.census.resting() < resting || !self.holds(&slices.census.extremes) {
                    return Err(changed());
                }
            }
            passed += len;
            if passed > *listed { Err(changed()) } else { Ok(()) }
        };
        reread.run(
            budget,
            Some(*ty),
            &mut |part, _| match part.columns.len() == self.levels.len() {
                true => with_columns(part, &self.levels, &mut take),
                false => Err(changed()),
            },
        )?;
        if passed < *listed { Err(changed()) } else { emit(&mut slices) }
    }

    /// Whether coordinates with these `extremes`, as the file spells them, lie in the extents.
    fn holds(&self, extremes: &[(usize, usize)]) -> bool {
        let mut levels = self.summary.extents.iter().zip(extremes).zip(&self.levels);
        levels.all(|((extent, &(min, max)), &axis)| {
            extent.start + self.shifts[axis] <= min && max - self.shifts[axis] < extent.end
        })
    }

    /// The coordinates of the entry with this `key`, as the file has them.
    fn show(&self, key: &[usize]) -> String {
        let mut coords = order::picked(key, &order::inverse(&self.levels));
        if coords.len() > self.shifts.len() && coords.pop() == Some(1) {
            coords.reverse();
        }
        let coords = coords.iter().zip(&self.shifts).map(|(coord, shift)| coord - shift);
        show_coords(coords, &self.report.bases)
    }

    /// The error for the duplicates with this `key`. It has their lines if the file can be read again.
    fn refusal(&self, key: &[usize]) -> Error {
        let (mut places, mut passed) = (Vec::new(), 0);
        let Summary { ty, budget, .. } = &self.summary;
        if let Some(reread) =
            self.reread.as_ref().filter(|_| self.policy == Some(OnDuplicate::Error))
        {
            _ = reread.run(budget, Some(*ty), &mut |part, _| {
                with_columns(part, &self.levels, &mut |columns| {
                    let found =
                        (0..part.len()).filter(|&at| first_other(columns, at..at + 1, key) > at);
                    places.extend(found.take(2).map(|at| (passed + at, part.line_map.line(at))));
                    passed += part.len();
                    if places.len() < 2 { Ok(()) } else { Err(Error::unsupported("found")) }
                })
            });
        }
        let error =
            duplicates::refusal(&self.show(key), places.first_chunk().copied(), *ty, self.policy);
        self.named(error)
    }

    fn named(&self, error: Error) -> Error {
        self.reread.iter().fold(error, |error, reread| error.in_file(&reread.path))
    }

    /// Refuses an entry that has the coordinates of a mirror image. `last` is the key before `block`.
    fn check_triangles(&self, block: &Batch, last: &mut Vec<usize>) -> Result<()> {
        let columns = block.columns();
        let before = |at: usize, level: usize| match at {
            0 => last.get(level).copied(),
            _ => Some(columns[level].index(at - 1)),
        };
        let is_twin = |at| (0..2).rev().all(|l| before(at, l) == Some(columns[l].index(at)));
        if let Some(at) = (0..block.len()).find(|&at| is_twin(at)) {
            let key = key(&columns, at);
            let both = [0, 1].map(|image| self.show(&[key[0], key[1], image]));
            return Err(self.named(both_triangles(both, None, self.report.symmetry)));
        }
        *last = key(&columns, block.len() - 1);
        Ok(())
    }
}

/// Lends `work` the entries of `block`, in the tensor of this `summary` with its levels in this `order`.
fn lend<R>(
    block: &Batch,
    (summary, order): (&Summary, &[usize]),
    work: impl FnOnce(TensorRef<'_>) -> R,
) -> R {
    let pattern = block.pattern(Axes::new(&summary.shape, order));
    let values = block.columns()[block.record.rank];
    work(TensorRef { pattern: &pattern, values, ty: summary.ty })
}

impl Streamed for Outside {
    fn summary(&self) -> &Summary {
        &self.summary
    }

    fn known_nnz(&self) -> Option<usize> {
        self.counted.get().map(|(nnz, _)| *nnz)
    }

    fn pass(&self, visit: &mut dyn FnMut(TensorRef<'_>, bool) -> Result<()>) -> Result<()> {
        let (Summary { ty, order, listed, .. }, mut nnz, mut last) = (&self.summary, 0, Vec::new());
        let (merge, refuse) =
            (duplicates::file_merger(*ty, self.policy), |key: &_| self.refusal(key));
        let policy = Policy { merge: &*merge, refuse: &refuse };
        let mut finish = |block: &mut Batch, merged: usize| {
            if self.levels.len() > order.len() {
                self.check_triangles(block, &mut last)?;
            }
            for (array, &axis) in block.arrays.iter_mut().zip(&self.levels) {
                if self.shifts.get(axis) == Some(&1) {
                    coords::decrement(array);
                }
            }
            nnz += block.len();
            lend(block, (&self.summary, order), |block| visit(block, merged > 0))
        };
        match &self.store {
            Store::File(resting) => self.pass_over_file(*resting, &policy, &mut finish)?,
            Store::Runs(spilled) => {
                let mut merger = spilled.merger()?;
                while let Some((block, merged)) = merger.next(&policy)? {
                    finish(block, merged)?;
                }
            }
        }
        self.counted.get_or_init(|| {
            let mut report = self.report.clone();
            duplicates::note_merged(listed - nnz, *ty, self.policy, &mut report);
            (nnz, report)
        });
        Ok(())
    }

    fn flipped(&self) -> Result<Pull<'_>> {
        let Summary { ty, order, budget, .. } = &self.summary;
        let value = arrays::element(*ty);
        let mut spiller = Spiller::new(&[1, 0], value, budget, 0);
        Source::Streamed(self, None).survey(&mut |block| {
            let [outer, inner] = [0, 1].map(|level| block.pattern.arrays()[level].as_ref());
            spiller.push(&[inner, outer, block.values])
        })?;
        let (mut merger, order): (Merger, _) =
            (spiller.into_merger(self.percent)?, [order[1], order[0]]);
        let mut left = portions(0);
        Ok(Box::new(move || {
            let distinct = Policy { merge: &|_, _| Ok(()), refuse: &|key| self.refusal(key) };
            loop {
                if let Some(range) = left.next() {
                    return lend(merger.last(), (&self.summary, &order), |block| {
                        block.matrix_entries(range)
                    });
                }
                let Some((block, _)) = merger.next(&distinct)? else { return Ok(Vec::new()) };
                left = portions(block.len());
            }
        }))
    }
}
