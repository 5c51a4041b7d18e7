//! faer: `SparseColMat` and `SparseRowMat`, whose lanes may be unsorted, repeat or have gaps.

use std::borrow::Cow;
use std::convert::identity;
use std::ops::Add;

use faer::sparse::{SparseColMat, SparseColMatRef, SparseRowMat, SparseRowMatRef};
use num_traits::PrimInt;
use quesadilla_formats::Index;
use quesadilla_formats::layouts::{ByColumn, ByRow, CompressedLayout, Layout, Orientation};
use quesadilla_formats::runtime::Array;

use super::arrays::{self, Foreign, imported};
use super::unchecked::faer as unchecked;
use crate::error::Error;
use crate::tensor::untyped::{RawLanes, outline};
use crate::tensor::{Duplicates, Tensor, Value};

fn repaired<O: Orientation, L: Layout, T: Value + Add<Output = T>, J: Foreign>(
    shape: [usize; 2],
    pos: Cow<'_, [J]>,
    counts: Option<&[J]>,
    crd: Cow<'_, [J]>,
    values: Cow<'_, [T]>,
) -> Result<Tensor<L, T>, Error> {
    let outline = outline((O::LAYOUT_KIND, L::Index::INDEX_TYPE), &shape, None, values.len())?;
    let (pos, crd) = (imported::<L::Index, J>(pos)?, imported::<L::Index, J>(crd)?);
    let counts = counts.map(imported::<L::Index, J>).transpose()?;
    Tensor::moving(values, |values| {
        let (lanes, counts) =
            (RawLanes { outline, pos, crd, values }, counts.as_ref().map(Array::as_ref));
        lanes.repaired(counts, L::LAYOUT_KIND, &Duplicates::<T>::sum().merge())
    })
}

/// Implements the conversions for one orientation: faer has a family of types for each. The two
/// functions make them of the matrix and the view whose columns are the lanes.
macro_rules! conversions {
    ($O:ty: $Matrix:ident, $View:ident, $matrix:path, $view:path) => {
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
                arrays::lens::<2>(stringify!($Matrix), tensor.shape())?;
                unchecked::check_sizes::<J>(tensor.pattern.outline())?;
                unchecked::owned::<T, L::Index, $O, J>(tensor.into_format()?).map($matrix)
            }
        }

        impl<T, I: Index + faer::Index> Tensor<CompressedLayout<I, $O>, T> {
            /// Lends this matrix to faer, in O(1).
            ///
            /// # Errors
            /// If a size is beyond the signed twin of `I`, which is faer's limit.
            pub fn as_faer(&self) -> Result<$View<'_, I, T>, Error> {
                unchecked::lent(self).map($view)
            }
        }
    };
}

conversions!(ByColumn: SparseColMat, SparseColMatRef, identity, identity);
conversions!(ByRow: SparseRowMat, SparseRowMatRef, SparseColMat::into_transpose, SparseColMatRef::transpose);
