//! The arrays under the header: pointers, row indices, and then values.

use quesadilla_formats::runtime::{Array, ArrayRef};

use super::format::FortranFormat;
use crate::budget::TempFile;
use crate::error::excerpt;
use crate::listing::{Listing, coords};
use crate::text::lines::Lines;
use crate::text::number::{self, Flaw, flawed};
use crate::values::types::Number;
use crate::{Error, Result, ValueType};

/// The last two, of `count` entries in so many `rows`. A pattern has no second format.
pub(super) struct Arrays<'a, 'l> {
    pub lines: &'a mut Lines<'l>,
    pub formats: &'a [FortranFormat],
    pub count: usize,
    pub rows: usize,
}

impl Arrays<'_, '_> {
    /// Fills an empty `listing`.
    pub(super) fn read(mut self, pos: Array<'static>, listing: &mut Listing) -> Result<()> {
        listing.columns = vec![self.row_indices(&mut |_| Ok(()))?, pos];
        listing.compressed = Some(1);
        listing.values.reserve(self.count, 0)?;
        self.values(listing, &mut |_| Ok(()))
    }

    /// Hands `take` parts of `len` entries. The indices wait for their values in the `staged` file.
    pub(super) fn read_in_parts(
        mut self,
        pos: ArrayRef<'_>,
        staged: &TempFile,
        len: usize,
        listing: &mut Listing,
        take: &mut dyn FnMut(&mut Listing) -> Result<()>,
    ) -> Result<()> {
        let last = self.row_indices(&mut |rows| match rows.len() == len {
            true => staged.append(rows.as_ref().plain_bytes()).map(|()| rows.truncate(0)),
            false => Ok(()),
        })?;
        staged.append(last.as_ref().plain_bytes())?;
        let count = self.count;
        let mut done = 0;
        listing.values.reserve(len, 0)?;
        self.values(listing, &mut |listing| {
            let part = done..done + listing.len();
            if part.len() < len && part.end < count {
                return Ok(());
            }
            let mut rows = Array::with_capacity(last.element(), part.len())?;
            staged.read_at(rows.append_zeros(part.len()), (done * last.element().size()) as u64)?;
            done = part.end;
            listing.columns = vec![rows, coords::lane_of_each(pos, part)?];
            take(listing)?;
            Ok(listing.values.reserve(len, 0)?)
        })
    }

    fn row_indices(&mut self, added: &mut Added<'_>) -> Result<Array<'static>> {
        indices(self.lines, &self.formats[0], self.count, self.rows, "row indices", added)
    }

    /// Appends each value, for which there must be room, and tells when it has `added` one.
    fn values(
        self,
        listing: &mut Listing,
        added: &mut dyn FnMut(&mut Listing) -> Result<()>,
    ) -> Result<()> {
        let mut add = |listing: &mut Listing, value: &[u64]| {
            listing.ty.append(&mut listing.values, value, 1);
            added(listing)
        };
        let Some(format) = self.formats.get(1) else {
            return (0..self.count).try_for_each(|_| add(listing, &[]));
        };
        let ty = listing.ty.part();
        let words = self.count * listing.ty.words();
        let mut value = Vec::new();
        let mut scratch = Vec::new();
        format.read(self.lines, words, "values", &mut |field, layout| {
            let text = layout.spell(field, &mut scratch);
            let word = match ty {
                ValueType::I64 => number::whole(text)
                    .and_then(|n| ty.encode(Number::Integer(n)).ok_or(Flaw::TooLarge)),
                _ => number::float(text, ty),
            };
            value.push(word.map_err(|flaw| match flaw {
                Flaw::TooLarge => {
                    Error::out_of_range(format!("the value `{}` does not fit {ty}", excerpt(field)))
                }
                _ => flawed("value", field, Some(flaw)),
            })?);
            if value.len() == listing.ty.words() {
                add(listing, &value)?;
                value.clear();
            }
            Ok(())
        })
    }
}

type Added<'a> = dyn FnMut(&mut Array<'static>) -> Result<()> + 'a;

/// Reads `count` numbers from 1 to `max`, counted from 0, and tells when it has `added` one.
pub(super) fn indices(
    lines: &mut Lines<'_>,
    format: &FortranFormat,
    count: usize,
    max: usize,
    what: &str,
    added: &mut Added<'_>,
) -> Result<Array<'static>> {
    let mut numbers = Array::empty(coords::element_for(max as u64));
    format.read(lines, count, what, &mut |field, _| {
        let index = number::natural(field).map_err(|flaw| flawed("index", field, flaw))?;
        if !(1..=max as u64).contains(&index) {
            return Err(Error::damaged(format!(
                "the {what} must be from 1 to {max}, but one is {index}"
            )));
        }
        // Room follows what has arrived, not what the header claims.
        numbers.reserve(numbers.len() + 1, count.min(numbers.len().saturating_mul(8)))?;
        numbers.push(index - 1);
        added(&mut numbers)
    })?;
    Ok(numbers)
}
