//! Each format's raw arrays, checked where they lie.

use quesadilla_formats::layouts::LayoutKind;
use quesadilla_formats::runtime::{Array, ArrayRef, Element};
use quesadilla_formats::{Index, Key};

use crate::error::Error;
use crate::tensor::view::View;

/// An array of indices that is borrowed for `'a`: a reference to a slice, a vector or an array, or
/// a reference to one of those. The trait is sealed.
pub trait IndexArray<'a, I>: sealed::Sealed<'a, I> {}

impl<'a, I, A: sealed::Sealed<'a, I>> IndexArray<'a, I> for A {}

mod sealed {
    pub trait Sealed<'a, I> {
        fn slice(self) -> &'a [I];
    }

    macro_rules! arrays {
        ($([$($generics:tt)*] $array:ty,)*) => {$(
            impl<'a, I, $($generics)*> Sealed<'a, I> for $array {
                fn slice(self) -> &'a [I] {
                    &self[..]
                }
            }
        )*};
    }

    arrays! {
        [] &'a [I],
        [] &&'a [I],
        [] &'a Vec<I>,
        [] &&'a Vec<I>,
        [const N: usize] &'a [I; N],
        [const N: usize] &&'a [I; N],
    }
}

pub(super) fn lent<'a, I: Index>(
    arrays: impl IntoIterator<Item: IndexArray<'a, I>>,
) -> Vec<Array<'a>> {
    arrays.into_iter().map(|array| ArrayRef::of(sealed::Sealed::slice(array)).into()).collect()
}

/// Each takes the arguments of its format's `from_parts`, borrowed. It checks them in one parallel
/// pass, copies nothing, and gives the same errors.
impl<'a, T, I: Index> View<'a, T, I> {
    /// Compressed sparse rows, of the shape `[rows, columns]`. O(rows + nnz).
    ///
    /// # Errors
    /// If a size is beyond `I`, `pos` does not climb from 0 to the number of entries, or a row's
    /// coordinates are out of bounds, unsorted or repeated.
    pub fn csr(
        shape: [usize; 2],
        pos: &'a [I],
        crd: &'a [I],
        values: &'a [T],
    ) -> Result<Self, Error> {
        Self::checked(LayoutKind::Csr, &shape, None, Vec::new(), lent([pos, crd]), values)
    }

    /// Compressed sparse columns, of the shape `[rows, columns]`. O(columns + nnz).
    ///
    /// # Errors
    /// As for [`csr`](Self::csr).
    pub fn csc(
        shape: [usize; 2],
        pos: &'a [I],
        crd: &'a [I],
        values: &'a [T],
    ) -> Result<Self, Error> {
        Self::checked(LayoutKind::Csc, &shape, None, Vec::new(), lent([pos, crd]), values)
    }

    /// A column of coordinates for each axis, whose entries ascend in the storage `order`.
    /// O(rank · nnz).
    ///
    /// ```
    /// let (rows, columns) = (vec![0u32, 1], vec![2, 0]);
    /// let a = quesadilla::View::coo([2, 3], [0, 1], [&rows, &columns], &[1., 2.])?;
    /// assert_eq!(a.get(&[1, 0]), Some(&2.));
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a size is beyond `I`, or the entries are out of bounds, unsorted or repeated.
    pub fn coo(
        shape: impl AsRef<[usize]>,
        order: impl AsRef<[usize]>,
        coords: impl IntoIterator<Item: IndexArray<'a, I>>,
        values: &'a [T],
    ) -> Result<Self, Error> {
        Self::checked(
            LayoutKind::Coo,
            shape.as_ref(),
            Some(order.as_ref()),
            Vec::new(),
            lent(coords),
            values,
        )
    }

    /// A `pos` and a `crd` array for each level of the storage `order`. O(nodes).
    ///
    /// # Errors
    /// If a size is beyond `I`, a node has no children, a `pos` array does not cover its `crd`, or
    /// a node's children are out of bounds, unsorted or repeated.
    pub fn csf(
        shape: impl AsRef<[usize]>,
        order: impl AsRef<[usize]>,
        pos: impl IntoIterator<Item: IndexArray<'a, I>>,
        crd: impl IntoIterator<Item: IndexArray<'a, I>>,
        values: &'a [T],
    ) -> Result<Self, Error> {
        Self::checked(
            LayoutKind::Csf,
            shape.as_ref(),
            Some(order.as_ref()),
            lent(pos),
            lent(crd),
            values,
        )
    }

    /// Ascending keys, linearised in the storage `order`. O(nnz).
    ///
    /// # Errors
    /// If a size is beyond `I`, the shape is beyond `K`, or the keys are out of bounds, unsorted
    /// or repeated.
    pub fn lco<K: Key>(
        shape: impl AsRef<[usize]>,
        order: impl AsRef<[usize]>,
        keys: &'a [K],
        values: &'a [T],
    ) -> Result<Self, Error> {
        let kind = LayoutKind::Lco(Element::integer::<K>());
        let keys = vec![ArrayRef::of(keys).into()];
        Self::checked(kind, shape.as_ref(), Some(order.as_ref()), Vec::new(), keys, values)
    }
}
