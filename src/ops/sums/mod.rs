//! Counts, sums and reductions over axes.
//!
//! Each of the three routes folds a group of entries left to right, in storage order, so the
//! choice among them never shows in the result.

mod cells;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::ops::Add;

use quesadilla_engine::plan::order;
use quesadilla_formats::Index;
use quesadilla_formats::layouts::{Layout, LayoutKind};

use self::cells::Cells;
use super::operand::{Computed, Operand, stored_as};
use super::runs::Runs;
use crate::error::Error;
use crate::tensor::{Coo, Tensor, Value, View};

impl<L: Layout, T: Value> Tensor<L, T> {
    /// Sums over `axes`, as NumPy's `sum` does: the result has the other axes, and an entry
    /// wherever there was one to add. It is [`reduce_over`](Self::reduce_over) with `+`.
    ///
    /// The sum is kept in `T`, which may be too narrow for it: the `u16` values 40,000 and 40,000
    /// overflow, and 20 million `f32` ones add up to 16,777,216. [`sum_over_as`](Self::sum_over_as)
    /// keeps it in a wider type.
    ///
    /// ```
    /// let a = quesadilla::Csr::<f64>::from_entries(&[2, 3], vec![vec![0, 0, 1], vec![0, 2, 2]], vec![1., 2., 4.])?;
    /// let columns = a.sum_over([0])?;
    /// assert_eq!((columns.coords(0), columns.values()), (&[0, 2][..], &[1., 6.][..]));
    /// assert_eq!(a.sum_over([0, 1])?.get(&[]), Some(&7.));
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `axes` names an axis twice, or one that the tensor lacks.
    pub fn sum_over(&self, axes: impl AsRef<[usize]>) -> Result<Coo<T, L::Index>, Error>
    where
        T: Add<Output = T>,
    {
        sum_over(Operand::of(self), axes.as_ref()).map(Tensor::of)
    }

    /// [`sum_over`](Self::sum_over), in the wider type `U`. Each value is converted as it is added,
    /// so no wide copy of the tensor is made.
    ///
    /// ```
    /// let a = quesadilla::Coo::<u16>::from_entries(&[2], vec![vec![0, 1]], vec![40_000, 40_000])?;
    /// assert_eq!(a.sum_over_as::<u64>([0])?.values(), [80_000]);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `axes` names an axis twice, or one that the tensor lacks.
    pub fn sum_over_as<U>(&self, axes: impl AsRef<[usize]>) -> Result<Coo<U, L::Index>, Error>
    where
        U: Value + From<T> + Add<Output = U>,
    {
        sum_over(Operand::of(self), axes.as_ref()).map(Tensor::of)
    }

    /// Merges the entries that differ only in `axes` with `reduce(so_far, next)`. The result has
    /// the other axes, and is stored in its natural order.
    ///
    /// Only stored entries take part. They are met left to right, in storage order, so `reduce`
    /// need not be associative. It takes O(rank · nnz) time and memory, whatever the shape, and
    /// sorts nothing if the other axes lead the storage order.
    ///
    /// ```
    /// let a = quesadilla::Csr::<f64>::from_entries(&[2, 3], vec![vec![0, 0, 1], vec![0, 2, 2]], vec![1., 2., -4.])?;
    /// assert_eq!(a.reduce_over([1], f64::max)?.values(), [2., -4.]);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `axes` names an axis twice, or one that the tensor lacks.
    pub fn reduce_over(
        &self,
        axes: impl AsRef<[usize]>,
        reduce: impl Fn(T, T) -> T + Sync,
    ) -> Result<Coo<T, L::Index>, Error> {
        fold_over(Operand::of(self), axes.as_ref(), |first| first, reduce).map(Tensor::of)
    }

    /// Counts the entries over `axes`, stored zeros included: a count for each slice or fibre along
    /// them that is not empty. It costs no more than [`reduce_over`](Self::reduce_over).
    ///
    /// ```
    /// let coords = vec![vec![0, 0, 2], vec![1, 1, 3], vec![0, 1, 1]];
    /// let t = quesadilla::Csf::<f64>::from_entries(&[3, 4, 2], coords, vec![0., 2., 4.])?;
    /// let slices = t.count_over([1, 2])?;
    /// assert_eq!((slices.coords(0), slices.values()), (&[0, 2][..], &[2, 1][..]));
    /// assert_eq!(t.count_over([2])?.get(&[0, 1]), Some(&2));
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `axes` names an axis twice, or one that the tensor lacks.
    pub fn count_over(&self, axes: impl AsRef<[usize]>) -> Result<Coo<usize, L::Index>, Error> {
        let units =
            Operand { pattern: self.pattern.lend(), values: Cow::Owned(vec![(); self.nnz()]) };
        fold_over(units, axes.as_ref(), |()| 1, |count, ()| count + 1).map(Tensor::of)
    }
}

impl<T: Value, I: Index> View<'_, T, I> {
    /// [`Tensor::sum_over`], for a view.
    ///
    /// # Errors
    /// As for a tensor.
    pub fn sum_over(&self, axes: impl AsRef<[usize]>) -> Result<Coo<T, I>, Error>
    where
        T: Add<Output = T>,
    {
        self.sum_over_as(axes)
    }

    /// [`Tensor::sum_over_as`], for a view.
    ///
    /// # Errors
    /// As for a tensor.
    pub fn sum_over_as<U>(&self, axes: impl AsRef<[usize]>) -> Result<Coo<U, I>, Error>
    where
        U: Value + From<T> + Add<Output = U>,
    {
        sum_over(Operand::viewed(self), axes.as_ref()).map(Tensor::of)
    }
}

/// It is not generic over the layout or the index type, so that they share its code.
fn sum_over<T: Value, U: Value + From<T> + Add<Output = U>>(
    operand: Operand<'_, T>,
    axes: &[usize],
) -> Result<Computed<U>, Error> {
    fold_over(operand, axes, U::from, |sum, value| sum + U::from(value))
}

/// Folds the entries that differ only in `axes`: the `first` of them, and then each `next`.
fn fold_over<T: Value, U: Value>(
    mut operand: Operand<'_, T>,
    axes: &[usize],
    first: impl Fn(T) -> U + Sync,
    next: impl Fn(U, T) -> U + Sync,
) -> Result<Computed<U>, Error> {
    let grouped = grouping_order(operand.pattern.axes().order(), axes)?;
    let kept = &grouped[..grouped.len() - axes.len()];
    if operand.pattern.axes().order()[..kept.len()].iter().any(|axis| axes.contains(axis)) {
        if let Some(cells) = Cells::new(&operand.pattern, kept, size_of::<U>() + 1)? {
            return cells.fold(&operand.values, first, next);
        }
        operand = operand.stored_in(&grouped)?;
    }
    let mut runs = Runs::new(&operand.pattern, kept.len())?;
    let leading = &operand.pattern.axes().order()[..kept.len()];
    runs.heads.relabel(&order::picked(&order::inverse(&grouped), leading));
    let folded = runs.folded(&operand.values, first, next)?;
    stored_as(folded, LayoutKind::Coo, order::identity(kept.len())?)
}

/// The other axes, ascending, and then these `axes` as they are `stored`.
fn grouping_order(stored: &[usize], axes: &[usize]) -> Result<Vec<usize>, Error> {
    order::check_axes(axes, stored.len())?;
    let kept = (0..stored.len()).filter(|axis| !axes.contains(axis));
    Ok(kept.chain(stored.iter().copied().filter(|axis| axes.contains(axis))).collect())
}
