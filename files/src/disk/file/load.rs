//! The first reading of a file, which decides where its entries are kept.

use std::ops::ControlFlow;

use super::parts::{Reread, widening, with_columns};
use crate::disk::batch::{Columns, sliced};
use crate::disk::census::Census;
use crate::disk::spill::Spiller;
use crate::disk::tuning::BLOCK;
use crate::listing::Listing;
use crate::listing::overflow::{Expected, Overflow};
use crate::{Budget, OpenFile, Result, Symmetry, ValueType, values};

/// The entries of a file that outgrew memory.
pub(super) struct Overflowed {
    /// The axis of the file at each level, and then any level that tells mirror images apart.
    pub levels: Vec<usize>,
    /// Whether the coordinates are as a text spells them.
    pub is_spelled: bool,
    pub kept: Kept,
    /// The type of the values so far.
    ty: ValueType,
}

pub(super) enum Kept {
    /// Nowhere: they are in order by their first level, so the file can be sorted as it is read again.
    InFile(Census),
    Spilling(Box<Spiller>),
}

/// Reads a `file` whose level `l` has the axis `levels[l]`, and which may allow a `reread`. The
/// listing has its entries, unless they have overflowed.
pub(super) fn load(
    file: OpenFile<'_>,
    reread: Option<&Reread>,
    levels: &[usize],
    budget: &Budget,
) -> Result<(Listing, Option<Overflowed>)> {
    let wanted = file.options().wanted();
    let mut loader = Loader { levels, budget, may_stay: reread.is_some(), overflowed: None };
    let mut take = |part: &mut Listing, expected| loader.take(part, expected);
    let mut listing = file.list_unless_stopped(Overflow::new(budget, wanted, &mut take))?;
    if listing.is_none()
        && let Some(reread) = reread
    {
        // Entries were let go, and then the order broke.
        loader = Loader { levels, budget, may_stay: false, overflowed: None };
        listing = reread.run(budget, wanted, &mut |part, expected| loader.take(part, expected))?;
    }
    let listing = listing.expect("a reading that spills never stops");
    if let Some(entries) = &mut loader.overflowed {
        // A dense file may end in zeros of a wider type.
        entries.retype(listing.ty);
    }
    Ok((listing, loader.overflowed))
}

struct Loader<'a> {
    levels: &'a [usize],
    budget: &'a Budget,
    /// Whether the entries may stay in the file.
    may_stay: bool,
    /// `None` while memory holds them all.
    overflowed: Option<Overflowed>,
}

impl Loader<'_> {
    /// Takes the next `part`. It stops if that shows that earlier parts should have been spilled.
    fn take(&mut self, part: &Listing, expected: Option<Expected>) -> Result<ControlFlow<()>> {
        let is_first = self.overflowed.is_none();
        let is_mirrored = part.report.symmetry != Symmetry::General;
        let entries = self.overflowed.get_or_insert_with(|| {
            let levels =
                Vec::from_iter(self.levels.iter().copied().chain(is_mirrored.then_some(2)));
            let kept = Kept::InFile(Census::new(&levels));
            Overflowed { levels, is_spelled: part.is_spelled, kept, ty: part.ty }
        });
        entries.retype(part.ty);
        let Overflowed { levels, kept, .. } = entries;
        with_columns(part, levels, |columns| {
            if let Kept::InFile(census) = kept {
                if self.may_stay && !is_mirrored && stays_in_order(census, columns) {
                    return Ok(ControlFlow::Continue(()));
                } else if !is_first {
                    return Ok(ControlFlow::Break(()));
                }
                *kept = Kept::Spilling(
                    Spiller::new(levels, values::element(part.ty), self.budget, 0).into(),
                );
            }
            let Kept::Spilling(spiller) = kept else { unreachable!("it was just made") };
            if let Some(Expected { entries, is_certain }) = expected {
                let images = if is_mirrored && !is_certain { 2 } else { 1 };
                spiller.expect(entries.saturating_mul(images), is_certain)?;
            }
            spiller.push(columns).map(ControlFlow::Continue)
        })
    }
}

/// Adds entries to a `census`, for as long as all are in order by their first level.
fn stays_in_order(census: &mut Census, columns: &Columns<'_>) -> bool {
    let len = columns[0].len();
    (0..len).step_by(BLOCK).all(|start| {
        census.note(&sliced(columns, start..len.min(start + BLOCK)));
        census.resting() > 0
    })
}

impl Overflowed {
    /// Notes that the values have the type `ty` from here on.
    fn retype(&mut self, ty: ValueType) {
        if let Kept::Spilling(spiller) = &mut self.kept
            && ty != self.ty
        {
            spiller.recode(&widening(self.ty, ty));
        }
        self.ty = ty;
    }
}
