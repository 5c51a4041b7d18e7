//! Building a matrix from compressed arrays as other libraries leave them.

use std::ops::Add;

use quesadilla_engine::assemble::RawLanes;
use quesadilla_engine::check::outline;
use quesadilla_formats::Index;
use quesadilla_formats::layouts::{CompressedLayout, Orientation};
use quesadilla_formats::runtime::ArrayRef;

use super::duplicates::Duplicates;
use crate::error::Error;
use crate::tensor::types::{Tensor, Value};

impl<T: Value, I: Index, O: Orientation> Tensor<CompressedLayout<I, O>, T> {
    /// [`from_parts`](Self::from_parts) for arrays as other libraries leave them. It sorts each
    /// lane, sums repeats left to right, and drops whatever lies before `pos[0]` or after the last
    /// lane. O(lanes + nnz), in parallel. Arrays that need no repair are not copied.
    ///
    /// If `pos` starts above zero and `crd` is just as long as its span, as in a slice of a sprs
    /// matrix, then `crd` and `values` start at `pos[0]`. Coordinates always count from 0.
    ///
    /// So this is no way to read arrays that count from 1: it may accept them, with every coordinate
    /// off by one. [`from_one_based_parts`](Self::from_one_based_parts) is for those.
    ///
    /// ```
    /// let (pos, crd) = (vec![1, 4, 5], vec![9, 2, 0, 2, 1]);
    /// let a = quesadilla::Csr::<f64>::from_loose_parts([2, 3], pos, crd, vec![0., 1., 2., 4., 8.])?;
    /// assert_eq!((a.pos(), a.crd()), (&[0, 2, 3][..], &[0, 2, 1][..]));
    /// assert_eq!(a.values(), [2., 5., 8.]);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a size is beyond `I`, `pos` falls or leaves the arrays, or a coordinate in a lane is out
    /// of bounds.
    pub fn from_loose_parts(
        shape: [usize; 2],
        pos: Vec<I>,
        crd: Vec<I>,
        values: Vec<T>,
    ) -> Result<Self, Error>
    where
        T: Add<Output = T>,
    {
        Self::from_loose_parts_with(shape, pos, None, crd, values, Duplicates::sum())
    }

    /// [`from_loose_parts`](Self::from_loose_parts), with another policy for `duplicates`, and with
    /// gaps: given `counts`, lane `n` has only the `counts[n]` entries from `pos[n]` on, as in the
    /// uncompressed matrices of Eigen and faer. What lies in a gap is never read as a coordinate.
    ///
    /// # Errors
    /// As for `from_loose_parts`, and if a count overflows its lane or the policy refuses a
    /// duplicate. Positions are those of the arrays as given.
    pub fn from_loose_parts_with(
        shape: [usize; 2],
        pos: Vec<I>,
        counts: Option<&[I]>,
        crd: Vec<I>,
        values: Vec<T>,
        duplicates: Duplicates<'_, T>,
    ) -> Result<Self, Error> {
        let outline = outline(Self::TYPES, &shape, None, values.len())?;
        let counts = counts.map(ArrayRef::of);
        let lanes = RawLanes { outline, pos: pos.into(), counts, crd: crd.into() };
        duplicates.repair(lanes, values, O::LAYOUT_KIND).map(Self::of)
    }
}
