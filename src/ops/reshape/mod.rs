//! Tensors as matrices: reshaping, unfolding and folding.

#[cfg(test)]
mod tests;

use quesadilla_engine::Reshape;
use quesadilla_formats::layouts::Layout;

use crate::error::Error;
use crate::tensor::{Coo, Csr, Tensor, Value};

impl<L: Layout, T: Value> Tensor<L, T> {
    /// NumPy's `reshape`: the same elements in row-major order, under another `shape`. The result
    /// has the same format, and is stored in its natural order.
    ///
    /// O(rank · nnz), in parallel. A tensor that is stored row-major needs no sort, and an axis
    /// that both shapes have needs no division.
    ///
    /// ```
    /// let a = quesadilla::Coo::<f64>::from_entries(&[4, 3], vec![vec![3], vec![1]], vec![7.])?;
    /// assert_eq!(a.reshape([2, 2, 3])?.get(&[1, 1, 1]), Some(&7.));
    /// assert_eq!(a.reshape([12])?.coords(0), [10]);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the products of the lengths differ, a new length is beyond the index type, the format
    /// cannot hold `shape`, or axes that must be merged have 2^128 places or more.
    pub fn reshape(&self, shape: impl AsRef<[usize]>) -> Result<Self, Error> {
        self.reshaped(Reshape::To(shape.as_ref()))
    }

    /// The matrix whose rows run over the axes `rows`, and whose columns over the axes `columns`.
    /// Together they name each axis once, and in each list the first is the most significant.
    ///
    /// O(rows + rank · nnz), in parallel. It sorts only the axes that the [`Plan`](crate::Plan)
    /// from the storage order to `rows` and then `columns` names.
    ///
    /// ```
    /// let t = quesadilla::Coo::<f64>::from_entries(&[2, 3, 4], vec![vec![1], vec![2], vec![3]], vec![7.])?;
    /// let a = t.unfold([1], [0, 2])?;
    /// assert_eq!((a.shape(), a.get(&[2, 7])), (&[3, 8][..], Some(&7.)));
    /// assert_eq!(a.fold([2, 3, 4], [1], [0, 2])?, t);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the lists are no split of the axes, or `pos` cannot be allocated, or the number of rows or
    /// columns is beyond the index type: [`to_index_type`](Self::to_index_type) widens that first.
    pub fn unfold(
        &self,
        rows: impl AsRef<[usize]>,
        columns: impl AsRef<[usize]>,
    ) -> Result<Csr<T, L::Index>, Error> {
        self.reshaped(Reshape::Unfold([rows.as_ref(), columns.as_ref()]))
    }

    /// Undoes [`unfold`](Self::unfold): the tensor of this `shape` that unfolds to this matrix,
    /// which may have any format. The result is stored in its natural order.
    ///
    /// O(rank · nnz), in parallel. It sorts only the axes that the plan names.
    ///
    /// # Errors
    /// If the lists are no split of the axes of `shape`, or that unfolds to another shape than this.
    pub fn fold(
        &self,
        shape: impl AsRef<[usize]>,
        rows: impl AsRef<[usize]>,
        columns: impl AsRef<[usize]>,
    ) -> Result<Coo<T, L::Index>, Error> {
        self.reshaped(Reshape::Fold([rows.as_ref(), columns.as_ref()], shape.as_ref()))
    }
}
