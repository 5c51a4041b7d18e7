//! Collecting entries one by one.

use std::ops::Add;

use quesadilla_engine::check::check_sizes;
use quesadilla_formats::Index;
use quesadilla_formats::defect;
use quesadilla_formats::runtime::memory;

use super::duplicates::Duplicates;
use crate::error::{self, Error};
use crate::tensor::convert::Format;
use crate::tensor::maps::Assembly;
use crate::tensor::types::{Tensor, Value};

/// Entries in any order, duplicates allowed, on their way to becoming a tensor.
///
/// ```
/// use quesadilla::{Csr, Entries};
///
/// let mut entries = Entries::new(&[2, 3])?;
/// entries.push(&[1, 2], 1.)?;
/// entries.push(&[0, 1], 2.)?;
/// entries.push(&[1, 2], 4.)?;
/// let a: Csr<f64> = entries.build()?;
/// assert_eq!(a.values(), [2., 5.]);
/// # Ok::<(), quesadilla::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Entries<T, I = u32> {
    shape: Vec<usize>,
    coords: Vec<Vec<I>>,
    values: Vec<T>,
}

impl<T: Value, I: Index> Entries<T, I> {
    /// No entries yet, for a tensor of this `shape`.
    ///
    /// # Errors
    /// If the rank is above [`MAX_RANK`](crate::MAX_RANK), or an axis length is beyond `I`.
    pub fn new(shape: &[usize]) -> Result<Self, Error> {
        check_sizes(I::INDEX_TYPE, shape, 0)?;
        Ok(Self {
            shape: shape.to_vec(),
            coords: vec![Vec::new(); shape.len()],
            values: Vec::new(),
        })
    }

    /// Makes room for so many `more` entries.
    pub fn reserve(&mut self, more: usize) {
        self.coords.iter_mut().for_each(|column| column.reserve(more));
        self.values.reserve(more);
    }

    /// The number of entries pushed.
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Whether no entry has been pushed.
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// Appends an entry with a coordinate for each axis, in amortised O(rank).
    ///
    /// # Errors
    /// If `coords` is no place in the shape, or the count would be beyond `I`. The entries pushed
    /// so far stay as they are.
    pub fn push(&mut self, coords: &[usize], value: T) -> Result<(), Error> {
        let position = self.len();
        let rank = self.shape.len();
        if coords.len() != rank {
            return Err(error::entry_rank(position, coords.len(), rank));
        }
        if let Some(axis) = coords.iter().zip(&self.shape).position(|(coord, len)| coord >= len) {
            let value = coords[axis] as i128;
            let len = self.shape[axis];
            return Err(defect::out_of_bounds(axis, position, value, len).into());
        }
        check_sizes(I::INDEX_TYPE, &[], position + 1)?;
        memory::reserve(&mut self.values, 1)?;
        self.coords.iter_mut().try_for_each(|column| memory::reserve(column, 1))?;
        self.coords.iter_mut().zip(coords).for_each(|(column, &c)| column.push(I::of_usize(c)));
        self.values.push(value);
        Ok(())
    }

    /// Sorts the entries into the format `F`, summing duplicates, as [`Tensor::from_entries`] does.
    ///
    /// # Errors
    /// If `F` cannot hold the shape.
    pub fn build<F: Format<T, I>>(self) -> Result<F, Error>
    where
        T: Add<Output = T>,
    {
        self.build_with(Duplicates::sum())
    }

    /// [`build`](Self::build), with the [`Assembly`] that takes new values, in the order of the
    /// pushes, to those of the result.
    ///
    /// # Errors
    /// As for `build`.
    pub fn build_mapped<F: Format<T, I>>(&self) -> Result<(F, Assembly<I>), Error>
    where
        T: Add<Output = T>,
    {
        let (tensor, map) = Tensor::from_entries_mapped(&self.shape, &self.coords, &self.values)?;
        Ok((F::adopt(tensor), map))
    }

    /// [`build`](Self::build), with another policy for `duplicates`.
    ///
    /// # Errors
    /// As for `build`, and if the policy refuses a duplicate.
    pub fn build_with<F: Format<T, I>>(self, duplicates: Duplicates<'_, T>) -> Result<F, Error> {
        Tensor::from_entries_with(&self.shape, self.coords, self.values, duplicates).map(F::adopt)
    }
}
