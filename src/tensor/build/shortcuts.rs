//! The tensors that are asked for by name: empty, diagonal, from triplets, and without numbers.

use std::ops::Add;

use num_traits::One;
use quesadilla_engine::assemble::RawEntries;
use quesadilla_engine::check::{check_sizes, empty, outline};
use quesadilla_engine::tuning;
use quesadilla_formats::layouts::Layout;
use quesadilla_formats::runtime::{Array, memory};

use super::duplicates::Duplicates;
use super::entries::Entries;
use crate::error::Error;
use crate::tensor::types::{Tensor, Value};

impl<L: Layout, T: Value> Tensor<L, T> {
    /// A tensor of this `shape` without entries. O(rank), and O(lanes) for a `Csr` or `Csc`.
    ///
    /// # Errors
    /// If a length is beyond the index type, or the format cannot hold the shape.
    #[doc(alias = "zero", alias = "zeros")]
    pub fn empty(shape: impl AsRef<[usize]>) -> Result<Self, Error> {
        Ok(Self::new(empty(outline(Self::TYPES, shape.as_ref(), None, 0)?)?, Vec::new()))
    }

    /// The identity matrix with `len` rows. O(len).
    ///
    /// # Errors
    /// If `len` is beyond the index type, or the format or the memory cannot hold the matrix.
    #[doc(alias = "eye")]
    pub fn identity(len: usize) -> Result<Self, Error>
    where
        T: One,
    {
        check_sizes(Self::TYPES.index, &[len], 0)?;
        Self::from_diagonal(memory::filled(len, T::one())?)
    }

    /// The square matrix with these `values` on its diagonal, zeros included. O(nnz), in parallel.
    ///
    /// # Errors
    /// As for [`identity`](Self::identity).
    #[doc(alias = "diags")]
    pub fn from_diagonal(values: Vec<T>) -> Result<Self, Error> {
        let len = values.len();
        let index = Self::TYPES.index;
        check_sizes(index, &[len], 0)?;
        let counting = || Array::counting(index.element, len, tuning::exec(len));
        let entries = RawEntries::new(Self::TYPES, &[len; 2], vec![counting()?, counting()?], len)?;
        Duplicates::first().assemble(entries, values).map(Self::of)
    }

    /// The matrix of this `shape` from `(row, column, value)` in any order. Duplicates are summed
    /// left to right. O(nnz). [`Entries`] does the same at any rank, and with other policies.
    ///
    /// ```
    /// let a = quesadilla::Csr::<f64>::from_triplets([3, 3], (0..3).map(|i| (i, 2 - i, 1.)))?;
    /// assert_eq!(a.crd(), [2, 1, 0]);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`from_entries`](Self::from_entries).
    pub fn from_triplets(
        shape: [usize; 2],
        triplets: impl IntoIterator<Item = (usize, usize, T)>,
    ) -> Result<Self, Error>
    where
        T: Add<Output = T>,
    {
        let mut entries = Entries::new(&shape)?;
        triplets
            .into_iter()
            .try_for_each(|(row, column, value)| entries.push(&[row, column], value))?;
        entries.build()
    }
}

impl<L: Layout> Tensor<L, ()> {
    /// A pattern, such as a graph's, from a column of coordinates for each axis. They may come in any
    /// order, and duplicates become one entry. At rank 0 it has none. O(rank · nnz), in parallel.
    ///
    /// ```
    /// let graph = quesadilla::Csr::<()>::from_coords(&[3, 3], vec![vec![2, 0, 2], vec![1, 2, 1]])?;
    /// assert_eq!((graph.pos(), graph.crd()), (&[0, 1, 1, 2][..], &[2, 1][..]));
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`from_entries`](Self::from_entries).
    pub fn from_coords(shape: &[usize], coords: Vec<Vec<L::Index>>) -> Result<Self, Error> {
        let values = vec![(); coords.first().map_or(0, Vec::len)];
        Self::from_entries_with(shape, coords, values, Duplicates::first())
    }
}

impl<L: Layout> Tensor<L, bool> {
    /// [`from_entries`](Self::from_entries) for `bool`, which has no `+`: an entry is true if any of
    /// its duplicates is, as in SciPy.
    ///
    /// # Errors
    /// As for `from_entries`.
    pub fn from_bools(
        shape: &[usize],
        coords: Vec<Vec<L::Index>>,
        values: Vec<bool>,
    ) -> Result<Self, Error> {
        Self::from_entries_with(shape, coords, values, Duplicates::with(|a, b| a | b))
    }
}
