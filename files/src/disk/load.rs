//! The first reading of a file, which decides where its entries are kept.

use super::census::Census;
use super::parts::{Reread, widening, with_columns};
use super::spill::Spiller;
use super::tuning::BLOCK;
use crate::disk::batch::sliced;
use crate::listing::Listing;
use crate::listing::overflow::{Expected, Overflow};
use crate::{Budget, Error, OpenFile, Result, Symmetry, ValueType};

/// Where the entries of a file have gone that outgrew memory.
pub(super) enum Kept {
    /// Nowhere: their leading level rests, so the file can be sorted as it is read again.
    InFile(Census),
    Spilling(Box<Spiller>),
}

pub(super) struct Loader<'a> {
    /// The axis of the file at each level, and then any level that tells mirror images apart.
    pub levels: Vec<usize>,
    budget: &'a Budget,
    may_rest: bool,
    /// Whether the leading level has ceased to rest, after entries were let go.
    must_restart: bool,
    /// `None` while memory holds them all.
    pub kept: Option<Kept>,
    pub is_spelled: bool,
    ty: ValueType,
}

impl<'a> Loader<'a> {
    /// Reads a `file`, which may allow a `reread`. The listing has its entries if they fit.
    pub(super) fn run(
        file: OpenFile<'_>,
        reread: Option<&Reread>,
        levels: &[usize],
        budget: &'a Budget,
    ) -> Result<(Self, Listing)> {
        let (wanted, new) = (file.options().wanted(), |may_rest| Self {
            levels: levels.to_vec(),
            budget,
            may_rest,
            must_restart: false,
            kept: None,
            is_spelled: false,
            ty: ValueType::Pattern,
        });
        let mut loader = new(reread.is_some());
        let take = &mut |part: &mut Listing, expected| loader.take(part, expected);
        let mut listing = file.list(&mut Overflow::new(budget, wanted, take));
        if let Some(reread) = reread.filter(|_| loader.must_restart) {
            loader = new(false);
            listing = reread.run(budget, wanted, &mut |part, expected| loader.take(part, expected));
        }
        let listing = listing?;
        // A dense file may end in zeros of a wider type.
        loader.retype(listing.ty);
        Ok((loader, listing))
    }

    fn take(&mut self, part: &Listing, expected: Option<Expected>) -> Result<()> {
        if self.kept.is_none() {
            let is_mirrored = part.report.symmetry != Symmetry::General;
            self.levels.extend(is_mirrored.then_some(2));
            (self.may_rest, self.is_spelled) = (self.may_rest && !is_mirrored, part.is_spelled);
        }
        self.retype(part.ty);
        let Self { levels, budget, may_rest, must_restart, kept, ty, .. } = self;
        with_columns(part, levels, &mut |columns| {
            let is_first = kept.is_none();
            if let Kept::InFile(census) =
                kept.get_or_insert_with(|| Kept::InFile(Census::new(levels)))
            {
                let mut blocks = (0..part.len()).step_by(BLOCK);
                let rests = *may_rest
                    && blocks.all(|start| {
                        census.note(&sliced(columns, start..part.len().min(start + BLOCK)));
                        census.resting() > 0
                    });
                if rests {
                    return Ok(());
                } else if !is_first {
                    *must_restart = true;
                    return Err(Error::unsupported("the file must be read again"));
                }
                let value = crate::values::arrays::element(*ty);
                *kept = Some(Kept::Spilling(Spiller::new(levels, value, budget, 0).into()));
            }
            let Some(Kept::Spilling(spiller)) = kept else { unreachable!("it was just made") };
            if let Some(Expected { entries, is_certain }) = expected {
                let images = if levels.len() > part.columns.len() && !is_certain { 2 } else { 1 };
                spiller.expect(entries.saturating_mul(images), is_certain)?;
            }
            spiller.push(columns)
        })
    }

    /// Notes that the values have the type `ty` from here on.
    fn retype(&mut self, ty: ValueType) {
        if let Some(Kept::Spilling(spiller)) = self.kept.as_mut().filter(|_| ty != self.ty) {
            spiller.recode(&widening(self.ty, ty));
        }
        self.ty = ty;
    }
}
