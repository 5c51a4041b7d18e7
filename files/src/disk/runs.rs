//! Sorted runs in a temporary file. Each has one column after another, and a coordinate takes only
//! the bytes that the run's extent at its level needs.

use std::ops::Range;
use std::sync::Arc;

use quesadilla_formats::runtime::{Array, ArrayMut, ArrayRef, Element, Isa};
use quesadilla_formats::{by_size, by_width, vectorised};

use super::batch::{Batch, Columns};
use super::extremes::Extremes;
use super::tuning::TRANSFER;
use crate::Result;
use crate::budget::TempFile;

/// Changes values in place, to a type of the same size.
pub(super) type Recode = Arc<dyn Fn(ArrayMut<'_>) + Send + Sync>;

#[derive(Clone)]
pub(super) struct Run {
    file: Arc<TempFile>,
    start: u64,
    pub len: usize,
    /// The least and the greatest coordinate of each level.
    pub extremes: Vec<Extremes>,
    value_bytes: usize,
    /// What its values undergo when they are read.
    pub recodes: Vec<Recode>,
}

impl Run {
    /// Sets aside room for `len` entries at the end of `file`.
    pub(super) fn new(
        file: &Arc<TempFile>,
        len: usize,
        extremes: Vec<Extremes>,
        value_bytes: usize,
    ) -> Self {
        let file = Arc::clone(file);
        let run = Self { file, start: 0, len, extremes, value_bytes, recodes: Vec::new() };
        Self { start: run.file.reserve(len as u64 * run.entry_bytes() as u64), ..run }
    }

    pub(super) fn entry_bytes(&self) -> usize {
        self.widths().sum()
    }

    /// Writes some `columns`, as the entries from the `position` on.
    pub(super) fn write(&self, position: usize, columns: &Columns<'_>) -> Result<()> {
        let len = columns[0].len();
        let mut room = Array::default();
        for (level, &extremes) in self.extremes.iter().enumerate() {
            for start in (0..len).step_by(TRANSFER) {
                let coords = columns[level].slice(start..len.min(start + TRANSFER));
                let bytes = aligned(&mut room, coords.len() * extremes.width())?;
                narrow(coords, extremes, bytes);
                self.file.write_at(bytes, self.place(level, position + start))?;
            }
        }
        let rank = self.extremes.len();
        self.file.write_at(columns[rank].plain_bytes(), self.place(rank, position))
    }

    /// Appends the entries of `range` to `batch`, which has space for them, by way of some `room`.
    pub(super) fn read(
        &self,
        range: Range<usize>,
        batch: &mut Batch,
        room: &mut Array<'static>,
    ) -> Result<()> {
        let rank = self.extremes.len();
        let start = batch.len();
        for (level, &extremes) in self.extremes.iter().enumerate() {
            let bytes = aligned(room, range.len() * extremes.width())?;
            self.file.read_at(bytes, self.place(level, range.start))?;
            widen(bytes, extremes, &mut batch.arrays[level]);
        }
        let values = &mut batch.arrays[rank];
        self.file.read_at(values.append_zeros(range.len()), self.place(rank, range.start))?;
        for recode in &self.recodes {
            recode(values.as_mut().slice(start..start + range.len()));
        }
        Ok(())
    }

    fn widths(&self) -> impl Iterator<Item = usize> {
        self.extremes.iter().copied().map(Extremes::width).chain([self.value_bytes])
    }

    /// Where a `column` has the entry at `position`.
    fn place(&self, column: usize, position: usize) -> u64 {
        let mut widths = self.widths().map(|width| width as u64);
        let before: u64 = widths.by_ref().take(column).sum();
        self.start + before * self.len as u64 + widths.next().unwrap_or(0) * position as u64
    }
}

fn aligned<'a>(room: &'a mut Array<'static>, bytes: usize) -> Result<&'a mut [u8]> {
    Ok(&mut room.at_least(Element::integer::<u64>(), bytes.div_ceil(8))?.plain_bytes()[..bytes])
}

#[allow(clippy::unnecessary_cast, reason = "it serves every width")]
fn narrow(coords: ArrayRef<'_>, extremes: Extremes, bytes: &mut [u8]) {
    by_width!(coords.element(), W => by_size!(extremes.width(), N => {
        let pairs = bytemuck::cast_slice_mut::<_, N>(bytes).iter_mut().zip(coords.words::<W>());
        vectorised!(Isa::widest(), pairs.for_each(|(to, from)| *to = (from - extremes.least as W) as N))
    }));
}

#[allow(clippy::unnecessary_cast, reason = "it serves every width")]
fn widen(bytes: &[u8], extremes: Extremes, coords: &mut Array<'static>) {
    by_width!(coords.element(), W => by_size!(extremes.width(), N => {
        let offsets = bytemuck::cast_slice::<_, N>(bytes).iter();
        vectorised!(Isa::widest(), coords.extend(offsets.map(|&from| from as W + extremes.least as W)))
    }));
}
