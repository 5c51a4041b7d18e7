//! A request whose result is in blocks. It is sorted into rows first, unless it is a `Csr` already.

use quesadilla_formats::by_width;
use quesadilla_formats::layouts::{AnyTensor, LayoutKind, Outline, Pattern};
use quesadilla_formats::runtime::{ArrayRef, Stock, marks, memory};

use super::group::Grouping;
use super::{BlockMatrix, area, grid_outline, grid_shape};
use crate::error::Error;
use crate::memory::{Memory, Slices};
use crate::request::{Origins, Request};
use crate::target::Target;

/// In a map to blocks, the source of a value that no entry gives: all ones, in an index of any width.
pub const PADDING: usize = usize::MAX;

/// These take no heed of the target's layout. `zero` is one value, with the element of the others.
impl Request<'_> {
    /// Builds the result in blocks, with `zero` wherever a block has no entry. O(rows + entries +
    /// values of the result), in parallel.
    pub fn run_blocked(&self, block: [usize; 2], zero: ArrayRef<'_>) -> Result<BlockMatrix, Error> {
        Ok(BlockMatrix::of(block, self.blocked(block, zero, Memory::Fresh)?))
    }

    /// [`Request::run_blocked`] in the caller's `slices`. It gives the number of blocks.
    pub fn run_blocked_into(
        &self,
        block: [usize; 2],
        zero: ArrayRef<'_>,
        slices: Slices<'_>,
    ) -> Result<usize, Error> {
        slices.fill_blocks(area(block), zero, &|memory| self.blocked(block, zero, memory))
    }

    /// The number of blocks that [`Request::run_blocked`] would give.
    pub fn count_blocks(&self, block: [usize; 2]) -> Result<usize, Error> {
        self.with_rows(|csr, _| Ok(grouped(csr, block)?.1.entries))
    }

    /// [`Request::run_blocked`] for a valid source, and the origin of each value of the result. That
    /// of a `zero` is [`PADDING`].
    pub fn run_blocked_mapped(
        &self,
        block: [usize; 2],
        zero: ArrayRef<'_>,
    ) -> Result<(BlockMatrix, Origins), Error> {
        let (csr, origins) = self.for_rows().run_mapped()?;
        let (grouping, outline) = grouped(&csr.pattern, block)?;
        let stock = &mut Stock::default();
        let pattern = Pattern::compressed(outline, grouping.arrays(stock)?);
        let values = grouping.values(csr.values.as_ref(), zero, stock)?;
        let sources = origins.sources.as_ref();
        let sources = by_width!(sources.element(), W => {
            grouping.values(sources, ArrayRef::of(&[PADDING as W]), stock)?
        });
        let images =
            origins.images.map(|images| blocked_marks(&grouping, &images, csr.values.len()));
        let origins = Origins { sources, pos: None, images: images.transpose()? };
        Ok((BlockMatrix { block, pattern, values }, origins))
    }

    pub(super) fn blocked(
        &self,
        block: [usize; 2],
        zero: ArrayRef<'_>,
        mut memory: Memory<'_>,
    ) -> Result<AnyTensor<'static>, Error> {
        self.with_rows(|csr, values| {
            let (grouping, outline) = grouped(csr, block)?;
            let stock = &mut memory.stock(&outline)?;
            let pattern = Pattern::compressed(outline, grouping.arrays(stock)?);
            Ok(AnyTensor { pattern, values: grouping.values(values, zero, stock)? })
        })
    }

    /// The same request, for a `Csr`.
    fn for_rows(&self) -> Self {
        Self { target: Target { kind: LayoutKind::Csr, ..self.target }, ..*self }
    }

    /// Lends `work` the result as a `Csr`, which is the source itself if that will do.
    fn with_rows<R>(
        &self,
        work: impl FnOnce(&Pattern<'_>, ArrayRef<'_>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let source = self.source;
        let outline = source.pattern.outline();
        let stays = outline.kind == LayoutKind::Csr
            && outline.index == self.index
            && self.steps.are_none()
            && self.target.axes.is_none()
            && self.target.order.is_none();
        if stays && (source.merge.is_none() || source.is_canonical()?) {
            return work(source.pattern, source.values);
        }
        let csr = self.for_rows().run(Memory::Fresh)?;
        work(&csr.pattern, csr.values.as_ref())
    }
}

/// The blocks of a valid `csr`, and the outline of their grid.
fn grouped<'a>(csr: &'a Pattern<'a>, block: [usize; 2]) -> Result<(Grouping<'a>, Outline), Error> {
    let shape = [csr.axes().len(0), csr.axes().len(1)];
    grid_shape(shape, block)?;
    let grouping = Grouping::new(csr, block)?;
    let outline = grid_outline(csr.outline().index, shape, block, grouping.blocks())?;
    Ok((grouping, outline))
}

/// A mark on each value of the blocks, from the marks on so many `entries`.
fn blocked_marks(
    grouping: &Grouping<'_>,
    words: &[u64],
    entries: usize,
) -> Result<Vec<u64>, Error> {
    let mut flags = memory::with_capacity(entries)?;
    flags.extend((0..entries).map(|entry| (words[entry / 64] >> (entry % 64) & 1) as u8));
    let flags =
        grouping.values(ArrayRef::of(&flags), ArrayRef::of(&[0u8]), &mut Stock::default())?;
    let chunks = flags.words::<u8>().chunks(64);
    let mut blocked = memory::with_capacity(chunks.len())?;
    blocked.extend(chunks.map(|flags| marks::of(flags.iter(), |&flag| flag == 1)));
    Ok(blocked)
}
