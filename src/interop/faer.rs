//! faer: `SparseColMat` and `SparseRowMat`, whose lanes may be unsorted, repeat or have gaps.

use std::any::type_name;
use std::borrow::Cow;
use std::ops::Add;

use faer::sparse::{
    SparseColMat, SparseColMatRef, SparseRowMat, SparseRowMatRef, SymbolicSparseColMat,
    SymbolicSparseColMatRef, SymbolicSparseRowMat, SymbolicSparseRowMatRef,
};
use num_traits::PrimInt;
use quesadilla_formats::{ByColumn, ByRow, CompressedLayout, Index, Layout, Orientation};

use super::arrays::{self, Foreign, imported};
use crate::{Duplicates, Error, Tensor, Value};

fn repaired<O: Orientation, L: Layout, T: Value + Add<Output = T>, J: Foreign>(
    shape: [usize; 2],
    pos: Cow<'_, [J]>,
    counts: Option<&[J]>,
    crd: Cow<'_, [J]>,
    values: Cow<'_, [T]>,
) -> Result<Tensor<L, T>, Error> {
    let lanes = arrays::lanes(shape, pos, crd, values)?;
    let counts = counts.map(|counts| imported(counts.into()));
    lanes.repaired::<O, L>(counts.as_deref(), &Duplicates::sum())
}

/// Checks that a matrix fits faer, which keeps its sizes within the signed twin of `J`.
fn check_sizes<J: faer::Index>(shape: [usize; 2], entries: usize) -> Result<(), Error> {
    let (limit, index) = ((1 << (J::BITS - 1)) - 1, type_name::<J::Signed>());
    if let Some(axis) = shape.iter().position(|&len| len > limit) {
        return Err(Error::AxisTooLong { axis, len: shape[axis], index });
    }
    if entries > limit { Err(Error::TooManyEntries { entries, index }) } else { Ok(()) }
}

/// Implements the conversions for one orientation: faer has a family of types for each.
macro_rules! conversions {
    ($O:ty: $Matrix:ident, $View:ident, $Pattern:ident, $PatternView:ident) => {
        /// Sorts the lanes, sums repeats and closes gaps, in O(lanes + nnz). Arrays that need no
        /// repair move, if the storage order can stay and the types agree.
        impl<L: Layout, T: Value + Add<Output = T>, J: faer::Index + PrimInt> TryFrom<$Matrix<J, T>>
            for Tensor<L, T>
        {
            type Error = Error;

            fn try_from(matrix: $Matrix<J, T>) -> Result<Self, Error> {
                let (pattern, values) = matrix.into_parts();
                let (rows, columns, pos, counts, crd) = pattern.into_parts();
                let (shape, counts) = ([rows, columns], counts.as_deref());
                repaired::<$O, L, T, J>(shape, pos.into(), counts, crd.into(), values.into())
            }
        }

        /// A copy with sorted lanes, repeats summed and no gaps, in O(lanes + nnz).
        impl<L: Layout, T: Value + Add<Output = T>, J: faer::Index + PrimInt>
            TryFrom<$View<'_, J, T>> for Tensor<L, T>
        {
            type Error = Error;

            fn try_from(view: $View<'_, J, T>) -> Result<Self, Error> {
                let (pattern, values) = view.parts();
                let (rows, columns, pos, counts, crd) = pattern.parts();
                let shape = [rows, columns];
                repaired::<$O, L, T, J>(shape, pos.into(), counts, crd.into(), values.into())
            }
        }

        /// From a matrix that is lent, as from its view.
        impl<L: Layout, T: Value + Add<Output = T>, J: faer::Index + PrimInt>
            TryFrom<&$Matrix<J, T>> for Tensor<L, T>
        {
            type Error = Error;

            fn try_from(matrix: &$Matrix<J, T>) -> Result<Self, Error> {
                Self::try_from(matrix.as_ref())
            }
        }

        /// From any format of rank 2 whose sizes fit the signed twin of `J`, in O(lanes + nnz). The
        /// arrays move if the storage order can stay and the types agree.
        impl<L: Layout, T: Value, J: faer::Index + PrimInt> TryFrom<Tensor<L, T>>
            for $Matrix<J, T>
        {
            type Error = Error;

            fn try_from(tensor: Tensor<L, T>) -> Result<Self, Error> {
                check_sizes::<J>(arrays::lens(stringify!($Matrix), tensor.shape())?, tensor.nnz())?;
                let matrix = tensor.into_format::<CompressedLayout<L::Index, $O>>()?;
                let ((rows, columns), pos, crd, values) = arrays::exported_parts(matrix);
                // SAFETY: the sizes fit, and our rules for the arrays include those of faer.
                let pattern = unsafe { $Pattern::new_unchecked(rows, columns, pos, None, crd) };
                Ok(Self::new(pattern, values))
            }
        }

        impl<T, I: Index + faer::Index> Tensor<CompressedLayout<I, $O>, T> {
            /// Lends this matrix to faer, in O(1).
            ///
            /// # Errors
            /// If a size is beyond the signed twin of `I`, which is faer's limit.
            pub fn as_faer(&self) -> Result<$View<'_, I, T>, Error> {
                let (rows, columns) = (self.shape()[0], self.shape()[1]);
                check_sizes::<I>([rows, columns], self.nnz())?;
                let (pos, crd) = (self.pos(), self.crd());
                // SAFETY: the sizes fit, and our rules for the arrays include those of faer.
                let pattern = unsafe { $PatternView::new_unchecked(rows, columns, pos, None, crd) };
                Ok($View::new(pattern, self.values()))
            }
        }
    };
}

conversions!(ByColumn: SparseColMat, SparseColMatRef, SymbolicSparseColMat, SymbolicSparseColMatRef);
conversions!(ByRow: SparseRowMat, SparseRowMatRef, SymbolicSparseRowMat, SymbolicSparseRowMatRef);
