//! sprs: `CsMat` of either storage, `TriMat` and `CsVec`.

use std::borrow::Cow;
use std::ops::{Add, Deref};

use quesadilla_formats::{ByColumn, ByRow, CompressedLayout, Index, Layout, Orientation};
use sprs::{
    CompressedStorage, CsMatBase, CsMatI, CsMatViewI, CsVecBase, CsVecI, CsVecViewI, SpIndex,
    TriMatBase, TriMatI,
};

use super::arrays::{self, check_entries, check_len, imported};
use crate::tensor::lanes::{Lanes, owned};
use crate::{Coo, Csc, Csr, Error, Tensor, Value};

/// sprs's `to_other_storage`, on this crate's engine: a CSR matrix or view as CSC, and the reverse.
/// O(rows + columns + nnz), in parallel.
///
/// It sorts straight from the borrowed indices and values, unless the indices are `u16`, `i16` or
/// `isize`, which it converts first. Follow it with `transpose_into` for the transpose in the same
/// storage.
///
/// ```
/// let a = sprs::CsMat::new((2, 3), vec![0, 2, 3], vec![0, 2, 1], vec![1., 2., 3.]);
/// assert_eq!(quesadilla::interop::to_other_storage(&a)?, a.to_other_storage());
/// # Ok::<(), quesadilla::Error>(())
/// ```
///
/// # Errors
/// If a size is beyond the index types, or the new `indptr` cannot be allocated.
pub fn to_other_storage<T: Value, J: SprsIndex, P: SpIndex + 'static>(
    matrix: &CsMatBase<
        T,
        J,
        impl Deref<Target = [P]>,
        impl Deref<Target = [J]>,
        impl Deref<Target = [T]>,
        P,
    >,
) -> Result<CsMatI<T, J, P>, Error> {
    match matrix.storage() {
        sprs::CSR => Csc::<T, J::Index>::try_from(matrix)?.into_sprs(),
        sprs::CSC => Csr::<T, J::Index>::try_from(matrix)?.into_sprs(),
    }
}

/// Every index type of sprs, for [`to_other_storage`]. The trait is sealed.
pub trait SprsIndex: SpIndex + sealed::Sealed + 'static {
    /// The index type that does the work.
    #[doc(hidden)]
    type Index: Index;
}

mod sealed {
    pub trait Sealed {}
}

macro_rules! sprs_index {
    ($($theirs:ty => $ours:ty),*) => {$(
        impl sealed::Sealed for $theirs {}

        impl SprsIndex for $theirs {
            type Index = $ours;
        }
    )*};
}

sprs_index!(u16 => u32, u32 => u32, u64 => u64, usize => usize);
sprs_index!(i16 => i32, i32 => i32, i64 => i64, isize => i64);

fn from_lanes<L: Layout, T: Value>(
    storage: CompressedStorage,
    lanes: Lanes<'_, L::Index, T>,
) -> Result<Tensor<L, T>, Error> {
    match storage {
        sprs::CSR => lanes.strict::<ByRow, L>(),
        sprs::CSC => lanes.strict::<ByColumn, L>(),
    }
}

fn storage_of<O: Orientation>() -> CompressedStorage {
    if O::ORDER == ByRow::ORDER { sprs::CSR } else { sprs::CSC }
}

/// From either storage and any index types, in O(lanes + nnz). The arrays move if the storage order
/// can stay and the types agree. It fails if a size is beyond the index type.
impl<L: Layout, T: Value, J: SpIndex + 'static, P: SpIndex + 'static> TryFrom<CsMatI<T, J, P>>
    for Tensor<L, T>
{
    type Error = Error;

    fn try_from(matrix: CsMatI<T, J, P>) -> Result<Self, Error> {
        let (storage, shape) = (matrix.storage(), matrix.shape().into());
        let (mut pos, crd, values) = matrix.into_raw_storage();
        if let Some(&base) = pos.first().filter(|base| !base.is_zero()) {
            pos.iter_mut().for_each(|start| *start = start.saturating_sub(base));
        }
        from_lanes(storage, arrays::lanes(shape, Cow::from(pos), Cow::from(crd), values.into())?)
    }
}

/// From a view, sliced or not, in O(lanes + nnz). A change of storage sorts straight from its arrays.
impl<L: Layout, T: Value, J: SpIndex + 'static, P: SpIndex + 'static>
    TryFrom<CsMatViewI<'_, T, J, P>> for Tensor<L, T>
{
    type Error = Error;

    fn try_from(view: CsMatViewI<'_, T, J, P>) -> Result<Self, Error> {
        let (pos, crd) = (view.proper_indptr(), Cow::from(view.indices()));
        from_lanes(
            view.storage(),
            arrays::lanes(view.shape().into(), pos, crd, view.data().into())?,
        )
    }
}

/// From a matrix that is lent, as from its view.
impl<L: Layout, T: Value, J: SpIndex + 'static, P: SpIndex + 'static, Pos, Crd, Values>
    TryFrom<&CsMatBase<T, J, Pos, Crd, Values, P>> for Tensor<L, T>
where
    Pos: Deref<Target = [P]>,
    Crd: Deref<Target = [J]>,
    Values: Deref<Target = [T]>,
{
    type Error = Error;

    fn try_from(matrix: &CsMatBase<T, J, Pos, Crd, Values, P>) -> Result<Self, Error> {
        Self::try_from(matrix.view())
    }
}

/// Moves the arrays, in O(1). [`Tensor::into_sprs`] gives other index types.
impl<T, I: Index + SpIndex, O: Orientation> From<Tensor<CompressedLayout<I, O>, T>>
    for CsMatI<T, I>
{
    fn from(matrix: Tensor<CompressedLayout<I, O>, T>) -> Self {
        // SAFETY: the sizes of a tensor fit its index type.
        unsafe { to_matrix(matrix) }
    }
}

/// # Safety
/// The inner length fits `J`, and the entry count `P`.
unsafe fn to_matrix<T, I: Index, O: Orientation, J: SpIndex + 'static, P: SpIndex + 'static>(
    matrix: Tensor<CompressedLayout<I, O>, T>,
) -> CsMatI<T, J, P> {
    let (shape, pos, crd, values) = arrays::exported_parts(matrix);
    // SAFETY: our rules for the arrays include those of sprs.
    unsafe { CsMatI::new_unchecked(storage_of::<O>(), shape, pos, crd, values) }
}

impl<L: Layout, T: Value> Tensor<L, T> {
    /// This matrix for sprs, with any index types: CSC if it is stored by column, and CSR if not.
    /// O(lanes + nnz), in parallel. The values move, and so do index arrays whose type stays.
    ///
    /// ```
    /// let a = quesadilla::Coo::<f64>::from_entries(&[2, 3], vec![vec![1], vec![2]], vec![5.])?;
    /// let a: sprs::CsMat<f64> = a.into_sprs()?;
    /// assert_eq!(a.get(1, 2), Some(&5.));
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the rank is not 2, a size is beyond `J` or `P`, or `indptr` cannot be allocated.
    pub fn into_sprs<J: SpIndex + 'static, P: SpIndex + 'static>(
        self,
    ) -> Result<CsMatI<T, J, P>, Error> {
        let shape = arrays::lens::<2>("CsMat", self.shape())?;
        let (outer, inner) = (self.order()[0], self.order()[1]);
        check_len::<J>(inner, shape[inner])?;
        check_entries::<P>(self.nnz())?;
        // sprs also wants the length of `indptr` to fit its type.
        if P::from(shape[outer].saturating_add(1)).is_none() {
            let index = std::any::type_name::<P>();
            return Err(Error::AxisTooLong { axis: outer, len: shape[outer], index });
        }
        // SAFETY: the sizes have just been checked.
        Ok(unsafe {
            match outer {
                0 => to_matrix::<T, L::Index, ByRow, J, P>(self.into_format()?),
                _ => to_matrix::<T, L::Index, ByColumn, J, P>(self.into_format()?),
            }
        })
    }
}

impl<T, I: Index + SpIndex, O: Orientation> Tensor<CompressedLayout<I, O>, T> {
    /// Lends this matrix to sprs, in O(1).
    pub fn as_sprs(&self) -> CsMatViewI<'_, T, I> {
        let (storage, shape) = (storage_of::<O>(), (self.shape()[0], self.shape()[1]));
        // SAFETY: our rules for the arrays include those of sprs.
        unsafe { CsMatViewI::new_unchecked(storage, shape, self.pos(), self.crd(), self.values()) }
    }
}

/// Sorts the triplets and sums duplicates left to right, in O(nnz) and in parallel.
impl<L: Layout, T: Value + Add<Output = T>, J: SpIndex + 'static, Crd, Values>
    TryFrom<&TriMatBase<Crd, Values>> for Tensor<L, T>
where
    Crd: Deref<Target = [J]>,
    Values: Deref<Target = [T]>,
{
    type Error = Error;

    fn try_from(triplets: &TriMatBase<Crd, Values>) -> Result<Self, Error> {
        let columns = [triplets.row_inds(), triplets.col_inds()];
        arrays::assembled(triplets.shape().into(), columns, triplets.data())
    }
}

/// As from a reference: sprs does not give up the arrays of a `TriMat`.
impl<L: Layout, T: Value + Add<Output = T>, J: SpIndex + 'static, Crd, Values>
    TryFrom<TriMatBase<Crd, Values>> for Tensor<L, T>
where
    Crd: Deref<Target = [J]>,
    Values: Deref<Target = [T]>,
{
    type Error = Error;

    fn try_from(triplets: TriMatBase<Crd, Values>) -> Result<Self, Error> {
        Self::try_from(&triplets)
    }
}

/// The entries in storage order, in O(nnz), if the rank is 2 and the shape fits `J`.
impl<L: Layout, T: Value, J: SpIndex + 'static> TryFrom<Tensor<L, T>> for TriMatI<T, J> {
    type Error = Error;

    fn try_from(tensor: Tensor<L, T>) -> Result<Self, Error> {
        let shape = arrays::lens::<2>("TriMat", tensor.shape())?;
        (0..2).try_for_each(|axis| check_len::<J>(axis, shape[axis]))?;
        let ([rows, columns], values) = arrays::exported_columns(tensor)?;
        Ok(Self::from_triplets(shape.into(), rows, columns, values))
    }
}

fn from_vector<L: Layout, T: Value, J: SpIndex + 'static>(
    len: usize,
    crd: Cow<'_, [J]>,
    values: Cow<'_, [T]>,
) -> Result<Tensor<L, T>, Error> {
    Coo::from_parts([len], [0], vec![owned(imported(crd))], owned(values))?.into_format()
}

/// A tensor of rank 1, in O(nnz). The arrays move if the types agree.
impl<L: Layout, T: Value, J: SpIndex + 'static> TryFrom<CsVecI<T, J>> for Tensor<L, T> {
    type Error = Error;

    fn try_from(vector: CsVecI<T, J>) -> Result<Self, Error> {
        let (len, (crd, values)) = (vector.dim(), vector.into_raw_storage());
        from_vector(len, Cow::from(crd), values.into())
    }
}

/// A copy of rank 1, in O(nnz).
impl<L: Layout, T: Value, J: SpIndex + 'static> TryFrom<CsVecViewI<'_, T, J>> for Tensor<L, T> {
    type Error = Error;

    fn try_from(view: CsVecViewI<'_, T, J>) -> Result<Self, Error> {
        from_vector(view.dim(), Cow::from(view.indices()), view.data().into())
    }
}

/// A copy of rank 1, in O(nnz).
impl<L: Layout, T: Value, J: SpIndex + 'static, Crd, Values> TryFrom<&CsVecBase<Crd, Values, T, J>>
    for Tensor<L, T>
where
    Crd: Deref<Target = [J]>,
    Values: Deref<Target = [T]>,
{
    type Error = Error;

    fn try_from(vector: &CsVecBase<Crd, Values, T, J>) -> Result<Self, Error> {
        Self::try_from(vector.view())
    }
}

/// In O(nnz), if the rank is 1 and the length fits `J`. The arrays move if the types agree.
impl<L: Layout, T: Value, J: SpIndex + 'static> TryFrom<Tensor<L, T>> for CsVecI<T, J> {
    type Error = Error;

    fn try_from(tensor: Tensor<L, T>) -> Result<Self, Error> {
        let [len] = arrays::lens("CsVec", tensor.shape())?;
        check_len::<J>(0, len)?;
        let ([crd], values) = arrays::exported_columns(tensor)?;
        Ok(Self::new(len, crd, values))
    }
}
