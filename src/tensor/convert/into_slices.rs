//! Building a result in the caller's own arrays.

use std::ops::Add;

use quesadilla_formats::Index;
use quesadilla_formats::layouts::{Layout, LayoutKind, Types};
use quesadilla_formats::runtime::ArrayMut;

use super::builder::Convert;
use super::placed::Placed;
use super::stack::Stack;
use crate::error::Error;
use crate::tensor::types::Value;

/// The calls of a builder that has `build_in` and `count`, and whose indices have the type `$I`.
macro_rules! into_slices {
    ($I:ty) => {
        /// The number of entries that the result will have, for the length of its arrays.
        ///
        /// It builds no result, but has to find the entries that any steps keep, and to merge any
        /// duplicates.
        ///
        /// # Errors
        /// Where [`run`](Self::run) gives one for a `Coo`.
        pub fn entries(&self) -> Result<usize, Error> {
            self.count(Types { kind: LayoutKind::Coo, index: <$I>::INDEX_TYPE })
        }

        /// [`run`](Self::run) for a `Csr`, in the caller's arrays. It gives the number of entries.
        ///
        /// `pos` needs an element more than there are rows, and the others one for each of the
        /// [`entries`](Self::entries). What they have beyond that is left as it is.
        ///
        /// # Errors
        /// As for `run`, and if a slice is too short: the error gives the length that it needs.
        /// Nothing is then written, unless an allocation was refused.
        pub fn run_into_csr(
            &self,
            pos: &mut [$I],
            crd: &mut [$I],
            values: &mut [T],
        ) -> Result<usize, Error> {
            let types = Types { kind: LayoutKind::Csr, index: <$I>::INDEX_TYPE };
            self.build_in(types, vec![ArrayMut::of(pos), ArrayMut::of(crd)], values)
        }

        /// [`run_into_csr`](Self::run_into_csr) for a `Csc`, whose `pos` follows the columns.
        ///
        /// # Errors
        /// As for `run_into_csr`.
        pub fn run_into_csc(
            &self,
            pos: &mut [$I],
            crd: &mut [$I],
            values: &mut [T],
        ) -> Result<usize, Error> {
            let types = Types { kind: LayoutKind::Csc, index: <$I>::INDEX_TYPE };
            self.build_in(types, vec![ArrayMut::of(pos), ArrayMut::of(crd)], values)
        }

        /// [`run_into_csr`](Self::run_into_csr) for a `Coo`, with a column of `coords` for each axis,
        /// such as `[&mut rows, &mut columns]`.
        ///
        /// # Errors
        /// As for `run_into_csr`, and unless the columns are as many as the axes.
        pub fn run_into_coo<'s, C: AsMut<[$I]> + ?Sized + 's>(
            &self,
            coords: impl IntoIterator<Item = &'s mut C>,
            values: &mut [T],
        ) -> Result<usize, Error> {
            let types = Types { kind: LayoutKind::Coo, index: <$I>::INDEX_TYPE };
            let columns = coords.into_iter().map(|column| ArrayMut::of(column.as_mut()));
            self.build_in(types, columns.collect(), values)
        }
    };
}

impl<L: Layout, T: Value> Convert<'_, L, T> {
    into_slices!(L::Index);
}

impl<T: Value, I: Index> Stack<'_, T, I> {
    into_slices!(I);
}

impl<T: Value + Add<Output = T>, I: Index> Placed<'_, T, I> {
    into_slices!(I);
}
