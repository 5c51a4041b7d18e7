//! A matrix in blocks, as the source of a `Csr`, a `Csc` or its transpose.

use quesadilla_formats::layouts::{AnyTensor, LayoutKind, Pattern};
use quesadilla_formats::runtime::ArrayRef;

use super::ungroup::Listed;
use super::{BlockMatrix, area, shape};
use crate::assemble::Merge;
use crate::check::outline;
use crate::error::Error;
use crate::memory::{Memory, Slices};
use crate::request::{Origins, Request, Source};
use crate::target::Target;

/// A borrowed matrix in blocks. Each call takes O(rows + columns + values), in parallel.
#[derive(Clone, Copy)]
pub struct BlockSource<'a> {
    block: [usize; 2],
    grid: &'a Pattern<'a>,
    values: ArrayRef<'a>,
    /// How to merge values, unless the grid is known to be valid.
    merge: Option<&'a Merge<'a>>,
}

impl<'a> BlockSource<'a> {
    /// A `grid` from [`pattern`](super::pattern) that keeps every rule of a `Csr`, and its `values`.
    #[inline]
    pub fn valid(block: [usize; 2], grid: &'a Pattern<'a>, values: ArrayRef<'a>) -> Self {
        Self { block, grid, values, merge: None }
    }

    /// A caller's `grid` from [`pattern`](super::pattern), which each call checks before it trusts
    /// it. The blocks of a block row may be in any order, and `merge` merges the values of those
    /// that repeat.
    pub fn unchecked(
        block: [usize; 2],
        grid: &'a Pattern<'a>,
        values: ArrayRef<'a>,
        merge: &'a Merge<'a>,
    ) -> Self {
        Self { block, grid, values, merge: Some(merge) }
    }

    /// Checks the grid, and tells whether its blocks are sorted and free of duplicates.
    pub fn is_canonical(&self) -> Result<bool, Error> {
        if self.merge.is_none() { Ok(true) } else { self.positions().is_canonical() }
    }

    /// The matrix as a `Csr` or a `Csc`, by `kind`, with an entry for every value of every block.
    pub fn expand(&self, kind: LayoutKind) -> Result<AnyTensor<'static>, Error> {
        self.expanded(kind, Memory::Fresh)
    }

    /// [`BlockSource::expand`] in the caller's `slices`. It gives the number of entries.
    pub fn expand_into(&self, kind: LayoutKind, slices: Slices<'_>) -> Result<usize, Error> {
        slices.fill(self.values, &|memory| self.expanded(kind, memory))
    }

    /// The transpose, whose blocks are the transposes of these.
    pub fn transpose(&self) -> Result<BlockMatrix, Error> {
        Ok(BlockMatrix::of([self.block[1], self.block[0]], self.transposed(Memory::Fresh)?))
    }

    /// [`BlockSource::transpose`] in the caller's `slices`. It gives the number of blocks.
    pub fn transpose_into(&self, slices: Slices<'_>) -> Result<usize, Error> {
        slices.fill_blocks(area(self.block), self.values, &|memory| self.transposed(memory))
    }

    fn expanded(&self, kind: LayoutKind, memory: Memory<'_>) -> Result<AnyTensor<'static>, Error> {
        assert!(kind.is_compressed());
        if kind == LayoutKind::Csr && self.is_canonical()? {
            return self.expand_listed(&self.listed(self.grid, None), memory);
        }
        let (grid, origins) = self.sorted_positions(kind)?;
        if origins.pos.is_some() {
            return self.merged(Target::new(kind), memory);
        }
        self.expand_listed(&self.listed(&grid, Some(origins.sources.as_ref())), memory)
    }

    fn transposed(&self, mut memory: Memory<'_>) -> Result<AnyTensor<'static>, Error> {
        let (mut grid, origins) = self.sorted_positions(LayoutKind::Csc)?;
        if origins.pos.is_some() {
            let csr = self.merged(Target::transposed(LayoutKind::Csr, &[1, 0]), Memory::Fresh)?;
            let source = Source::valid(&csr.pattern, csr.values.as_ref());
            // Every block is full, so any value will do for the zero.
            let unused = self.values.slice(0..1);
            let request = Request::new(source, Target::new(LayoutKind::Csr));
            return request.blocked([self.block[1], self.block[0]], unused, memory);
        }
        // The columns of the grid are the rows of its transpose.
        grid.relabel(&[0, 1]);
        let stock = &mut memory.stock(grid.outline())?;
        let values = self.listed(&grid, Some(origins.sources.as_ref())).transposed_values(stock)?;
        Ok(AnyTensor { pattern: grid, values })
    }

    /// The grid alone, as a source for a map.
    fn positions(&self) -> Source<'a> {
        let units = ArrayRef::units(self.grid.outline().entries);
        match self.merge {
            Some(merge) => Source::unchecked(self.grid, units, merge),
            None => Source::valid(self.grid, units),
        }
    }

    /// The valid grid in the layout `kind`, and which stored blocks each of its entries is made of.
    fn sorted_positions(&self, kind: LayoutKind) -> Result<(Pattern<'static>, Origins), Error> {
        Request::new(self.positions(), Target::new(kind)).map(Memory::Fresh)
    }

    fn listed<'s>(&'s self, grid: &'s Pattern<'s>, sources: Option<ArrayRef<'s>>) -> Listed<'s> {
        Listed { grid, sources, block: self.block, values: self.values }
    }

    fn expand_listed(
        &self,
        listed: &Listed<'_>,
        mut memory: Memory<'_>,
    ) -> Result<AnyTensor<'static>, Error> {
        let types = listed.grid.outline().types();
        let outline = outline(types, &shape(self.grid, self.block), None, self.values.len())?;
        let stock = &mut memory.stock(&outline)?;
        let pattern = Pattern::compressed(outline, listed.expanded_arrays(stock)?);
        Ok(AnyTensor { pattern, values: listed.expanded_values(stock)? })
    }

    /// The `target` of a grid that is in bounds and repeats blocks. They are merged as entries.
    fn merged(&self, target: Target<'_>, memory: Memory<'_>) -> Result<AnyTensor<'static>, Error> {
        let merge = self.merge.expect("a valid grid repeats no block");
        let listed = self.listed(self.grid, None);
        let loose = self.expand_listed(&listed, Memory::Fresh)?;
        let source = Source::unchecked(&loose.pattern, loose.values.as_ref(), merge);
        Request::new(source, target).run(memory).map_err(|mut error| {
            if let Error::Duplicate { first, second, .. } = &mut error {
                *first = listed.stored_position(*first);
                *second = listed.stored_position(*second);
            }
            error
        })
    }
}
