//! Sorted runs in a temporary file. Each has one column after another.

use std::ops::Range;
use std::sync::Arc;

use quesadilla_formats::runtime::{Array, ArrayMut, Filler};

use super::batch::{Batch, Record};
use crate::io::budget::TempFile;
use crate::io::error::Result;

/// Changes values in place, to a type of the same size.
pub(super) type Recode = Arc<dyn Fn(ArrayMut<'_>) + Send + Sync>;

#[derive(Clone)]
pub(super) struct Run {
    file: Arc<TempFile>,
    start: u64,
    pub len: usize,
    record: Record,
    /// What its values undergo when they are read.
    pub recodes: Vec<Recode>,
}

impl Run {
    /// Sets aside room for `len` entries at the end of `file`.
    pub(super) fn new(file: &Arc<TempFile>, record: Record, len: usize) -> Self {
        let start = file.reserve(len as u64 * record.bytes() as u64);
        Self { file: Arc::clone(file), start, len, record, recodes: Vec::new() }
    }

    /// Writes `batch`, as the entries from the `position` on.
    pub(super) fn write(&self, position: usize, batch: &Batch) -> Result<()> {
        let mut columns = batch.columns().into_iter().zip(self.places(position));
        columns.try_for_each(|(column, start)| self.file.write_at(column.plain_bytes(), start))
    }

    /// Appends the entries of `range` to `batch`, which has room for them. Its indices may be wider.
    pub(super) fn read(&self, range: Range<usize>, batch: &mut Batch) -> Result<()> {
        let room = batch.len..batch.len + range.len();
        let stored = self.record.elements().zip(self.places(range.start));
        for (array, (element, start)) in batch.arrays.iter_mut().zip(stored) {
            if element == array.element() {
                self.file.read_at(array.as_mut().slice(room.clone()).plain_bytes(), start)?;
            } else {
                let mut narrow = Array::zeroed(element, room.len())?;
                self.file.read_at(narrow.as_mut().plain_bytes(), start)?;
                Filler::from(array.as_mut().slice(room.clone())).resize_from(narrow.as_ref());
            }
        }
        for recode in &self.recodes {
            recode(batch.arrays[self.record.rank].as_mut().slice(room.clone()));
        }
        batch.len = room.end;
        Ok(())
    }

    /// Where each column has the entry at `position`.
    fn places(&self, position: usize) -> impl Iterator<Item = u64> {
        self.record.elements().scan(self.start, move |column, element| {
            let (start, size) = (*column, element.size() as u64);
            *column += self.len as u64 * size;
            Some(start + position as u64 * size)
        })
    }
}
