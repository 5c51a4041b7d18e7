//! Where a file's entries go once they outgrow the memory budget.

use std::ops::ControlFlow;

use super::{EntryBlock, Listing};
use crate::parts::Division;
use crate::tuning::{LISTING_PERCENT, PART_BYTES, PART_PERCENT};
use crate::{Budget, Result, Symmetry, ValueType};

/// Does to some of a file's entries what its reader would do to them all at the end.
pub(crate) type Settle<'a> = dyn Fn(&mut Listing) -> Result<()> + 'a;

/// Takes consecutive entries of a file, at least one, and tells whether it wants more.
pub(crate) type Take<'a> =
    dyn FnMut(&mut Listing, Option<Expected>) -> Result<ControlFlow<()>> + 'a;

/// How many entries a file has in all, by its header or its length.
#[derive(Clone, Copy)]
pub(crate) struct Expected {
    pub entries: usize,
    pub is_certain: bool,
}

/// If it is used at all, it gets every entry, a part at a time, and the reader returns a listing
/// that has only the shape, the type and the report.
#[derive(Default)]
pub(crate) struct Overflow<'a> {
    /// Without one, memory holds any file.
    taker: Option<(&'a Budget, &'a mut Take<'a>)>,
    wanted: Option<ValueType>,
    expected: Option<Expected>,
    is_used: bool,
    is_stopped: bool,
    /// Which part of a text file is to be read, if others read the rest.
    pub division: Option<&'a dyn Division>,
}

impl<'a> Overflow<'a> {
    /// It hands `take` values of the `wanted` type, if there is one.
    pub(crate) fn new(
        budget: &'a Budget,
        wanted: Option<ValueType>,
        take: &'a mut Take<'a>,
    ) -> Self {
        Self { taker: Some((budget, take)), wanted, ..Self::default() }
    }

    /// It takes nothing, and only one part of the file is read.
    pub(crate) fn divided(division: &'a dyn Division) -> Self {
        Self { division: Some(division), ..Self::default() }
    }

    /// It takes even entries that would fit.
    pub(crate) fn always(self) -> Self {
        Self { is_used: true, ..self }
    }

    pub(crate) fn budget(&self) -> Option<&'a Budget> {
        self.taker.as_ref().map(|(budget, _)| *budget)
    }

    /// Whether more entries are wanted. A reader that goes on all the same only wastes time.
    pub(crate) fn flow(&self) -> ControlFlow<()> {
        if self.is_stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    /// The most threads that may parse.
    pub(crate) fn threads(&self) -> usize {
        self.budget().map_or(usize::MAX, |budget| budget.threads(usize::MAX))
    }

    /// Notes that an empty `listing` is about to get so many `entries`, with so many `columns` of
    /// coordinates in memory. Tells whether they all fit.
    pub(crate) fn announce(&mut self, listing: &Listing, entries: usize, columns: usize) -> bool {
        self.expected = Some(Expected { entries, is_certain: true });
        self.is_used |= entries > self.room_with(listing, columns);
        !self.is_used
    }

    /// The entries that `listing` may hold: as many as could be sorted in memory, or else a part.
    pub(crate) fn room(&self, listing: &Listing) -> usize {
        self.room_with(listing, listing.shape.len())
    }

    fn room_with(&self, listing: &Listing, columns: usize) -> usize {
        let Some(budget) = self.budget() else { return usize::MAX };
        let widths = listing.columns.iter().map(|column| column.element().size());
        let index = widths.fold(listing.index_type().element.size(), usize::max);
        let cast = self.wanted.filter(|&ty| ty != listing.ty).map_or(0, ValueType::size);
        let images = if listing.report.symmetry == Symmetry::General { 1 } else { 2 };
        let bytes = match self.is_used {
            true => budget.share(PART_PERCENT).min(PART_BYTES),
            false => budget.share(LISTING_PERCENT),
        };
        let entry = (columns * index + listing.ty.size() + cast).max(1) * images;
        (bytes.saturating_sub(listing.line_map.bytes()) / entry).max(1)
    }

    /// Appends `block` to `listing`, and takes its entries if they are then too many.
    pub(crate) fn append(
        &mut self,
        block: EntryBlock<'_>,
        listing: &mut Listing,
        settle: &Settle<'_>,
    ) -> Result<()> {
        self.expected = block.estimate.map(|entries| Expected { entries, is_certain: false });
        listing.append(block, self.room(listing))?;
        self.relieve(listing, settle)
    }

    /// Takes the entries of `listing` if they are too many.
    pub(crate) fn relieve(&mut self, listing: &mut Listing, settle: &Settle<'_>) -> Result<()> {
        if listing.len() <= self.room(listing) {
            return Ok(());
        }
        let is_first = !std::mem::replace(&mut self.is_used, true);
        self.drain(listing, settle)?;
        if is_first {
            listing.release();
        }
        Ok(())
    }

    /// Takes the entries of `listing` if it has taken others, or was sure to.
    pub(crate) fn drain(&mut self, listing: &mut Listing, settle: &Settle<'_>) -> Result<()> {
        if let Some((_, take)) = self.taker.as_mut().filter(|_| self.is_used && listing.len() > 0) {
            let parsed = listing.ty;
            settle(listing)?;
            listing.cast(self.wanted.unwrap_or(listing.ty))?;
            self.is_stopped = self.is_stopped || take(listing, self.expected)?.is_break();
            listing.clear(parsed);
        }
        Ok(())
    }
}
