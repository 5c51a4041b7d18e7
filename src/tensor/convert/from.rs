//! `From` and `TryFrom` between the formats.
//!
//! A conversion keeps the storage order, unless the target is a matrix format. By value, and where
//! the order stays, the values move and so do the columns that both formats have.

use quesadilla_engine::Target;
use quesadilla_formats::layouts::{
    ByColumn, ByRow, CompressedLayout, CooLayout, CsfLayout, Layout, LcoLayout, Orientation,
};
use quesadilla_formats::{Index, Key};

use crate::error::{Error, or_panic};
use crate::tensor::erase::in_layout;
use crate::tensor::types::{Coo, Csc, Csf, Csr, Lco, Tensor, Value};

impl<L: Layout, T: Value> Tensor<L, T> {
    /// A copy of a matrix as a `Csr`: `Csr::try_from(&self)`. O(rows + nnz), in parallel.
    ///
    /// # Errors
    /// If the rank is not 2, or the arrays cannot be allocated.
    pub fn to_csr(&self) -> Result<Csr<T, L::Index>, Error> {
        self.try_into()
    }

    /// A copy of a matrix as a `Csc`: `Csc::try_from(&self)`. O(columns + nnz), in parallel.
    ///
    /// # Errors
    /// If the rank is not 2, or the arrays cannot be allocated.
    pub fn to_csc(&self) -> Result<Csc<T, L::Index>, Error> {
        self.try_into()
    }

    /// A copy of this tensor in the layout `M`.
    fn copied<M: Layout<Index = L::Index>>(&self) -> Result<Tensor<M, T>, Error> {
        self.rearranged(Target::new(M::LAYOUT_KIND))
    }

    /// This tensor in the layout `M`, with as few arrays copied as can be.
    pub(crate) fn into_format<M: Layout<Index = L::Index>>(self) -> Result<Tensor<M, T>, Error> {
        in_layout(self.pattern, self.values, M::LAYOUT_KIND).map(Tensor::of)
    }
}

/// Implements a conversion by value for each `[generics] source => target` of layouts.
macro_rules! by_value {
    (From: $([$($generics:tt)*] $source:ty => $target:ty,)*) => {$(
        /// Keeps the storage order, and moves the values. O(rank · nnz), in parallel.
        impl<T: Value, I: Index, $($generics)*> From<Tensor<$source, T>> for Tensor<$target, T> {
            fn from(tensor: Tensor<$source, T>) -> Self {
                or_panic(tensor.into_format())
            }
        }
    )*};
    (TryFrom: $([$($generics:tt)*] $source:ty => $target:ty,)*) => {$(
        /// Moves the values if the storage order can stay. O(rank · nnz), in parallel.
        impl<T: Value, I: Index, $($generics)*> TryFrom<Tensor<$source, T>> for Tensor<$target, T> {
            type Error = Error;

            fn try_from(tensor: Tensor<$source, T>) -> Result<Self, Error> {
                tensor.into_format()
            }
        }
    )*};
}

by_value! { From:
    [] CsfLayout<I> => CooLayout<I>,
    [O: Orientation] CompressedLayout<I, O> => CooLayout<I>,
    [K: Key] LcoLayout<I, K> => CooLayout<I>,
    [] CooLayout<I> => CsfLayout<I>,
    [O: Orientation] CompressedLayout<I, O> => CsfLayout<I>,
    [K: Key] LcoLayout<I, K> => CsfLayout<I>,
}

by_value! { TryFrom:
    [O: Orientation] CooLayout<I> => CompressedLayout<I, O>,
    [O: Orientation] CsfLayout<I> => CompressedLayout<I, O>,
    [O: Orientation, K: Key] LcoLayout<I, K> => CompressedLayout<I, O>,
    [] CompressedLayout<I, ByRow> => CompressedLayout<I, ByColumn>,
    [] CompressedLayout<I, ByColumn> => CompressedLayout<I, ByRow>,
    [K: Key] CooLayout<I> => LcoLayout<I, K>,
    [K: Key] CsfLayout<I> => LcoLayout<I, K>,
    [O: Orientation, K: Key] CompressedLayout<I, O> => LcoLayout<I, K>,
    [] LcoLayout<I, u64> => LcoLayout<I, u128>,
    [] LcoLayout<I, u128> => LcoLayout<I, u64>,
}

/// A copy in the same storage order. O(rank · nnz), in parallel.
impl<L: Layout<Index = I>, T: Value, I: Index> From<&Tensor<L, T>> for Coo<T, I> {
    fn from(tensor: &Tensor<L, T>) -> Self {
        or_panic(tensor.copied())
    }
}

/// A copy in the same storage order. O(rank · nnz), in parallel.
impl<L: Layout<Index = I>, T: Value, I: Index> From<&Tensor<L, T>> for Csf<T, I> {
    fn from(tensor: &Tensor<L, T>) -> Self {
        or_panic(tensor.copied())
    }
}

/// A copy in the same storage order, if the keys can hold the shape. O(rank · nnz), in parallel.
impl<L: Layout<Index = I>, T: Value, I: Index, K: Key> TryFrom<&Tensor<L, T>> for Lco<T, I, K> {
    type Error = Error;

    fn try_from(tensor: &Tensor<L, T>) -> Result<Self, Error> {
        tensor.copied()
    }
}

/// A copy, if the rank is 2 and `pos` can be allocated. O(lanes + nnz), in parallel.
impl<L: Layout<Index = I>, T: Value, I: Index, O: Orientation> TryFrom<&Tensor<L, T>>
    for Tensor<CompressedLayout<I, O>, T>
{
    type Error = Error;

    fn try_from(tensor: &Tensor<L, T>) -> Result<Self, Error> {
        tensor.copied()
    }
}
