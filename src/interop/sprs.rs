//! sprs: `CsMat` of either storage, `TriMat` and `CsVec`.

use std::borrow::Cow;
use std::ops::{Add, Deref};

use quesadilla_formats::Index;
use quesadilla_formats::layouts::{
    ByColumn, ByRow, CompressedLayout, Layout, LayoutKind, Orientation,
};
use sprs::{
    CompressedStorage, CsMatBase, CsMatI, CsMatViewI, CsVecBase, CsVecI, CsVecViewI, SpIndex,
    TriMatBase, TriMatI,
};

use super::arrays::{self, check_len, imported};
use super::unchecked::sprs as unchecked;
use crate::error::Error;
use crate::tensor::{Csc, Csr, Tensor, Value, View};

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

#[inline]
fn form(storage: CompressedStorage, shape: (usize, usize)) -> (LayoutKind, [usize; 2]) {
    (if storage == sprs::CSR { LayoutKind::Csr } else { LayoutKind::Csc }, shape.into())
}

fn viewed<T, I: Index, J: SpIndex + 'static, P: SpIndex + 'static>(
    view: CsMatViewI<'_, T, J, P>,
) -> Result<View<'_, T, I>, Error> {
    let (kind, shape) = form(view.storage(), view.shape());
    let (pos, crd, values) = view.into_raw_storage();
    arrays::viewed(kind, shape, pos, crd, values)
}

/// Checks a view of either storage, sliced or not, in O(lanes + nnz). Only an `indptr` that has
/// another type or does not start at 0 is copied.
impl<'a, T, I: Index + SpIndex, P: SpIndex + 'static> TryFrom<CsMatViewI<'a, T, I, P>>
    for View<'a, T, I>
{
    type Error = Error;

    fn try_from(view: CsMatViewI<'a, T, I, P>) -> Result<Self, Error> {
        viewed(view)
    }
}

/// From a matrix that is lent, as from its view.
impl<'a, T, I: Index + SpIndex, P: SpIndex + 'static> TryFrom<&'a CsMatI<T, I, P>>
    for View<'a, T, I>
{
    type Error = Error;

    fn try_from(matrix: &'a CsMatI<T, I, P>) -> Result<Self, Error> {
        viewed(matrix.view())
    }
}

/// From a reference to a view, as from the view.
impl<'a, T: Copy, I: Index + SpIndex, P: SpIndex + 'static> TryFrom<&CsMatViewI<'a, T, I, P>>
    for View<'a, T, I>
{
    type Error = Error;

    fn try_from(view: &CsMatViewI<'a, T, I, P>) -> Result<Self, Error> {
        viewed(*view)
    }
}

/// From either storage and any index types, in O(lanes + nnz). The arrays move if the storage order
/// can stay and the types agree. It fails if a size is beyond the index type.
impl<L: Layout, T: Value, J: SpIndex + 'static, P: SpIndex + 'static> TryFrom<CsMatI<T, J, P>>
    for Tensor<L, T>
{
    type Error = Error;

    fn try_from(matrix: CsMatI<T, J, P>) -> Result<Self, Error> {
        let (kind, shape) = form(matrix.storage(), matrix.shape());
        let (mut pos, crd, values) = matrix.into_raw_storage();
        if let Some(&base) = pos.first().filter(|base| !base.is_zero()) {
            pos.iter_mut().for_each(|start| *start = start.saturating_sub(base));
        }
        let lanes = vec![imported::<L::Index, P>(pos)?, imported::<L::Index, J>(crd)?];
        arrays::adopted(kind, &shape, lanes, values.into())
    }
}

/// From a view, sliced or not, in O(lanes + nnz). A change of storage sorts straight from its arrays.
impl<L: Layout, T: Value, J: SpIndex + 'static, P: SpIndex + 'static>
    TryFrom<CsMatViewI<'_, T, J, P>> for Tensor<L, T>
{
    type Error = Error;

    fn try_from(view: CsMatViewI<'_, T, J, P>) -> Result<Self, Error> {
        viewed::<T, L::Index, J, P>(view)?.convert().run()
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

/// The matrix, in the index type that it had. Only one rule of sprs can then be broken.
#[track_caller]
fn or_explain<M>(matrix: Result<M, Error>) -> M {
    match matrix {
        Ok(matrix) => matrix,
        Err(error) => {
            panic!("sprs needs the number of lanes plus 1 to fit its pointer type: {error}")
        }
    }
}

/// Moves the arrays, in O(1). [`Tensor::into_sprs`] gives other index types.
///
/// # Panics
/// If the number of lanes plus 1 is beyond `I`, which sprs does not allow.
impl<T, I: Index + SpIndex, O: Orientation> From<Tensor<CompressedLayout<I, O>, T>>
    for CsMatI<T, I>
{
    fn from(matrix: Tensor<CompressedLayout<I, O>, T>) -> Self {
        or_explain(unchecked::owned(matrix))
    }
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
    /// If the rank is not 2, a size is beyond `J` or `P`, or an array cannot be allocated. For sprs,
    /// the number of lanes plus 1 must fit `P` too.
    pub fn into_sprs<J: SpIndex + 'static, P: SpIndex + 'static>(
        self,
    ) -> Result<CsMatI<T, J, P>, Error> {
        arrays::lens::<2>("CsMat", self.shape())?;
        unchecked::check_sizes::<J, P>(self.pattern.outline())?;
        match self.order()[0] {
            0 => unchecked::owned::<T, L::Index, ByRow, J, P>(self.into_format()?),
            _ => unchecked::owned::<T, L::Index, ByColumn, J, P>(self.into_format()?),
        }
    }
}

impl<T, I: Index + SpIndex, O: Orientation> Tensor<CompressedLayout<I, O>, T> {
    /// Lends this matrix to sprs, in O(1).
    ///
    /// # Panics
    /// If the number of lanes plus 1 is beyond `I`, which sprs does not allow.
    #[track_caller]
    pub fn as_sprs(&self) -> CsMatViewI<'_, T, I> {
        or_explain(unchecked::lent(self))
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
    arrays::adopted(LayoutKind::Coo, &[len], vec![imported::<L::Index, J>(crd)?], values)
}

/// A tensor of rank 1, in O(nnz). The arrays move if the types agree.
impl<L: Layout, T: Value, J: SpIndex + 'static> TryFrom<CsVecI<T, J>> for Tensor<L, T> {
    type Error = Error;

    fn try_from(vector: CsVecI<T, J>) -> Result<Self, Error> {
        let len = vector.dim();
        let (crd, values) = vector.into_raw_storage();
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
