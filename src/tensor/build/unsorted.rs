//! A caller's arrays that need not be sorted, where they lie.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Add;
use std::sync::Arc;

use quesadilla_engine::Target;
use quesadilla_engine::check::outline;
use quesadilla_formats::Index;
use quesadilla_formats::layouts::{CooLayout, Layout, LayoutKind, Pattern, Types};
use quesadilla_formats::runtime::Array;

use super::borrowed::{IndexArray, lent};
use super::duplicates::Duplicates;
use crate::error::Error;
use crate::tensor::convert::{Convert, Format};
use crate::tensor::types::{Tensor, Value};

/// Borrowed entries that may be out of order, and repeat. They can be the source of a conversion.
///
/// ```
/// use quesadilla::{Csc, Csr, Unsorted};
///
/// let (rows, columns) = (vec![1, 0, 1], vec![2, 1, 2]);
/// let a: Csr<f64> = Unsorted::coo([2, 3], [&rows, &columns], &[1., 2., 4.])?.convert().run()?;
/// assert_eq!(a.values(), [2., 5.]);
///
/// let b: Csc<f64> = Unsorted::csr([1, 3], &[0, 2], &[2, 0], &[1., 2.])?.convert().run()?;
/// assert_eq!(b.values(), [2., 1.]);
/// # Ok::<(), quesadilla::Error>(())
/// ```
///
/// A constructor checks only the sizes, in O(rank). Each conversion checks the arrays as it reads them.
pub struct Unsorted<'a, T, I = u32> {
    pattern: Arc<Pattern<'a>>,
    values: &'a [T],
    index: PhantomData<I>,
}

impl<'a, T: Value, I: Index> Unsorted<'a, T, I> {
    /// The arguments of [`from_entries`](Tensor::from_entries), borrowed: a column of coordinates for
    /// each axis, and the values.
    ///
    /// # Errors
    /// If a size is beyond `I`.
    #[doc(alias = "triplets")]
    pub fn coo(
        shape: impl AsRef<[usize]>,
        coords: impl IntoIterator<Item: IndexArray<'a, I>>,
        values: &'a [T],
    ) -> Result<Self, Error> {
        Self::new(LayoutKind::Coo, shape.as_ref(), lent(coords), values)
    }

    /// The arguments of [`View::csr`](crate::View::csr), with the entries of a row in any order.
    ///
    /// # Errors
    /// If a size is beyond `I`.
    pub fn csr(
        shape: [usize; 2],
        pos: &'a [I],
        crd: &'a [I],
        values: &'a [T],
    ) -> Result<Self, Error> {
        Self::new(LayoutKind::Csr, &shape, lent([pos, crd]), values)
    }

    /// The arguments of [`View::csc`](crate::View::csc), with the entries of a column in any order.
    ///
    /// # Errors
    /// If a size is beyond `I`.
    pub fn csc(
        shape: [usize; 2],
        pos: &'a [I],
        crd: &'a [I],
        values: &'a [T],
    ) -> Result<Self, Error> {
        Self::new(LayoutKind::Csc, &shape, lent([pos, crd]), values)
    }

    fn new(
        kind: LayoutKind,
        shape: &[usize],
        arrays: Vec<Array<'a>>,
        values: &'a [T],
    ) -> Result<Self, Error> {
        let outline = outline(Types { kind, index: I::INDEX_TYPE }, shape, None, values.len())?;
        Ok(Self { pattern: Arc::new(Pattern::new(outline, arrays)?), values, index: PhantomData })
    }

    /// Starts a conversion, as [`Tensor::convert`] does. Duplicates are summed left to right, before
    /// any step. It fails if the arrays break any other rule of their format.
    ///
    /// Its [`run_mapped`](Convert::run_mapped) refuses duplicates, which a `Permutation` cannot
    /// sum. [`from_entries_mapped`](Tensor::from_entries_mapped) gives a map that can.
    pub fn convert(&self) -> Convert<'a, CooLayout<I>, T>
    where
        T: Add<Output = T>,
    {
        Convert::summing(self.pattern.clone(), self.values)
    }

    /// Sorts the entries into the format `F`, with any policy for `duplicates`. O(rank · nnz), in
    /// parallel.
    ///
    /// # Errors
    /// If the arrays break a rule of their format other than its order, the policy refuses a
    /// duplicate, or `F` cannot hold the shape.
    pub fn build_with<F: Format<T, I>>(&self, duplicates: Duplicates<'_, T>) -> Result<F, Error> {
        let target = Target::new(F::Layout::LAYOUT_KIND);
        Ok(F::adopt(Tensor::of(duplicates.rearrange(&self.pattern, self.values, target)?)))
    }
}

impl<T, I> Clone for Unsorted<'_, T, I> {
    fn clone(&self) -> Self {
        Self { pattern: self.pattern.clone(), ..*self }
    }
}

impl<T, I> fmt::Debug for Unsorted<'_, T, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Unsorted")
            .field("format", &self.pattern.outline().kind.name())
            .field("shape", &self.pattern.axes().shape())
            .field("entries", &self.values.len())
            .finish()
    }
}
