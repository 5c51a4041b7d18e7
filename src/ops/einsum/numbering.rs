//! Numbers the columns of the table, so that a kernel sees one integer for all its own indices.

use std::ops::Range;

use quesadilla_formats::{Buffer, Index, Radices, Unpack, memory};

use super::directory::Directory;
use super::flatten::{self, Rows};
use crate::{Coo, Duplicates, Error, tuning};

/// A map from columns to numbers that ascend as they do.
pub(super) struct Numbering<I> {
    /// Every number is below this.
    pub len: u64,
    scheme: Scheme<I>,
}

enum Scheme<I> {
    /// The coordinates are the digits of the number.
    Linear(Radices),
    /// That would take more than 64 bits, so just the columns that have entries are counted off.
    /// These are their coordinates.
    Listed(Vec<Vec<I>>),
}

impl<I: Index> Numbering<I> {
    /// Numbers the columns of a tensor's `source`, which are its last levels, of these `lens`.
    /// It also gives the number of each entry's column.
    pub(super) fn new(source: &dyn Unpack<I>, lens: &[usize]) -> Result<(Self, Vec<u64>), Error> {
        let levels = source.rank() - lens.len()..source.rank();
        let product = lens.iter().try_fold(1, |product: u64, &len| product.checked_mul(len as u64));
        let Some(len) = product else { return Self::listed(source, levels, lens) };
        let radices = Radices::new::<u64>(lens)?;
        let numbers = flatten::keys(source, levels, &radices);
        Ok((Self { len, scheme: Scheme::Linear(radices) }, numbers))
    }

    fn listed(
        source: &dyn Unpack<I>,
        levels: Range<usize>,
        lens: &[usize],
    ) -> Result<(Self, Vec<u64>), Error> {
        let columns = levels.clone().map(|level| flatten::column(source, level).into_owned());
        let pattern = vec![(); source.entries()];
        let distinct =
            Coo::from_entries_with(lens, columns.collect(), pattern, Duplicates::first())?;
        let rows = Rows::new(&distinct.unpacker(), lens)?;
        let spans = Directory::new(&rows, false)?.spans(source, &Vec::from_iter(levels));
        let number = |[start, _]: &[I; 2]| start.as_usize() as u64;
        let numbers = memory::mapped(tuning::exec(spans.len()), &spans, number);
        Ok((
            Self { len: rows.len() as u64, scheme: Scheme::Listed(rows.heads.into_parts()) },
            numbers,
        ))
    }

    /// Fills `buffer` with the coordinates of the columns that have these `numbers`.
    pub(super) fn decode(&self, numbers: &[u64], buffer: &mut Buffer<I>) {
        buffer.set_len(numbers.len());
        match &self.scheme {
            Scheme::Linear(radices) => radices.split(numbers, u64::MAX, buffer, 0),
            Scheme::Listed(columns) => {
                for (level, column) in columns.iter().enumerate() {
                    let slots = buffer.level_mut(level).iter_mut().zip(numbers);
                    slots.for_each(|(slot, &number)| *slot = column[number as usize]);
                }
            }
        }
    }
}
