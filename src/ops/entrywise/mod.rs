//! Sums, differences and entrywise products: merges of two sorted streams of entries.

mod merge;
mod operators;
#[cfg(test)]
mod tests;

use std::ops::{Add, Mul, Sub};

use num_traits::Zero;
use quesadilla_formats::layouts::Layout;

use self::merge::{Interleaving, Keep};
use super::operand::{Computed, Operand, stored_as};
use crate::error::{self, Error};
use crate::tensor::{Tensor, Value};

/// Arithmetic on two tensors of one shape, in any formats and storage orders. The result has the
/// format and storage order of the left one.
impl<L: Layout, T: Value> Tensor<L, T> {
    /// `self + other`, with an error instead of a panic. O(rank · nnz), in parallel.
    ///
    /// The sum has an entry wherever either has one, even if they cancel.
    ///
    /// ```
    /// use quesadilla::{Coo, Csc};
    ///
    /// let a = Coo::<f64>::from_entries(&[2, 2], vec![vec![0, 1], vec![1, 0]], vec![1., 2.])?;
    /// let b = Csc::<f64>::from_entries(&[2, 2], vec![vec![1, 1], vec![0, 1]], vec![-2., 5.])?;
    /// assert_eq!(a.try_add(&b)?.values(), [1., 0., 5.]);
    /// assert_eq!(a.try_add(&b)?, &a + &b);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the shapes differ, or the result has more entries than the index type can count.
    pub fn try_add<M: Layout<Index = L::Index>>(&self, other: &Tensor<M, T>) -> Result<Self, Error>
    where
        T: Zero,
    {
        union(Operand::of(self), Operand::of(other), Add::add).map(Tensor::of)
    }

    /// `self - other`, with an error instead of a panic. O(rank · nnz), in parallel.
    ///
    /// The difference has an entry wherever either has one, even if they cancel.
    ///
    /// # Errors
    /// As for [`try_add`](Self::try_add).
    pub fn try_sub<M: Layout<Index = L::Index>>(&self, other: &Tensor<M, T>) -> Result<Self, Error>
    where
        T: Zero + Sub<Output = T>,
    {
        union(Operand::of(self), Operand::of(other), Sub::sub).map(Tensor::of)
    }

    /// `self * other`, the entrywise product, with an error instead of a panic. O(rank · nnz), in
    /// parallel. For a matrix product, see [`einsum`](crate::einsum).
    ///
    /// The product has an entry only where both have one.
    ///
    /// # Errors
    /// If the shapes differ.
    #[doc(alias = "hadamard")]
    pub fn try_mul<M: Layout<Index = L::Index>>(&self, other: &Tensor<M, T>) -> Result<Self, Error>
    where
        T: Mul<Output = T>,
    {
        intersection(Operand::of(self), Operand::of(other)).map(Tensor::of)
    }
}

pub(super) fn union<T: Value + Zero>(
    left: Operand<'_, T>,
    right: Operand<'_, T>,
    op: impl Fn(T, T) -> T + Sync,
) -> Result<Computed<T>, Error> {
    check_shapes(left.pattern.axes().shape(), right.pattern.axes().shape())?;
    let right = right.stored_in(left.pattern.axes().order())?;
    let merge = Interleaving::new([&left.pattern, &right.pattern], Keep::Either)?;
    Ok((merge.pattern()?, merge.union([&left.values, &right.values], op)?))
}

pub(super) fn intersection<T: Value + Mul<Output = T>>(
    left: Operand<'_, T>,
    right: Operand<'_, T>,
) -> Result<Computed<T>, Error> {
    let own = left.pattern.outline().clone();
    let other = right.pattern.axes().clone();
    check_shapes(own.axes.shape(), other.shape())?;
    // The result is no larger than the left operand, so a small one goes there and back instead.
    let order = if own.entries < right.values.len() / 2 { other.order() } else { own.axes.order() };
    let left = left.stored_in(order)?;
    let right = right.stored_in(order)?;
    let merge = Interleaving::new([&left.pattern, &right.pattern], Keep::Both)?;
    let product = (merge.pattern()?, merge.intersection([&left.values, &right.values])?);
    stored_as(product, own.kind, own.axes.order())
}

fn check_shapes(left: &[usize], right: &[usize]) -> Result<(), Error> {
    if left == right {
        return Ok(());
    }
    Err(error::shape_mismatch(left.to_vec(), right.to_vec()))
}
