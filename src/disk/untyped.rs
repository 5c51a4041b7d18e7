//! What a [`Sorter`](super::Sorter) does, compiled once: it checks blocks, and hands out others.

use quesadilla_engine::check::{check_sizes, outline};
use quesadilla_engine::plan::order;
use quesadilla_engine::tuning;
use quesadilla_formats::IndexType;
use quesadilla_formats::defect;
use quesadilla_formats::layouts::Types;
use quesadilla_formats::layouts::{LayoutKind, Outline, Pattern};
use quesadilla_formats::runtime::{Array, ArrayRef};

use super::batch::{Batch, Threads, sliced};
use super::merge::{Merger, Policy};
use super::spill::Spiller;
use super::tuning::{BUCKET_PER_THREAD, WHOLE_PERCENT};
use crate::io::ValueType;
use crate::io::budget::Budget;
use crate::io::duplicates::{Fold, merge_integers};
use crate::io::erased::integers;
use crate::io::error::{Error, ErrorKind, Result};
use crate::io::values::numbers::Numbers;

pub(super) struct AnySorter {
    /// That of a block without entries.
    pub outline: Outline,
    ty: ValueType,
    /// `None` once entries have been lost.
    spiller: Option<Spiller>,
    budget: Budget,
}

impl AnySorter {
    pub(super) fn new(
        (index, ty): (&'static IndexType, ValueType),
        shape: &[usize],
        order: &[usize],
        budget: &Budget,
    ) -> Result<Self> {
        budget.check()?;
        let outline = outline(Types { kind: LayoutKind::Coo, index }, shape, Some(order), 0)?;
        let mut spiller =
            Spiller::new(order, integers(&[], ty, 0)?.element(), budget, WHOLE_PERCENT);
        spiller.threads = Threads::One;
        spiller.hold(shape.iter().max().map_or(0, |len| len.saturating_sub(1)))?;
        Ok(Self { outline, ty, spiller: Some(spiller), budget: budget.clone() })
    }

    pub(super) fn spiller(&mut self) -> Result<&mut Spiller> {
        self.spiller.as_mut().ok_or_else(lost)
    }

    /// Takes a column of `coords` for each axis, and the bytes of `len` values.
    pub(super) fn push(&mut self, coords: Vec<Array<'_>>, values: &[u8], len: usize) -> Result<()> {
        let (values, block) = (integers(values, self.ty, len)?, self.checked(coords, len)?);
        let columns = Vec::from_iter(block.arrays().iter().chain([&values]).map(Array::as_ref));
        self.spiller()?.push(&columns).inspect_err(|_| self.spiller = None)
    }

    fn checked<'a>(&self, coords: Vec<Array<'a>>, len: usize) -> Result<Pattern<'a>, crate::Error> {
        let Outline { axes, index, .. } = &self.outline;
        check_sizes(index, axes.shape(), len)?;
        defect::check_count("coordinate", axes.rank(), coords.len())?;
        let outline = Outline { entries: len, ..self.outline.clone() };
        let mut block = Pattern::new(outline, order::arranged(coords, axes.order()))?;
        block.check_bounds(tuning::exec(0))?;
        Ok(block)
    }

    pub(super) fn finish(self) -> Result<AnyBlocks> {
        let merger = self.spiller.ok_or_else(lost)?.into_merger(WHOLE_PERCENT)?;
        let bytes = self.outline.axes.rank() * self.outline.index.element.size() + self.ty.size();
        let len = (self.budget.share((100 - WHOLE_PERCENT) / 2) / bytes.max(1))
            .clamp(1, BUCKET_PER_THREAD);
        Ok(AnyBlocks { outline: self.outline, ty: self.ty, merger: Some(merger), left: 0..0, len })
    }
}

fn lost() -> Error {
    Error::unsupported("the sorter has lost entries to an earlier failure")
}

pub(super) struct AnyBlocks {
    outline: Outline,
    ty: ValueType,
    /// `None` at the end.
    merger: Option<Merger>,
    /// What has not been handed out of its last block.
    left: std::ops::Range<usize>,
    /// The most entries to hand out at once.
    len: usize,
}

impl AnyBlocks {
    /// The coordinates of the next entries, and the words of their values.
    pub(super) fn next(&mut self, fold: &Fold<'_>) -> Result<Option<(Pattern<'static>, Numbers)>> {
        let Some(mut merger) = self.merger.take() else { return Ok(None) };
        if self.left.is_empty() {
            let (ty, levels) = (self.ty, order::inverse(self.outline.axes.order()));
            let refuse = |key: &[usize]| {
                let coords = order::picked(key, &levels);
                let cause = format!("the duplicate entries at {coords:?} could not be merged");
                Error::new(ErrorKind::Duplicate, cause)
            };
            let merge = &|values: quesadilla_formats::runtime::ArrayMut<'_>, runs: &[_]| {
                merge_integers(values, runs, ty, fold)
            };
            let Some((block, _)) = merger.next(&Policy { merge, refuse: &refuse })? else {
                return Ok(None);
            };
            self.left = 0..block.len;
        }
        let block = self.copy(merger.last())?;
        self.merger = Some(merger);
        Ok(Some(block))
    }

    fn copy(&mut self, block: &Batch) -> Result<(Pattern<'static>, Numbers)> {
        let range = self.left.start..self.left.end.min(self.left.start + self.len);
        self.left.start = range.end;
        let mut columns = sliced(&block.columns(), range.clone());
        let values = columns.pop().map_or(&[][..], ArrayRef::plain_bytes);
        let (index, mut coords) = (self.outline.index.element, Vec::new());
        for column in columns {
            coords.push(column.resized(index, tuning::exec(0))?);
        }
        let outline = Outline { entries: range.len(), ..self.outline.clone() };
        let pattern = Pattern::new(outline, coords).expect("a Coo holds any shape");
        Ok((pattern, Numbers::of_bytes(values, self.ty.part().size())?))
    }
}
