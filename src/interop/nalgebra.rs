//! nalgebra-sparse: `CsrMatrix`, `CscMatrix` and `CooMatrix`, whose indices are all `usize`.

use std::ops::Add;

use nalgebra_sparse::{CooMatrix, CscMatrix, CsrMatrix};
use quesadilla_formats::Index;
use quesadilla_formats::layouts::{ByColumn, ByRow, CompressedLayout, Layout, Orientation};

use super::arrays::{self, imported};
use super::unchecked::nalgebra as unchecked;
use crate::error::{Error, or_panic};
use crate::tensor::{Tensor, Value, View};

/// Implements the conversions for the matrix type of one orientation.
macro_rules! conversions {
    ($O:ty: $Matrix:ident, $arrays:ident) => {
        /// In O(lanes + nnz), if the sizes fit the index type. If the storage order can stay, the
        /// values move, and so do `usize` indices.
        impl<L: Layout, T: Value> TryFrom<$Matrix<T>> for Tensor<L, T> {
            type Error = Error;

            fn try_from(matrix: $Matrix<T>) -> Result<Self, Error> {
                let shape = [matrix.nrows(), matrix.ncols()];
                let (pos, crd, values) = matrix.disassemble();
                let lanes = vec![imported::<L::Index, _>(pos)?, imported::<L::Index, _>(crd)?];
                arrays::adopted(<$O>::LAYOUT_KIND, &shape, lanes, values.into())
            }
        }

        /// A copy, in O(lanes + nnz), if the sizes fit the index type.
        impl<L: Layout, T: Value> TryFrom<&$Matrix<T>> for Tensor<L, T> {
            type Error = Error;

            fn try_from(matrix: &$Matrix<T>) -> Result<Self, Error> {
                let (pos, crd, values) = matrix.$arrays();
                let shape = [matrix.nrows(), matrix.ncols()];
                arrays::viewed::<T, L::Index, _, _>(<$O>::LAYOUT_KIND, shape, pos, crd, values)?
                    .convert()
                    .run()
            }
        }

        /// Checks the matrix in O(lanes + nnz), and copies nothing.
        impl<'a, T> TryFrom<&'a $Matrix<T>> for View<'a, T, usize> {
            type Error = Error;

            fn try_from(matrix: &'a $Matrix<T>) -> Result<Self, Error> {
                let (pos, crd, values) = matrix.$arrays();
                arrays::viewed(
                    <$O>::LAYOUT_KIND,
                    [matrix.nrows(), matrix.ncols()],
                    pos,
                    crd,
                    values,
                )
            }
        }

        /// Moves the values, and `usize` indices. Others are widened, in O(lanes + nnz).
        impl<T, I: Index> From<Tensor<CompressedLayout<I, $O>, T>> for $Matrix<T> {
            fn from(matrix: Tensor<CompressedLayout<I, $O>, T>) -> Self {
                let (pattern, values) = or_panic(unchecked::owned(matrix));
                Self::try_from_pattern_and_values(pattern, values).expect("a value for each entry")
            }
        }
    };
}

conversions!(ByRow: CsrMatrix, csr_data);
conversions!(ByColumn: CscMatrix, csc_data);

/// Sorts the triplets and sums duplicates left to right, in O(nnz) and in parallel.
impl<L: Layout, T: Value + Add<Output = T>> TryFrom<&CooMatrix<T>> for Tensor<L, T> {
    type Error = Error;

    fn try_from(triplets: &CooMatrix<T>) -> Result<Self, Error> {
        let columns = [triplets.row_indices(), triplets.col_indices()];
        arrays::assembled([triplets.nrows(), triplets.ncols()], columns, triplets.values())
    }
}

/// As from a reference, but triplets that are in order already move, if the types agree.
impl<L: Layout, T: Value + Add<Output = T>> TryFrom<CooMatrix<T>> for Tensor<L, T> {
    type Error = Error;

    fn try_from(triplets: CooMatrix<T>) -> Result<Self, Error> {
        let shape = [triplets.nrows(), triplets.ncols()];
        let (rows, columns, values) = triplets.disassemble();
        let ours =
            |column: Vec<usize>| imported::<L::Index, _>(column).map(|ours| ours.into_words());
        Self::from_entries(&shape, vec![ours(rows)?, ours(columns)?], values)
    }
}

/// The entries in storage order, in O(nnz), if the rank is 2.
impl<L: Layout, T: Value> TryFrom<Tensor<L, T>> for CooMatrix<T> {
    type Error = Error;

    fn try_from(tensor: Tensor<L, T>) -> Result<Self, Error> {
        let [height, width] = arrays::lens("CooMatrix", tensor.shape())?;
        let ([rows, columns], values) = arrays::exported_columns(tensor)?;
        let triplets = Self::try_from_triplets(height, width, rows, columns, values);
        Ok(triplets.expect("the entries of a tensor are in bounds"))
    }
}
