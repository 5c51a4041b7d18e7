//! One thread's lanes, sorted a batch at a time.

use std::ops::Range;

use quesadilla_formats::Index;
use quesadilla_formats::layouts::Span;
use quesadilla_formats::runtime::{Array, ArrayMut, ArrayRef, Exec, Fallible, Filler};

use super::batch::Batch;
use crate::assemble::Merge;
use crate::lanes::tuning::{FEWEST_BATCHES, SMALL_BATCH, SORTED_BATCH};

/// Consecutive lanes of a matrix.
pub(super) struct Share<'a, W> {
    /// The position in the matrix of their first entry.
    pub first: usize,
    /// The position at which each ends.
    pub ends: &'a mut [W],
    pub crd: &'a mut [W],
    pub values: ArrayMut<'a>,
    /// The map, which moves as the values do.
    pub sources: Option<ArrayMut<'a>>,
    /// How many entries they have, once they are sorted. It stays `None` if a duplicate is refused, or a
    /// coordinate is out of bounds.
    pub kept: Option<usize>,
}

impl<W: Index> Share<'_, W> {
    /// Hands the lanes that end by the position `limit` to a share of their own.
    pub(super) fn split_off(&mut self, limit: usize) -> Self {
        let lanes = self.ends.partition_point(|end| end.as_usize() <= limit);
        let ends = self.ends.split_off_mut(..lanes).unwrap_or_default();
        let len = ends.last().map_or(0, |end| end.as_usize() - self.first);
        self.first += len;
        Self {
            first: self.first - len,
            ends,
            crd: self.crd.split_off_mut(..len).unwrap_or_default(),
            values: self.values.split_off(len),
            sources: self.sources.as_mut().map(|sources| sources.split_off(len)),
            kept: None,
        }
    }

    /// Sorts each lane. If there is a `merge` for duplicates, the coordinates are checked against this
    /// `extent`, and what is left of the lanes moves up to the start of the share, and their ends with it.
    pub(super) fn sort(
        &mut self,
        extent: Range<usize>,
        merge: Option<&Merge<'_>>,
        exec: Exec,
    ) -> Fallible {
        let mut batch = Batch::default();
        if merge.is_some() && !self.crd.is_empty() {
            let span = Span::of(ArrayRef::of(self.crd), exec).range();
            if span.start < extent.start || span.end > extent.end {
                return Ok(());
            }
            batch.expect_duplicates(span)?;
        }
        let mut values = Array::empty(self.values.as_ref().element());
        let mut sources = Array::empty(ArrayRef::of(self.crd).element());
        let size =
            (self.crd.len() / FEWEST_BATCHES).clamp(SMALL_BATCH, SORTED_BATCH).min(exec.block());
        let mut lanes = 0..0;
        let mut entries = 0..0;
        let mut kept = 0..0;
        while lanes.end < self.ends.len() {
            let start = self.first + entries.end;
            let later = &self.ends[lanes.end + 1..];
            let more = later[..later.len().min(size)]
                .partition_point(|end| end.as_usize() <= start + size);
            lanes = lanes.end..lanes.end + 1 + more;
            entries = entries.end..self.ends[lanes.end - 1].as_usize() - self.first;

            let ends = &mut self.ends[lanes.clone()];
            let sorted = batch.sort(
                &self.crd[entries.clone()],
                ends,
                start,
                self.first + kept.end,
                exec.isa,
            )?;
            kept = kept.end..kept.end + sorted.coords.len();
            for (to, &coord) in self.crd[kept.clone()].iter_mut().zip(sorted.coords) {
                *to = W::of_usize(coord as usize);
            }
            let order = ArrayRef::of(sorted.order);
            set_aside(self.values.as_ref().slice(entries.clone()), &mut values)?;
            if let (Some(merge), [_, ..]) = (merge, sorted.duplicates)
                && merge(values.as_mut(), sorted.duplicates).is_err()
            {
                return Ok(());
            }
            Filler::from(self.values.slice(kept.clone())).gather(values.as_ref(), order);
            if let Some(own) = &mut self.sources {
                set_aside(own.as_ref().slice(entries.clone()), &mut sources)?;
                Filler::from(own.slice(kept.clone())).gather(sources.as_ref(), order);
            }
        }
        self.kept = Some(kept.end);
        Ok(())
    }
}

/// Makes `copy` a copy of some `elements`.
fn set_aside(elements: ArrayRef<'_>, copy: &mut Array<'static>) -> Fallible {
    copy.truncate(0);
    copy.reserve(elements.len(), elements.len())?;
    copy.append(elements);
    Ok(())
}
