//! Sums, differences and entrywise products: merges of two sorted streams of entries.

mod merge;
mod operators;
#[cfg(test)]
mod tests;

use std::ops::{Add, Mul, Sub};

use num_traits::Zero;
use quesadilla_formats::{Layout, Pack};

use self::merge::{Keep, Merge};
use super::operand::Operand;
use crate::plan::order;
use crate::tensor::check_sizes;
use crate::tensor::stream::Request;
use crate::{Coo, Error, Tensor, Value};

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
        self.union(Operand::of(other), Add::add)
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
        self.union(Operand::of(other), Sub::sub)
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
        self.intersection(Operand::of(other))
    }

    fn union(
        &self,
        other: Operand<'_, T, L::Index>,
        op: impl Fn(T, T) -> T + Sync,
    ) -> Result<Self, Error>
    where
        T: Zero,
    {
        check_shapes(self.shape(), other.shape())?;
        let mut copy = None;
        let (left, right) = (Operand::of(self), other.stored_in(self.order(), &mut copy)?);
        Self::merged([&left, &right], Keep::Either, |merge| {
            merge.union(left.values(), right.values(), op)
        })
    }

    fn intersection(&self, other: Operand<'_, T, L::Index>) -> Result<Self, Error>
    where
        T: Mul<Output = T>,
    {
        check_shapes(self.shape(), other.shape())?;
        // The result is no larger than this tensor, so a small one goes there and back instead.
        let detour = self.order() != other.order() && self.nnz() < other.values().len() / 2;
        let order = if detour { other.order() } else { self.order() };
        let [mut left, mut right] = [None, None];
        let left = Operand::of(self).stored_in(order, &mut left)?;
        let right = other.stored_in(order, &mut right)?;
        let values = |merge: &Merge<'_, _>| merge.intersection(left.values(), right.values());
        if detour {
            let back = Request::stored_in(self.order());
            return Coo::merged([&left, &right], Keep::Both, values)?.rearranged(back);
        }
        Self::merged([&left, &right], Keep::Both, values)
    }

    /// The entries to `keep` of two operands with one shape and a storage order that `L` allows.
    fn merged(
        [left, right]: [&Operand<'_, T, L::Index>; 2],
        keep: Keep,
        values: impl FnOnce(&Merge<'_, L::Index>) -> Vec<T>,
    ) -> Result<Self, Error> {
        let (shape, order) = (left.shape(), left.order());
        assert!(shape == right.shape() && order == right.order());
        let lens = order::picked(shape, order);
        let merge = Merge::new([left.source(), right.source()], &lens, keep);
        check_sizes::<L::Index>(shape, merge.entries())?;
        let packer = L::packer(&lens, merge.entries(), merge.exec())?;
        // SAFETY: a merge of two tensors' entries ascends strictly and is in bounds. It visits
        // each position once, and has a value for each.
        unsafe {
            merge.for_each_block(&|at, block| packer.pack(at, block));
            Ok(Self::new_unchecked(shape.to_vec(), order.to_vec(), packer.finish(), values(&merge)))
        }
    }
}

fn check_shapes(left: &[usize], right: &[usize]) -> Result<(), Error> {
    if left == right {
        return Ok(());
    }
    Err(Error::ShapeMismatch { left: left.to_vec(), right: right.to_vec() })
}
