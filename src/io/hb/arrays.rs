//! The arrays under the header: pointers, row indices, and then values.

use super::format::FortranFormat;
use crate::io::budget::TempFile;
use crate::io::error::{Error, Result, excerpt};
use crate::io::listing::{Listing, lane_of_each};
use crate::io::text::lines::Lines;
use crate::io::text::number::{self, Flaw, flawed};
use crate::io::values::numbers::Numbers;
use crate::io::values::types::{Number, ValueType};

/// The last two, of `count` entries in so many `rows`. A pattern has no second format.
pub(super) struct Arrays<'a, 'l> {
    pub lines: &'a mut Lines<'l>,
    pub formats: &'a [FortranFormat],
    pub count: usize,
    pub rows: usize,
}

impl Arrays<'_, '_> {
    /// Fills an empty `listing`.
    pub(super) fn read(mut self, pos: Numbers, listing: &mut Listing) -> Result<()> {
        listing.columns = vec![self.row_indices(&mut |_| Ok(()))?, pos];
        (listing.compressed, listing.len) = (Some(1), self.count);
        listing.values.grow(self.count, self.count)?;
        self.values(listing, &mut |_| Ok(()))
    }

    /// Hands `take` parts of `len` entries. The indices wait for their values in the `staged` file.
    pub(super) fn read_in_parts(
        mut self,
        pos: &Numbers,
        (staged, len): (&TempFile, usize),
        listing: &mut Listing,
        take: &mut dyn FnMut(&mut Listing) -> Result<()>,
    ) -> Result<()> {
        let mut last = self.row_indices(&mut |rows| match rows.len() == len {
            true => staged.append(rows.bytes_mut()).map(|()| rows.clear()),
            false => Ok(()),
        })?;
        staged.append(last.bytes_mut())?;
        let (count, max, words) = (self.count, self.rows, listing.values.ty.words());
        let mut parts = (0..count).step_by(len).map(|start| start..count.min(start + len));
        let mut hand_on = |listing: &mut Listing| -> Result<bool> {
            let Some(part) = parts.next() else { return Ok(false) };
            let mut rows = Numbers::for_coords(part.len(), max)?;
            rows.fill_to(part.len(), 0);
            let start = (part.start * rows.width()) as u64;
            staged.read_at(rows.bytes_mut(), start)?;
            (listing.len, listing.columns) = (part.len(), vec![rows, lane_of_each(pos, part)?]);
            take(listing)?;
            listing.values.grow(len, len).map(|()| true)
        };
        listing.values.grow(len, len)?;
        self.values(listing, &mut |listing| match listing.values.words.len() == len * words {
            true => hand_on(listing).map(drop),
            false => Ok(()),
        })?;
        while hand_on(listing)? {}
        Ok(())
    }

    fn row_indices(
        &mut self,
        added: &mut dyn FnMut(&mut Numbers) -> Result<()>,
    ) -> Result<Numbers> {
        let (mut rows, sizes) = (Numbers::for_coords(0, self.rows)?, (self.count, self.rows));
        indices(self.lines, &self.formats[0], sizes, "row indices", &mut rows, added).map(|()| rows)
    }

    /// Pushes the word of each value, for which there must be room, and tells when it has `added` one.
    fn values(
        self,
        listing: &mut Listing,
        added: &mut dyn FnMut(&mut Listing) -> Result<()>,
    ) -> Result<()> {
        let Some(format) = self.formats.get(1) else { return Ok(()) };
        let (ty, words) = (listing.values.ty.part(), self.count * listing.values.ty.words());
        let mut scratch = Vec::new();
        format.read(self.lines, words, "values", &mut |field, layout| {
            let text = layout.spell(field, &mut scratch);
            let word = match ty {
                ValueType::I64 => number::whole(text)
                    .and_then(|n| ty.encode(Number::Integer(n)).ok_or(Flaw::TooLarge)),
                _ => number::float(text, ty),
            };
            listing.values.words.push(word.map_err(|flaw| match flaw {
                Flaw::TooLarge => {
                    Error::out_of_range(format!("the value `{}` does not fit {ty}", excerpt(field)))
                }
                _ => flawed("value", field, Some(flaw)),
            })?);
            added(listing)
        })
    }
}

/// Pushes `count` numbers from 1 to `max`, counted from 0, and tells when it has `added` one.
pub(super) fn indices(
    lines: &mut Lines<'_>,
    format: &FortranFormat,
    (count, max): (usize, usize),
    what: &str,
    numbers: &mut Numbers,
    added: &mut dyn FnMut(&mut Numbers) -> Result<()>,
) -> Result<()> {
    format.read(lines, count, what, &mut |field, _| {
        let index = number::natural(field).map_err(|flaw| flawed("index", field, flaw))?;
        if !(1..=max as u64).contains(&index) {
            return Err(Error::damaged(format!(
                "the {what} must be from 1 to {max}, but one is {index}"
            )));
        }
        // Room follows what has arrived, not what the header claims.
        numbers.grow(numbers.len() + 1, count.min(numbers.len().saturating_mul(8)))?;
        numbers.push(index - 1);
        added(numbers)
    })
}
