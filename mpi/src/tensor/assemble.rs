//! Building a distributed tensor from entries that lie on any process.

use std::ops::Add;

use quesadilla::{Duplicates, Index, Layout, Tensor};
use quesadilla_formats::layouts::Types;
use quesadilla_formats::runtime::{Array, ArrayRef};

use super::distributed::Distributed;
use super::erase::{self, Value, erased};
use super::maps::Assembly;
use crate::error::Error;
use crate::ownership::Ownership;
use crate::team::Team;
use crate::untyped::Assembler;

impl<'t, L: Layout, T: Value> Distributed<'t, Tensor<L, T>> {
    /// Builds a tensor of this `shape`, in its natural order, from each process's entries: a column of
    /// global coordinates for each axis, and the values.
    ///
    /// Any process may have any entry, in any order. Duplicates are summed left to right, with the
    /// entries of process 0 first: the result is that of [`Tensor::from_entries`] on all of them, end
    /// to end. A balance counts the entries before they are merged.
    ///
    /// # Errors
    /// As for `Tensor::from_entries`, and if given ranges do not fit the leading axis.
    pub fn from_entries(
        team: &'t Team,
        shape: &[usize],
        coords: &[impl AsRef<[L::Index]>],
        values: &[T],
        ownership: Ownership,
    ) -> Result<Self, Error>
    where
        T: Add<Output = T>,
    {
        Self::from_entries_with(team, shape, coords, values, ownership, Duplicates::sum())
    }

    /// [`from_entries`](Self::from_entries), with another policy for `duplicates`. That is the one
    /// argument that cannot be compared between processes: each applies its own to the entries it gets.
    ///
    /// # Errors
    /// As for `from_entries`, and if the policy refuses a duplicate or panics.
    pub fn from_entries_with(
        team: &'t Team,
        shape: &[usize],
        coords: &[impl AsRef<[L::Index]>],
        values: &[T],
        ownership: Ownership,
        duplicates: Duplicates<'_, T>,
    ) -> Result<Self, Error> {
        let mut local = None;
        let mut duplicates = Some(duplicates);
        let assembler = Self::assembler(team, shape, coords, values, ownership);
        let (partition, _) = assembler.run(false, &mut |shape, coords, values| {
            let values = erase::owned(values);
            let duplicates = duplicates.take().expect("it builds once");
            Ok(local
                .insert(Tensor::from_entries_with(shape, indices(coords), values, duplicates)?)
                .nnz())
        })?;
        Ok(Self { team, partition, local: local.expect("it was built") })
    }

    /// [`from_entries`](Self::from_entries), with the [`Assembly`] that takes new values for the same
    /// entries to those of the result.
    ///
    /// # Errors
    /// As for `from_entries`.
    pub fn from_entries_mapped(
        team: &'t Team,
        shape: &[usize],
        coords: &[impl AsRef<[L::Index]>],
        values: &[T],
        ownership: Ownership,
    ) -> Result<(Self, Assembly<'t, L::Index>), Error>
    where
        T: Add<Output = T>,
    {
        let mut built = None;
        let assembler = Self::assembler(team, shape, coords, values, ownership);
        let (partition, crossing) = assembler.run(true, &mut |shape, coords, values| {
            let coords = indices::<L::Index>(coords);
            let values = erase::lent(values.as_ref());
            Ok(built.insert(Tensor::from_entries_mapped(shape, &coords, values)?).0.nnz())
        })?;
        let ((local, map), crossing) = built.zip(crossing).expect("both were made");
        Ok((
            Self { team, partition, local },
            Assembly { crossing, inputs: values.len(), local: map },
        ))
    }

    fn assembler<'a>(
        team: &'t Team,
        shape: &'a [usize],
        coords: &'a [impl AsRef<[L::Index]>],
        values: &'a [T],
        ownership: Ownership,
    ) -> Assembler<'a, 't> {
        let coords = coords.iter().map(|column| ArrayRef::of(column.as_ref())).collect();
        let types = Types::of::<L>();
        Assembler { team, types, shape, coords, values: erased(values), ownership }
    }
}

fn indices<I: Index>(columns: Vec<Array<'static>>) -> Vec<Vec<I>> {
    columns.into_iter().map(Array::into_words).collect()
}
