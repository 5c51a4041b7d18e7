//! Blocks of entries in, and sorted blocks out.

use quesadilla_engine::check::{check_sizes, outline};
use quesadilla_engine::plan::order;
use quesadilla_engine::{Merge, tuning};
use quesadilla_formats::IndexType;
use quesadilla_formats::layouts::{AnyTensor, LayoutKind, Outline, Pattern, Types};
use quesadilla_formats::runtime::{Array, ArrayRef, Element};

use super::batch::{Batch, Threads, sliced};
use super::merge::{Merger, Policy};
use super::spill::Spiller;
use super::tuning::{BUCKET_PER_THREAD, WHOLE_PERCENT};
use crate::{Budget, Error, ErrorKind, Result};

/// Sorts any number of entries within a [`Budget`]. They leave memory only if they must.
pub struct Sorter {
    /// That of a block without entries.
    outline: Outline,
    value: Element,
    /// `None` once entries have been lost.
    spiller: Option<Spiller>,
    budget: Budget,
}

impl Sorter {
    /// For a tensor of this `shape`, to be received in this storage `order`. A `value` is an integer,
    /// or takes no memory.
    pub fn new(
        index: &'static IndexType,
        value: Element,
        shape: &[usize],
        order: &[usize],
        budget: &Budget,
    ) -> Result<Self> {
        budget.check()?;
        let outline = outline(Types { kind: LayoutKind::Coo, index }, shape, Some(order), 0)?;
        let mut spiller = Spiller::new(order, value, budget, WHOLE_PERCENT);
        spiller.threads = Threads::One;
        spiller.hold(shape.iter().max().map_or(0, |len| len.saturating_sub(1)))?;
        Ok(Self { outline, value, spiller: Some(spiller), budget: budget.clone() })
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        self.outline.axes.shape()
    }

    /// Says how many `entries` there will be, so that a folder without room for them is refused at once.
    pub fn expect(&mut self, entries: usize) -> Result<()> {
        self.spiller()?.expect(entries, true)
    }

    fn spiller(&mut self) -> Result<&mut Spiller> {
        self.spiller.as_mut().ok_or_else(lost)
    }

    /// Copies in a column of `coords` for each axis, and the `values`. A bad block is refused whole.
    /// After any other failure, every later call fails too.
    pub fn push(&mut self, coords: &[ArrayRef<'_>], values: ArrayRef<'_>) -> Result<()> {
        let block =
            self.checked(coords.iter().map(|&column| column.into()).collect(), values.len())?;
        let columns = Vec::from_iter(block.arrays().iter().map(Array::as_ref).chain([values]));
        self.spiller()?.push(&columns).inspect_err(|_| self.spiller = None)
    }

    fn checked<'a>(
        &self,
        coords: Vec<Array<'a>>,
        len: usize,
    ) -> Result<Pattern<'a>, quesadilla_engine::Error> {
        let Outline { axes, index, .. } = &self.outline;
        check_sizes(index, axes.shape(), len)?;
        quesadilla_formats::defect::check_count("coordinate", axes.rank(), coords.len())?;
        let outline = Outline { entries: len, ..self.outline.clone() };
        let mut block = Pattern::new(outline, order::arranged(coords, axes.order()))?;
        block.check_bounds(tuning::exec(0))?;
        Ok(block)
    }

    /// Ends the input.
    pub fn finish(self) -> Result<SortedBlocks> {
        let merger = self.spiller.ok_or_else(lost)?.into_merger(WHOLE_PERCENT)?;
        let bytes =
            self.outline.axes.rank() * self.outline.index.element.size() + self.value.size();
        let len = (self.budget.share((100 - WHOLE_PERCENT) / 2) / bytes.max(1))
            .clamp(1, BUCKET_PER_THREAD);
        Ok(SortedBlocks { outline: self.outline, merger: Some(merger), left: 0..0, len })
    }
}

fn lost() -> Error {
    Error::unsupported("the sorter has lost entries to an earlier failure")
}

/// The entries of a [`Sorter`], in order. The first error ends them.
pub struct SortedBlocks {
    outline: Outline,
    /// `None` at the end.
    merger: Option<Merger>,
    /// What has not been handed out of its last block.
    left: std::ops::Range<usize>,
    /// The most entries to hand out at once.
    len: usize,
}

impl SortedBlocks {
    /// The next entries, as a `Coo` of the whole shape. Duplicates are merged in the order in which
    /// they were pushed.
    pub fn next(&mut self, merge: &Merge<'_>) -> Result<Option<AnyTensor<'static>>> {
        let Some(mut merger) = self.merger.take() else { return Ok(None) };
        if self.left.is_empty() {
            let levels = order::inverse(self.outline.axes.order());
            let refuse = |key: &[usize]| {
                let coords = order::picked(key, &levels);
                let cause = format!("the duplicate entries at {coords:?} could not be merged");
                Error::new(ErrorKind::Duplicate, cause)
            };
            let Some((block, _)) = merger.next(&Policy { merge, refuse: &refuse })? else {
                return Ok(None);
            };
            self.left = 0..block.len();
        }
        let block = self.copy(merger.last())?;
        self.merger = Some(merger);
        Ok(Some(block))
    }

    fn copy(&mut self, block: &Batch) -> Result<AnyTensor<'static>> {
        let range = self.left.start..self.left.end.min(self.left.start + self.len);
        self.left.start = range.end;
        let mut columns = sliced(&block.columns(), range.clone());
        let values = Array::from(columns.pop().expect("there is a column of values"));
        let index = self.outline.index.element;
        let mut coords = Vec::new();
        for column in columns {
            coords.push(column.resized(index, tuning::exec(0))?);
        }
        let outline = Outline { entries: range.len(), ..self.outline.clone() };
        let pattern = Pattern::new(outline, coords).expect("a Coo holds any shape");
        Ok(AnyTensor { pattern, values: values.into_owned(tuning::exec(0))? })
    }
}
