//! A pass over a file whose entries are in order by their first levels. A *slice* is all the entries
//! that agree in those. Slices are sorted a few at a time, and only one that is too large is spilled.

use std::ops::ControlFlow;

use super::parts::{Reread, first_other, with_columns};
use crate::disk::batch::{Batch, Columns, key, sliced};
use crate::disk::census::Census;
use crate::disk::merge::Policy;
use crate::disk::spill::Spiller;
use crate::disk::tuning::BUCKET_PER_THREAD;
use crate::{Budget, Error, Result, ValueType, values};

/// Takes each sorted block, and the number of entries that have been merged so far.
pub(super) type Visit<'a> = dyn FnMut(&mut Batch, usize) -> Result<()> + 'a;

pub(super) struct SlicePass<'a> {
    /// The axis of the file at each level.
    pub levels: &'a [usize],
    pub ty: ValueType,
    /// What the first reading found. This one must find the same.
    pub census: &'a Census,
    pub budget: &'a Budget,
    /// The share of the budget that it may take.
    pub percent: u64,
    pub policy: &'a Policy<'a>,
}

/// The slices that have been read, and not yet handed on.
struct Pending {
    entries: Spiller,
    /// The coordinates that the entries of the last slice share.
    last_slice: Vec<usize>,
    /// How many entries were merged in the slices before.
    merged: usize,
}

impl SlicePass<'_> {
    pub(super) fn run(&self, file: &Reread, visit: &mut Visit<'_>) -> Result<()> {
        let mut pending = Pending { entries: self.spiller(), last_slice: Vec::new(), merged: 0 };
        let mut passed = 0;
        file.run(self.budget, Some(self.ty), &mut |part, _| {
            passed += part.len();
            if part.columns.len() != self.levels.len() || passed > self.census.len {
                return Err(changed());
            }
            with_columns(part, self.levels, |columns| self.take(columns, &mut pending, visit))?;
            Ok(ControlFlow::Continue(()))
        })?;
        if passed < self.census.len {
            return Err(changed());
        }
        self.hand_on(&mut pending, visit)
    }

    fn spiller(&self) -> Spiller {
        Spiller::new(self.levels, values::element(self.ty), self.budget, self.percent)
    }

    /// Adds entries to those `pending`. Once they are enough, the end of a slice hands them on.
    fn take(
        &self,
        columns: &Columns<'_>,
        pending: &mut Pending,
        visit: &mut Visit<'_>,
    ) -> Result<()> {
        let resting = self.census.resting();
        let enough = (pending.entries.capacity() / 4).clamp(1, 2 * BUCKET_PER_THREAD);
        let len = columns[0].len();
        let mut start = 0;
        while start < len {
            let end = match enough.saturating_sub(pending.entries.census.len) {
                0 => first_other(columns, start..len, &pending.last_slice),
                wanted => len.min(start + wanted),
            };
            if end > start {
                pending.entries.push(&sliced(columns, start..end))?;
                pending.last_slice = key(columns, end - 1)[..resting].to_vec();
                self.check(&pending.entries.census)?;
            } else if key(columns, start)[..resting] < pending.last_slice[..] {
                return Err(changed());
            } else {
                self.hand_on(pending, visit)?;
            }
            start = end;
        }
        Ok(())
    }

    /// Refuses entries whose `census` does not fit that of the first reading.
    fn check(&self, census: &Census) -> Result<()> {
        let mut levels = census.extremes.iter().zip(&self.census.extremes);
        let is_inside =
            levels.all(|(now, all)| all.least <= now.least && now.greatest <= all.greatest);
        if is_inside && census.resting() >= self.census.resting() { Ok(()) } else { Err(changed()) }
    }

    fn hand_on(&self, pending: &mut Pending, visit: &mut Visit<'_>) -> Result<()> {
        pending.entries.drain(self.spiller(), self.percent, &mut |merger| {
            while let Some((block, merged)) = merger.next(self.policy)? {
                visit(block, pending.merged + merged)?;
            }
            pending.merged += merger.merged;
            Ok(())
        })
    }
}

fn changed() -> Error {
    Error::damaged("the file has changed since it was first read")
}
