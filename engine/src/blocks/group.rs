//! From sorted rows to blocks: first which blocks there are, and then their values.

use quesadilla_formats::by_width;
use quesadilla_formats::layouts::Pattern;
use quesadilla_formats::runtime::{Array, ArrayRef, Exec, Fallible, Stock};

use super::rows::{Rows, Share};
use super::{area, shares};
use crate::tuning;

/// The blocks that hold the entries of a valid `Csr`, whose shape the block divides.
pub(super) struct Grouping<'a> {
    csr: &'a Pattern<'a>,
    block: [usize; 2],
    exec: Exec,
    /// What each thread has found.
    shares: Vec<Share>,
}

impl<'a> Grouping<'a> {
    /// Finds the blocks, in O(rows + entries + blocks · rows of a block).
    pub(super) fn new(csr: &'a Pattern<'a>, block: [usize; 2]) -> Fallible<Self> {
        let pos = csr.arrays()[0].as_ref();
        let exec = tuning::exec(csr.outline().entries.max(pos.len()));
        let block_rows = shares(pos, block[0], exec);
        let shares = exec.map(block_rows.len(), &|thread| {
            by_width!(pos.element(), W => Rows::<W>::of(csr, block).find(&block_rows[thread]))
        })?;
        Ok(Self { csr, block, exec, shares })
    }

    /// The number of blocks.
    pub(super) fn blocks(&self) -> usize {
        self.shares.iter().map(|share| share.crd.len()).sum()
    }

    /// The `pos` and the `crd` of the grid.
    pub(super) fn arrays(&self, stock: &mut Stock) -> Fallible<Vec<Array<'static>>> {
        let element = self.csr.outline().index.element;
        let mut sizes = self.sizes(|share| share.ends.len());
        sizes[0] += 1;
        let pos = stock.take_column(0, element, sizes.iter().sum())?;
        let pos = pos.by_parts(self.exec, &sizes, &|thread, out| {
            out.repeat(0, usize::from(thread == 0));
            let before: usize = self.shares[..thread].iter().map(|share| share.crd.len()).sum();
            let ends = &self.shares[thread].ends;
            by_width!(element, W => out.extend(ends.words::<W>().iter().map(|end| end + before as W)));
            Ok(())
        })?;
        let crd = stock.take_column(1, element, self.blocks())?;
        let crd =
            crd.by_parts(self.exec, &self.sizes(|share| share.crd.len()), &|thread, out| {
                out.copy(self.shares[thread].crd.as_ref());
                Ok(())
            })?;
        Ok(vec![pos, crd])
    }

    /// The values of the blocks: the `values` of the entries, and `zero` where there is no entry.
    pub(super) fn values(
        &self,
        values: ArrayRef<'_>,
        zero: ArrayRef<'_>,
        stock: &mut Stock,
    ) -> Fallible<Array<'static>> {
        let sizes = self.sizes(|share| share.crd.len() * area(self.block));
        let blocked = stock.take(values.element(), sizes.iter().sum())?;
        blocked.by_parts(self.exec, &sizes, &|thread, out| {
            let share = &self.shares[thread];
            by_width!(share.crd.element(), W => {
                Rows::<W>::of(self.csr, self.block).fill(share, values, zero, out)
            })
        })
    }

    fn sizes(&self, size: impl Fn(&Share) -> usize) -> Vec<usize> {
        self.shares.iter().map(size).collect()
    }
}
