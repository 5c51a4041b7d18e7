//! To blocks, and from them.

use num_traits::Zero;
use quesadilla_formats::Index;
use quesadilla_formats::layouts::{Layout, LayoutKind};

use super::Bsr;
use crate::error::{Error, or_panic};
use crate::tensor::convert::Convert;
use crate::tensor::erase::TypedBlocks;
use crate::tensor::types::{Csc, Csr, Tensor, Value};

impl<L: Layout, T: Value + Zero> Convert<'_, L, T> {
    /// Builds the result as a [`Bsr`], whose `block` has so many rows and columns. A block is stored
    /// if it has an entry, and is zero elsewhere. O(rows + values of the result), in parallel.
    ///
    /// # Errors
    /// If the block does not divide the shape of the result, or its values are more than the index
    /// type can count. Also where [`run`](Self::run) gives an error for a `Csr`.
    pub fn run_blocked(&self, block: [usize; 2]) -> Result<Bsr<T, L::Index>, Error> {
        let types = Csr::<T, L::Index>::TYPES;
        Ok(Bsr::of(block, self.conversion.run_blocked(types, block, T::zero())?))
    }
}

impl<T: Value, I: Index> Bsr<T, I> {
    /// A copy as a `Csr`, with an entry for every value of every block. O(rows + nnz), in parallel.
    ///
    /// # Errors
    /// If the arrays cannot be allocated.
    pub fn to_csr(&self) -> Result<Csr<T, I>, Error> {
        self.typed().expand(LayoutKind::Csr).map(Tensor::of)
    }

    /// A copy as a `Csc`, with an entry for every value of every block. O(block rows + columns +
    /// nnz), in parallel.
    ///
    /// # Errors
    /// If the arrays cannot be allocated.
    pub fn to_csc(&self) -> Result<Csc<T, I>, Error> {
        self.typed().expand(LayoutKind::Csc).map(Tensor::of)
    }

    /// The transpose, whose blocks are the transposes of these. O(block rows + block columns + nnz),
    /// in parallel.
    ///
    /// # Panics
    /// If the result cannot be allocated.
    #[must_use]
    #[track_caller]
    pub fn transpose(&self) -> Self {
        Self::of([self.block[1], self.block[0]], or_panic(self.typed().transpose()))
    }

    fn typed(&self) -> TypedBlocks<'_, T> {
        TypedBlocks { block: self.block, grid: &self.grid, values: &self.values }
    }
}
