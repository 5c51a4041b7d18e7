//! A file's tensor whose entries are not in memory, and the passes over it.

use std::ops::ControlFlow;
use std::sync::OnceLock;

use quesadilla_engine::plan::order;
use quesadilla_formats::layouts::Axes;

use super::load::{Kept, Overflowed};
use super::parts::{Reread, first_other, with_columns};
use super::slices::{SlicePass, Visit};
use super::spelling::Spelling;
use crate::disk::batch::Batch;
use crate::disk::census::Census;
use crate::disk::merge::{Policy, Spilled};
use crate::disk::spill::Spiller;
use crate::disk::tuning::{SPILL_PERCENT, WHOLE_PERCENT};
use crate::duplicates::{self, Place};
use crate::listing::Listing;
use crate::listing::symmetry::both_triangles;
use crate::write::tensor_ref::portions;
use crate::{
    Budget, Error, OnDuplicate, Pull, Report, Result, Source, Streamed, Summary, TensorRef, values,
};

pub(super) struct Outside {
    summary: Summary,
    spelling: Spelling,
    store: Store,
    /// `None` for a pipe.
    file: Option<Reread>,
    policy: Option<OnDuplicate>,
    /// The share of the budget for a pass.
    percent: u64,
    /// The report without the duplicates, and with them once they have been counted.
    report: Report,
    counted: OnceLock<Report>,
}

enum Store {
    /// Only in the file, of whose entries this is the census.
    File(Census),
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
    /// From the `entries` of a first reading, and its `listing`, which has none.
    pub(super) fn new(
        entries: Overflowed,
        listing: Listing,
        file: Option<Reread>,
        request: Request<'_>,
    ) -> Result<Self> {
        let report = listing.report;
        let shifts =
            if entries.is_spelled { report.bases.clone() } else { vec![0; request.axes.len()] };
        let spelling = Spelling { levels: entries.levels, shifts };
        if spelling.has_mirror_level() && spelling.shifts[0] != spelling.shifts[1] {
            return Err(Error::unsupported(
                "a triangle whose axes have different bases must fit the memory budget",
            ));
        }

        let census = match &entries.kept {
            Kept::InFile(census) => census,
            Kept::Spilling(spiller) => &spiller.census,
        };
        let summary = Summary {
            shape: order::picked(&listing.shape, request.axes),
            order: request.order.to_vec(),
            ty: listing.ty,
            listed: census.len,
            extents: spelling.extents(&census.extremes),
            budget: request.budget.clone(),
            is_continuation: false,
            exceeds_i64: None,
        };
        // Mirror images may be distinct as keys, and still be refused by a pass.
        let is_counted = census.is_distinct && !spelling.has_mirror_level();
        let counted = if is_counted { OnceLock::from(report.clone()) } else { OnceLock::new() };

        let percent =
            if request.is_compared { WHOLE_PERCENT - SPILL_PERCENT } else { WHOLE_PERCENT };
        let store = match entries.kept {
            Kept::InFile(census) => Store::File(census),
            Kept::Spilling(spiller) => Store::Runs(spiller.finish(percent)?),
        };
        Ok(Self {
            summary,
            spelling,
            store,
            file,
            policy: request.policy,
            percent,
            report,
            counted,
        })
    }

    pub(super) fn report(&self) -> &Report {
        self.counted.get().unwrap_or(&self.report)
    }

    /// Shows `visit` the keys and values in order, with duplicates merged.
    fn for_each_block(&self, visit: &mut Visit<'_>) -> Result<()> {
        let merge = duplicates::file_merger(self.summary.ty, self.policy);
        let policy = Policy { merge: &*merge, refuse: &|key| self.refusal(key) };
        match &self.store {
            Store::File(census) => {
                let pass = SlicePass {
                    levels: &self.spelling.levels,
                    ty: self.summary.ty,
                    census,
                    budget: &self.summary.budget,
                    percent: self.percent.min(SPILL_PERCENT),
                    policy: &policy,
                };
                pass.run(self.file.as_ref().expect("a pipe's entries are spilled"), visit)
            }
            Store::Runs(spilled) => {
                let mut merger = spilled.merger()?;
                while let Some((block, merged)) = merger.next(&policy)? {
                    visit(block, merged)?;
                }
                Ok(())
            }
        }
    }

    /// Lends `work` a `block` as a tensor in this storage `order`.
    fn lend<R>(&self, block: &Batch, order: &[usize], work: impl FnOnce(TensorRef<'_>) -> R) -> R {
        let pattern = block.pattern(Axes::new(&self.summary.shape, order));
        let values = block.arrays[block.record.rank].as_ref();
        work(TensorRef { pattern: &pattern, values, ty: self.summary.ty })
    }

    /// The error for the duplicates with this `key`.
    fn refusal(&self, key: &[usize]) -> Error {
        let coords = self.spelling.show(key, &self.report.bases);
        let places =
            if self.policy == Some(OnDuplicate::Error) { self.find_pair(key) } else { None };
        self.named(duplicates::refusal(&coords, places, self.summary.ty, self.policy))
    }

    /// The first two entries with this `key`, if the file can be read again.
    fn find_pair(&self, key: &[usize]) -> Option<[Place; 2]> {
        let mut places = Vec::new();
        let mut passed = 0;
        let mut search = |part: &mut Listing, _| {
            with_columns(part, &self.spelling.levels, |columns| {
                let found =
                    (0..part.len()).filter(|&at| first_other(columns, at..at + 1, key) > at);
                places.extend(
                    found.take(2).map(|at| Place { position: passed + at, line: part.line(at) }),
                );
                Ok(())
            })?;
            passed += part.len();
            Ok(if places.len() < 2 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
        };
        self.file.as_ref()?.run(&self.summary.budget, Some(self.summary.ty), &mut search).ok()?;
        places.first_chunk().copied()
    }

    fn named(&self, error: Error) -> Error {
        error.in_any_file(self.file.as_ref().map(|file| file.path.as_path()))
    }

    /// Refuses an entry that has the coordinates of a mirror image. The two are then neighbours, and
    /// `last` has the coordinates of the entry before `block`.
    fn check_triangles(&self, block: &Batch, last: &mut Option<[usize; 2]>) -> Result<()> {
        let columns = block.columns();
        for at in 0..block.len() {
            let coords = [columns[0].index(at), columns[1].index(at)];
            if last.replace(coords) == Some(coords) {
                let show =
                    |image| self.spelling.show(&[coords[0], coords[1], image], &self.report.bases);
                return Err(self.named(both_triangles(
                    [0, 1].map(show),
                    None,
                    self.report.symmetry,
                )));
            }
        }
        Ok(())
    }
}

impl Streamed for Outside {
    fn summary(&self) -> &Summary {
        &self.summary
    }

    fn known_nnz(&self) -> Option<usize> {
        self.counted.get().map(|report| self.summary.listed - report.duplicates)
    }

    fn pass(&self, visit: &mut dyn FnMut(TensorRef<'_>, bool) -> Result<()>) -> Result<()> {
        let mut nnz = 0;
        let mut last = None;
        self.for_each_block(&mut |block, merged| {
            if self.spelling.has_mirror_level() {
                self.check_triangles(block, &mut last)?;
            }
            self.spelling.shift(block);
            nnz += block.len();
            self.lend(block, &self.summary.order, |block| visit(block, merged > 0))
        })?;
        self.counted.get_or_init(|| {
            let mut report = self.report.clone();
            duplicates::note_merged(
                self.summary.listed - nnz,
                self.summary.ty,
                self.policy,
                &mut report,
            );
            report
        });
        Ok(())
    }

    fn flipped(&self) -> Result<Pull<'_>> {
        let Summary { ty, order, budget, .. } = &self.summary;
        let mut spiller = Spiller::new(&[1, 0], values::element(*ty), budget, 0);
        Source::Streamed(self, None).survey(&mut |block| {
            let [outer, inner] = [0, 1].map(|level| block.pattern.arrays()[level].as_ref());
            spiller.push(&[inner, outer, block.values])
        })?;
        let mut merger = spiller.into_merger(self.percent)?;
        let order = [order[1], order[0]];
        let mut left = portions(0);
        Ok(Box::new(move || {
            let distinct = Policy { merge: &|_, _| Ok(()), refuse: &|key| self.refusal(key) };
            loop {
                if let Some(range) = left.next() {
                    return self.lend(merger.last(), &order, |block| block.matrix_entries(range));
                }
                let Some((block, _)) = merger.next(&distinct)? else { return Ok(Vec::new()) };
                left = portions(block.len());
            }
        }))
    }
}
