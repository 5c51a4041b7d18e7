//! Numbers the columns of the table, so that a kernel sees one integer for all its own indices.

use quesadilla_engine::plan::order;
use quesadilla_engine::tuning;
use quesadilla_engine::{Memory, Sorted, Stream, Target};
use quesadilla_formats::layouts::{LayoutKind, Pattern, Radices};
use quesadilla_formats::runtime::{ArrayRef, Exec, Fallible, Filler};
use quesadilla_formats::stream::{Buffer, Columns, Rearranged, Unpack};

use super::directory::{Directory, KEY, keys};
use crate::error::Error;
use crate::ops::runs::Runs;

/// A map from columns to numbers that ascend as they do.
pub(crate) struct ColumnNumbers {
    /// The number of each entry's column.
    pub numbers: Vec<u64>,
    /// Every number is below this.
    pub len: u64,
    meaning: Meaning,
}

enum Meaning {
    /// The coordinates are the digits of the number.
    Linear(Radices),
    /// That would take more than 64 bits, so just these columns, which have entries, are counted off.
    Listed(Pattern<'static>),
}

impl ColumnNumbers {
    /// Numbers the columns of `table`, which are its levels from `first` on.
    #[inline]
    pub(crate) fn new(table: &Pattern<'_>, first: usize) -> Result<Self, Error> {
        let levels = &order::identity(table.rank())?[first..];
        let lens = &table.axes().lens()[first..];
        if let Some(len) = lens.iter().try_fold(1, |all: u64, &len| all.checked_mul(len as u64)) {
            let radices = Radices::new(lens, KEY)?;
            return Ok(Self {
                numbers: keys(table, levels, &radices)?,
                len,
                meaning: Meaning::Linear(radices),
            });
        }
        let source = Rearranged::new(table, levels);
        let axes = table.axes().rearranged(levels, order::identity(lens.len())?);
        let all = Stream::of(table, ArrayRef::units(table.entries())).only(Sorted::Not);
        let sorted = Stream { source: &source, axes: &axes, ..all }
            .collect(Target::new(LayoutKind::Coo), Memory::Fresh)?;
        let distinct = Runs::new(&sorted.pattern, lens.len())?.heads;
        let found = Directory::new(&distinct, lens.len(), false)?.look_up(table, levels)?;
        let numbers =
            tuning::exec(table.entries()).collect(table.entries(), |share, numbers| {
                numbers.extend(share.map(|entry| found.as_ref().index(2 * entry) as u64));
                Ok(())
            })?;
        Ok(Self { numbers, len: distinct.entries() as u64, meaning: Meaning::Listed(distinct) })
    }

    /// Appends to the filler of each of the `levels` the coordinates that these `numbers` stand for.
    #[inline]
    pub(crate) fn decode(
        &self,
        numbers: &[u64],
        levels: &mut [Filler<'_>],
        exec: Exec,
    ) -> Fallible {
        let numbers = ArrayRef::of(numbers);
        match (&self.meaning, levels) {
            (_, []) => {}
            (Meaning::Linear(_), [only]) => only.resize_from(numbers),
            (Meaning::Linear(radices), levels) => {
                let mut digits = Buffer::new(exec.isa);
                let element = levels[0].element();
                for block in exec.blocks(0..numbers.len()) {
                    digits.set_len(block.len());
                    radices.split(
                        numbers.slice(block),
                        0,
                        Columns::LEVELS,
                        element,
                        &mut digits,
                    )?;
                    for (level, out) in levels.iter_mut().enumerate() {
                        out.copy(digits.block().column(level));
                    }
                }
            }
            (Meaning::Listed(distinct), levels) => {
                for (out, column) in levels.iter_mut().zip(distinct.arrays()) {
                    out.gather(column.as_ref(), numbers);
                }
            }
        }
        Ok(())
    }
}
