//! faer: `SparseColMat` and `SparseRowMat`, whose lanes may be unsorted, repeat or have gaps.

use std::borrow::Cow;
use std::convert::identity;
use std::ops::Add;

use faer::sparse::{SparseColMat, SparseColMatRef, SparseRowMat, SparseRowMatRef};
use num_traits::PrimInt;
use quesadilla_engine::assemble::RawLanes;
use quesadilla_engine::check::outline;
use quesadilla_formats::Index;
use quesadilla_formats::layouts::{ByColumn, ByRow, CompressedLayout, Layout, Orientation, Types};
use quesadilla_formats::runtime::Array;

use super::arrays::{self, Foreign, imported};
use super::unchecked::faer as unchecked;
use crate::error::{self, Error};
use crate::tensor::{Duplicates, Tensor, Value, View};

fn repaired<O: Orientation, L: Layout, T: Value + Add<Output = T>, J: Foreign>(
    shape: [usize; 2],
    pos: Cow<'_, [J]>,
    counts: Option<&[J]>,
    crd: Cow<'_, [J]>,
    values: Cow<'_, [T]>,
) -> Result<Tensor<L, T>, Error> {
    let types = Types { kind: O::LAYOUT_KIND, ..Types::of::<L>() };
    let outline = outline(types, &shape, None, values.len())?;
    let pos = imported::<L::Index, J>(pos)?;
    let crd = imported::<L::Index, J>(crd)?;
    let counts = counts.map(imported::<L::Index, J>).transpose()?;
    let lanes = RawLanes { outline, pos, counts: counts.as_ref().map(Array::as_ref), crd };
    Duplicates::sum().repair(lanes, values, L::LAYOUT_KIND).map(Tensor::of)
}

/// The view of a matrix that has no gaps between its lanes.
fn viewed<'a, O: Orientation, T, I: Index + PrimInt>(
    shape: [usize; 2],
    pos: &'a [I],
    counts: Option<&[I]>,
    crd: &'a [I],
    values: &'a [T],
) -> Result<View<'a, T, I>, Error> {
    let mut lanes = pos.windows(2).zip(counts.unwrap_or_default());
    if let Some(lane) = lanes.position(|(lane, &count)| lane[1] - lane[0] != count) {
        return Err(error::gap(lane));
    }
    let entries = pos[0].as_usize()..pos[pos.len() - 1].as_usize();
    arrays::viewed(O::LAYOUT_KIND, shape, pos, &crd[entries.clone()], &values[entries])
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
                let shape = [rows, columns];
                let counts = counts.as_deref();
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

        /// Checks the matrix in O(lanes + nnz), and copies no entry. It fails if a lane is unsorted,
        /// repeats a coordinate or is followed by a gap, all of which a conversion to a tensor repairs.
        impl<'a, T, I: Index + faer::Index + PrimInt> TryFrom<$View<'a, I, T>> for View<'a, T, I> {
            type Error = Error;

            fn try_from(view: $View<'a, I, T>) -> Result<Self, Error> {
                let (pattern, values) = view.parts();
                let (rows, columns, pos, counts, crd) = pattern.parts();
                viewed::<$O, T, I>([rows, columns], pos, counts, crd, values)
            }
        }

        /// From a matrix that is lent, as from its view.
        impl<'a, T, I: Index + faer::Index + PrimInt> TryFrom<&'a $Matrix<I, T>>
            for View<'a, T, I>
        {
            type Error = Error;

            fn try_from(matrix: &'a $Matrix<I, T>) -> Result<Self, Error> {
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
