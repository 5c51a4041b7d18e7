//! From the long arrays of an archive to its entries: all at once, or a part at a time.

use quesadilla_formats::runtime::{Array, ArrayRef};

use super::expand::{self, Dense};
use super::npy::Npy;
use crate::listing::Listing;
use crate::listing::coords::{fault_in_pos, lane_of_each};
use crate::listing::overflow::{Overflow, Settle};
use crate::tuning::TASK_NUMBERS;
use crate::{Error, Result};

/// How the index arrays of an archive give the coordinates.
pub(super) enum Indexing {
    /// They are the coordinates.
    Coo,
    /// They are `indptr` and `indices`, and these axes are compressed.
    Compressed(Vec<usize>),
    Bsr,
    Dia,
}

/// Arrays whose headers agree with each other, and with the `shape`.
pub(super) struct Arrays {
    pub indexing: Indexing,
    pub indices: Vec<Npy>,
    pub data: Npy,
    pub shape: Vec<usize>,
}

impl Arrays {
    /// Fills an empty `listing`, or `overflow`.
    pub(super) fn read(
        mut self,
        listing: &mut Listing,
        overflow: &mut Overflow<'_>,
        settle: &Settle<'_>,
    ) -> Result<()> {
        let len = self.data.len()?;
        listing.report.entries = len;
        let lanes = match (&self.indexing, self.shape.len()) {
            (Indexing::Dia, _) => return self.read_diagonals(listing, overflow, settle),
            (Indexing::Compressed(axes), 2) if axes.len() == 1 => Some(axes[0]),
            _ => None,
        };
        let pos = match self.indexing {
            Indexing::Coo => None,
            _ => Some(self.read_pos()?),
        };
        // Expanding takes the values a second time, and a flat index or two.
        let columns = match self.indexing {
            Indexing::Coo => self.shape.len(),
            _ if lanes.is_some() => 1,
            _ => self.shape.len() + 1,
        };
        if !overflow.announce(listing, len, columns) {
            return self.read_parts(pos, listing, overflow, settle);
        }
        let (mut columns, values) = self.next(len)?;
        match (lanes, pos) {
            (Some(axis), Some(pos)) => {
                columns.insert(axis, pos);
                listing.columns = columns;
                listing.compressed = Some(axis);
                listing.values = values;
                Ok(())
            }
            (_, pos) => {
                self.expand(columns, values, pos.as_ref().map(Array::as_ref), 0..len, listing)
            }
        }
    }

    fn read_parts(
        mut self,
        pos: Option<Array<'static>>,
        listing: &mut Listing,
        overflow: &mut Overflow<'_>,
        settle: &Settle<'_>,
    ) -> Result<()> {
        if matches!(self.indexing, Indexing::Bsr) && self.data.fortran_order {
            return Err(Error::unsupported(
                "blocks in Fortran's order cannot be read in parts, and these do not fit the memory budget",
            ));
        }
        let rows = std::mem::take(&mut self.indices).into_iter().map(Npy::into_rows);
        self.indices = rows.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
        let len = self.data.len()?;
        let step = overflow.room(listing).next_multiple_of(self.block());
        for part in (0..len).step_by(step).map(|start| start..len.min(start + step)) {
            let (columns, values) = self.next(part.len())?;
            self.expand(columns, values, pos.as_ref().map(Array::as_ref), part, listing)?;
            overflow.drain(listing, settle)?;
            if overflow.flow().is_break() {
                break;
            }
        }
        Ok(())
    }

    fn read_diagonals(
        mut self,
        listing: &mut Listing,
        overflow: &mut Overflow<'_>,
        settle: &Settle<'_>,
    ) -> Result<()> {
        let ty = self.indices[0].value_type()?;
        let offsets = self.indices.remove(0).read_values()?;
        let len = self.data.len()?;
        listing.report.entries = 0;
        for start in (0..len.max(1)).step_by(TASK_NUMBERS) {
            let part = start..len.min(start + TASK_NUMBERS);
            let before = listing.len();
            let values = self.data.next_values(part.len())?;
            let shape = &self.data.shape[..];
            let fortran_order = self.data.fortran_order;
            let data = Dense { values, shape, fortran_order };
            expand::diagonals(offsets.as_ref(), ty, &data, part, &self.shape, listing)?;
            listing.report.entries += listing.len() - before;
            overflow.relieve(listing, settle)?;
        }
        overflow.drain(listing, settle)
    }

    /// The values that go with one index.
    fn block(&self) -> usize {
        self.data.shape[1..].iter().product()
    }

    /// The most that a sound index can be.
    fn max(&self) -> Result<usize> {
        Ok(self.shape.iter().fold(self.data.len()?, |max, &len| max.max(len)))
    }

    fn read_pos(&mut self) -> Result<Array<'static>> {
        let pos = self.indices.remove(0).read_naturals(self.max()?)?;
        let count = self.data.shape[0];
        let Some(at) = fault_in_pos(pos.as_ref(), count) else { return Ok(pos) };
        Err(Error::damaged(format!(
            "the array `indptr` must rise from 0 to the number of indices, {count}, but holds {} at position {at}",
            pos.as_ref().index(at)
        )))
    }

    /// Reads the next `len` values on this thread, and meanwhile their indices on others.
    fn next(&mut self, len: usize) -> Result<(Vec<Array<'static>>, Array<'static>)> {
        let count = len / self.block();
        let max = self.max()?;
        let read = |array: &mut Npy| array.next_naturals(count, max);
        side_by_side(self.data.len()?, &mut self.indices, &read, || self.data.next_values(len))
    }

    /// Fills an empty `listing` with a coordinate on each axis for each of a `part` of the values.
    fn expand(
        &self,
        mut columns: Vec<Array<'static>>,
        values: Array<'static>,
        pos: Option<ArrayRef<'_>>,
        part: std::ops::Range<usize>,
        listing: &mut Listing,
    ) -> Result<()> {
        let indices = part.start / self.block()..part.end / self.block();
        let lanes = pos.map(|pos| lane_of_each(pos, indices)).transpose()?;
        match (&self.indexing, lanes) {
            (Indexing::Compressed(axes), Some(lanes)) => {
                let rest =
                    Vec::from_iter((0..self.shape.len()).filter(|axis| !axes.contains(axis)));
                expand::unflatten(columns.remove(0), &rest, &self.shape, listing)?;
                expand::unflatten(lanes, axes, &self.shape, listing)?;
            }
            (_, Some(lanes)) => {
                let shape = &[lanes.len(), self.data.shape[1], self.data.shape[2]];
                let data = Dense { values, shape, fortran_order: self.data.fortran_order };
                return expand::blocks(
                    lanes.as_ref(),
                    columns[0].as_ref(),
                    &data,
                    self.shape[1],
                    listing,
                );
            }
            (_, None) => listing.columns = columns,
        }
        listing.values = values;
        Ok(())
    }
}

/// Reads some rows of an array of indices.
type ReadRows<'a> = dyn Fn(&mut Npy) -> Result<Vec<Array<'static>>> + Sync + 'a;

/// The rows that `read` gives for each of the `indices`, and the `values`. If a file has many
/// `entries`, its values are read on this thread, and meanwhile its indices on others.
pub(super) fn side_by_side(
    entries: usize,
    indices: &mut [Npy],
    read: &ReadRows<'_>,
    values: impl FnOnce() -> Result<Array<'static>>,
) -> Result<(Vec<Array<'static>>, Array<'static>)> {
    let mut results = Vec::from_iter(indices.iter().map(|_| Ok(Vec::new())));
    let tasks = indices.iter_mut().zip(&mut results);
    let values = if entries > TASK_NUMBERS && rayon::current_num_threads() > 1 {
        rayon::in_place_scope(|scope| {
            tasks.for_each(|(array, result)| scope.spawn(move |_| *result = read(array)));
            values()
        })
    } else {
        tasks.for_each(|(array, result)| *result = read(array));
        values()
    };
    let rows = results.into_iter().collect::<Result<Vec<_>>>()?;
    Ok((rows.into_iter().flatten().collect(), values?))
}
