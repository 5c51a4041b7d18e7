//! The product of a matrix in blocks and a dense vector.

use std::ops::Mul;

use num_traits::Zero;
use quesadilla_engine::tuning;
use quesadilla_formats::Index;
use quesadilla_formats::layouts::pos;
use quesadilla_formats::runtime::{ArrayRef, memory};

use super::Bsr;
use crate::error::{self, Error};
use crate::tensor::types::Value;

impl<T: Value + Zero + Mul<Output = T>, I: Index> Bsr<T, I> {
    /// The product with the dense vector `x`. O(rows + nnz), in parallel. Each row is summed from
    /// left to right, so it has the bits that [`to_csr`](Self::to_csr) would give.
    ///
    /// # Errors
    /// Unless `x` has an element for each column.
    #[doc(alias = "spmv", alias = "matvec")]
    pub fn mul_vec(&self, x: &[T]) -> Result<Vec<T>, Error> {
        let mut y = memory::filled(self.shape()[0], T::zero())?;
        self.mul_vec_into(x, &mut y)?;
        Ok(y)
    }

    /// [`mul_vec`](Self::mul_vec), overwriting `y`.
    ///
    /// # Errors
    /// As for `mul_vec`, and unless `y` has an element for each row. `y` is then unchanged.
    pub fn mul_vec_into(&self, x: &[T], mut y: &mut [T]) -> Result<(), Error> {
        let [rows, columns] = self.shape();
        error::check_len("vector", columns, x.len())?;
        error::check_len("product", rows, y.len())?;
        // Each thread has the block rows that start in its share of the blocks.
        let exec = tuning::exec(self.nnz());
        let mut shares = Vec::new();
        for thread in (0..exec.threads()).rev() {
            let start = exec.share(self.crd().len(), thread).start;
            let first = pos::below(ArrayRef::of(self.pos()), start);
            shares.extend(y.split_off_mut(first * self.block[0]..).map(|sums| (first, sums)));
        }
        Ok(exec.for_each_mut(&mut shares, &|_, share| {
            let (first, sums) = share;
            // With a size that is known to the compiler, a block row's sums stay in registers.
            match self.block {
                [2, 2] => self.multiply([2, 2], *first, x, sums),
                [3, 3] => self.multiply([3, 3], *first, x, sums),
                block => self.multiply(block, *first, x, sums),
            }
            Ok(())
        })?)
    }

    /// Sets the `sums` of the block rows from the `first` on. `block` is the size of its blocks.
    #[inline(always)]
    fn multiply(&self, block: [usize; 2], first: usize, x: &[T], sums: &mut [T]) {
        let [height, width] = block;
        for (sums, blocks) in sums.chunks_exact_mut(height).zip(self.pos()[first..].windows(2)) {
            let blocks = blocks[0].as_usize()..blocks[1].as_usize();
            let values = &self.values[blocks.start * height * width..];
            sums.fill(T::zero());
            for (number, column) in self.crd()[blocks].iter().enumerate() {
                let x = &x[column.as_usize() * width..][..width];
                let block = &values[number * height * width..][..height * width];
                for (sum, row) in sums.iter_mut().zip(block.chunks_exact(width)) {
                    *sum = row.iter().zip(x).fold(*sum, |sum, (&value, &x)| sum + value * x);
                }
            }
        }
    }
}
