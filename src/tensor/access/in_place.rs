//! A matrix and a solver's dense arrays: adding a block, and copying the diagonal out.

use std::ops::Add;

use num_traits::Zero;
use quesadilla_engine::elements::block_positions;
use quesadilla_engine::tuning;
use quesadilla_formats::Index;
use quesadilla_formats::layouts::Layout;
use quesadilla_formats::stream::{Columns, Reader};

use crate::error::{self, Error};
use crate::tensor::types::{Tensor, Value};
use crate::tensor::view::View;

impl<L: Layout, T: Value> Tensor<L, T> {
    /// Adds a dense `block`, stored row by row, to the entries of a matrix in these `rows` and
    /// `columns`. They may come in any order, and repeat. It takes at most a search for each value.
    ///
    /// ```
    /// let mut a = quesadilla::Csr::<f64>::from_triplets([2, 3], [(0, 0, 1.), (0, 2, 2.), (1, 2, 3.)])?;
    /// a.add_block(&[1, 0], &[2], &[10., 20.])?;
    /// assert_eq!(a.values(), [1., 22., 13.]);
    /// assert!(a.add_block(&[0, 1], &[0], &[10., 20.]).is_err());
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the rank is not 2, `block` has another length than `rows` times `columns`, or one of the
    /// places has no entry. Nothing is then written.
    pub fn add_block(&mut self, rows: &[usize], columns: &[usize], block: &[T]) -> Result<(), Error>
    where
        T: Add<Output = T>,
    {
        error::check_len("block", rows.len().saturating_mul(columns.len()), block.len())?;
        let positions = block_positions(&self.pattern, rows, columns)?;
        for (&position, &value) in positions.iter().zip(block) {
            self.values[position] = self.values[position] + value;
        }
        Ok(())
    }

    /// Overwrites `diagonal` with that of a matrix, and with zero where it has no entry. A `Csr` or
    /// `Csc` takes a search for each lane, in parallel, and any other format O(nnz).
    ///
    /// ```
    /// let a = quesadilla::Csr::<f64>::from_triplets([3, 4], [(0, 0, 1.), (0, 1, 2.), (2, 2, 3.)])?;
    /// let mut diagonal = [9.; 3];
    /// a.diagonal_into(&mut diagonal)?;
    /// assert_eq!(diagonal, [1., 0., 3.]);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// Unless the rank is 2, and `diagonal` is as long as the shorter side. It is then unchanged.
    pub fn diagonal_into(&self, diagonal: &mut [T]) -> Result<(), Error>
    where
        T: Zero,
    {
        self.view().diagonal_into(diagonal)
    }
}

impl<T: Value + Zero, I: Index> View<'_, T, I> {
    /// [`Tensor::diagonal_into`].
    ///
    /// # Errors
    /// Unless the rank is 2, and `diagonal` is as long as the shorter side.
    pub fn diagonal_into(&self, mut diagonal: &mut [T]) -> Result<(), Error> {
        let [rows, columns] = self.sides()?;
        let len = rows.min(columns);
        error::check_len("diagonal", len, diagonal.len())?;
        let exec = tuning::exec(self.nnz());
        let values = self.values;
        if self.pattern.outline().kind.is_compressed() {
            let pos = self.pos();
            let crd = self.crd();
            let sizes = exec.share_sizes(len).into_iter();
            let mut shares = Vec::from_iter(sizes.flat_map(|size| diagonal.split_off_mut(..size)));
            return Ok(exec.for_each_mut(&mut shares, &|thread, share| {
                for (lane, value) in exec.share(len, thread).zip(share.iter_mut()) {
                    let start = pos[lane].as_usize();
                    let found =
                        crd[start..pos[lane + 1].as_usize()].binary_search(&I::of_usize(lane));
                    *value = found.map_or(T::zero(), |offset| values[start + offset]);
                }
                Ok(())
            })?);
        }
        diagonal.fill(T::zero());
        let mut reader = Reader::new(&*self.pattern, exec.isa);
        for range in exec.blocks(0..values.len()) {
            let block = reader.read(range.clone(), Columns::LEVELS)?;
            let coords = block.words::<I>(0).iter().zip(block.words::<I>(1));
            for ((outer, inner), &value) in coords.zip(&values[range]) {
                if outer == inner {
                    diagonal[outer.as_usize()] = value;
                }
            }
        }
        Ok(())
    }
}
