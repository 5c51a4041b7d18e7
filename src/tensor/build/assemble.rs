//! Building a tensor from entries in any order.

use std::ops::Add;

use quesadilla_engine::assemble::RawEntries;
use quesadilla_formats::layouts::Layout;

use super::duplicates::Duplicates;
use super::parts::adopted;
use crate::error::Error;
use crate::tensor::types::{Tensor, Value};

impl<L: Layout, T: Value> Tensor<L, T> {
    /// Builds a tensor of this `shape` from a column of coordinates for each axis, and the values.
    ///
    /// The entries may come in any order, and duplicates are summed left to right. It takes
    /// O(rank · nnz), in parallel. Sorted input skips the sort, and its arrays are reused.
    ///
    /// ```
    /// let (rows, columns) = (vec![1, 0, 1], vec![2, 1, 2]);
    /// let a = quesadilla::Csr::<f64>::from_entries(&[2, 3], vec![rows, columns], vec![1., 2., 4.])?;
    /// assert_eq!(a.values(), [2., 5.]);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a size is beyond the index type, the arrays differ in length, a coordinate is out of
    /// bounds, or the format cannot hold the shape.
    pub fn from_entries(
        shape: &[usize],
        coords: Vec<Vec<L::Index>>,
        values: Vec<T>,
    ) -> Result<Self, Error>
    where
        T: Add<Output = T>,
    {
        Self::from_entries_with(shape, coords, values, Duplicates::sum())
    }

    /// [`from_entries`](Self::from_entries), with another policy for `duplicates`. It needs no
    /// arithmetic, so it suits patterns, whose values are `()`.
    ///
    /// # Errors
    /// As for `from_entries`, and if the policy refuses a duplicate.
    pub fn from_entries_with(
        shape: &[usize],
        coords: Vec<Vec<L::Index>>,
        values: Vec<T>,
        duplicates: Duplicates<'_, T>,
    ) -> Result<Self, Error> {
        let entries = RawEntries::new(Self::TYPES, shape, adopted(coords), values.len())?;
        duplicates.assemble(entries, values).map(Self::of)
    }
}
