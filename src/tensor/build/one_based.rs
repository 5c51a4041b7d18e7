//! Arrays that count from 1, as those of Fortran, Julia, MUMPS and PARDISO do.

use std::ops::Add;

use quesadilla_engine::check::{check_sizes, natural_order};
use quesadilla_engine::one_based::{as_given, shift};
use quesadilla_engine::tuning;
use quesadilla_formats::layouts::{CompressedLayout, Layout, Orientation};
use quesadilla_formats::runtime::{ArrayMut, ArrayRef};
use quesadilla_formats::{Index, IndexType};

use crate::error::{self, Error};
use crate::tensor::types::{Coo, Tensor, Value};

impl<L: Layout, T: Value> Tensor<L, T> {
    /// [`from_entries`](Self::from_entries) for coordinates that count from 1, such as `IRN` and
    /// `JCN` of MUMPS. They are shifted in place.
    ///
    /// # Errors
    /// As for `from_entries`. A message has the coordinate as it was given, and counts positions from 0.
    pub fn from_one_based_entries(
        shape: &[usize],
        mut coords: Vec<Vec<L::Index>>,
        values: Vec<T>,
    ) -> Result<Self, Error>
    where
        T: Add<Output = T>,
    {
        for (axis, column) in coords.iter_mut().enumerate() {
            lower("coordinate", axis, ArrayMut::of(column), Self::TYPES.index)?;
        }
        Self::from_entries(shape, coords, values).map_err(as_given)
    }
}

impl<T, I: Index> Coo<T, I> {
    /// [`into_parts`](Self::into_parts), with coordinates that count from 1. The storage order still
    /// names axes from 0. O(rank · nnz), in place and in parallel.
    pub fn into_one_based_parts(self) -> (Vec<usize>, Vec<usize>, Vec<Vec<I>>, Vec<T>) {
        let (shape, order, mut coords, values) = self.into_parts();
        coords.iter_mut().for_each(|column| shift(ArrayMut::of(column), 1));
        (shape, order, coords, values)
    }
}

impl<T: Value, I: Index, O: Orientation> Tensor<CompressedLayout<I, O>, T> {
    /// [`from_loose_parts`](Self::from_loose_parts) for a `pos` and a `crd` that both count from 1,
    /// such as `ia` and `ja` of PARDISO, or `colptr` and `rowval` of Julia. They are shifted in place.
    ///
    /// ```
    /// let a = quesadilla::Csr::<f64>::from_one_based_parts([2, 3], vec![1, 2, 3], vec![2, 1], vec![7., 8.])?;
    /// assert_eq!((a.get(&[0, 1]), a.get(&[1, 0])), (Some(&7.), Some(&8.)));
    /// assert_eq!(a.into_one_based_parts()?, ([2, 3], vec![1, 2, 3], vec![2, 1], vec![7., 8.]));
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for `from_loose_parts`, and unless `pos` starts at 1. A message has the element as it was
    /// given, and counts positions from 0.
    pub fn from_one_based_parts(
        shape: [usize; 2],
        mut pos: Vec<I>,
        mut crd: Vec<I>,
        mut values: Vec<T>,
    ) -> Result<Self, Error>
    where
        T: Add<Output = T>,
    {
        let axis = natural_order(O::LAYOUT_KIND, 2)?[1];
        let index = I::INDEX_TYPE;
        if pos.first().is_some_and(|&first| first != I::of_usize(1)) {
            let value = index.exact(ArrayRef::of(&pos), 0);
            return Err(error::not_one_based("pos", axis, 0, value));
        }
        lower("pos", axis, ArrayMut::of(&mut pos), index)?;
        // What lies after the last lane may be anything.
        if let (Some(end), true) = (pos.last(), crd.len() == values.len()) {
            crd.truncate(end.as_usize());
            values.truncate(end.as_usize());
        }
        lower("crd", axis, ArrayMut::of(&mut crd), index)?;
        Self::from_loose_parts(shape, pos, crd, values).map_err(as_given)
    }

    /// [`into_parts`](Self::into_parts), with a `pos` and a `crd` that count from 1. O(lanes + nnz),
    /// in place and in parallel.
    ///
    /// # Errors
    /// If the number of entries plus 1 is beyond `I`.
    #[expect(clippy::type_complexity, reason = "it mirrors the arguments of `from_parts`")]
    pub fn into_one_based_parts(self) -> Result<([usize; 2], Vec<I>, Vec<I>, Vec<T>), Error> {
        check_sizes(I::INDEX_TYPE, &[], self.nnz() + 1)?;
        let (shape, mut pos, mut crd, values) = self.into_parts();
        shift(ArrayMut::of(&mut pos), 1);
        shift(ArrayMut::of(&mut crd), 1);
        Ok((shape, pos, crd, values))
    }
}

/// Subtracts 1 from each of the `indices` of the named array, unless one is below 1.
fn lower(
    array: &'static str,
    axis: usize,
    indices: ArrayMut<'_>,
    index: &IndexType,
) -> Result<(), Error> {
    let all = indices.as_ref();
    // A negative index has the bits of a number above the limit.
    let found = tuning::exec(all.len()).first(all.len(), &|mut share| {
        share.find(|&at| all.index(at).wrapping_sub(1) >= index.limit)
    });
    match found {
        Some(position) => {
            Err(error::not_one_based(array, axis, position, index.exact(all, position)))
        }
        None => {
            shift(indices, -1);
            Ok(())
        }
    }
}
