//! Tensors as matrices: reshaping, unfolding and folding.

mod regroup;
#[cfg(test)]
mod tests;

use quesadilla_formats::{Index, Layout, Unpack};

use self::regroup::{Group, Regrouped};
use crate::plan::{Unsorted, order};
use crate::tensor::stream::{Request, Stream};
use crate::tensor::{check_sizes, natural_order};
use crate::{Coo, Csr, Error, Tensor, Value};

impl<L: Layout, T: Value> Tensor<L, T> {
    /// NumPy's `reshape`: the same elements in row-major order, under another `shape`. The result
    /// has the same format, and is stored in its natural order.
    ///
    /// O(rank · nnz), in parallel. A tensor that is stored row-major needs no sort, and an axis
    /// that both shapes have needs no division.
    ///
    /// ```
    /// let a = quesadilla::Coo::<f64>::from_entries(&[4, 3], vec![vec![3], vec![1]], vec![7.])?;
    /// assert_eq!(a.reshape([2, 2, 3])?.get(&[1, 1, 1]), Some(&7.));
    /// assert_eq!(a.reshape([12])?.coords(0), [10]);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the products of the lengths differ, a new length is beyond the index type, the format
    /// cannot hold `shape`, or axes that must be merged have 2^128 places or more.
    pub fn reshape(&self, shape: impl AsRef<[usize]>) -> Result<Self, Error> {
        let shape = shape.as_ref();
        check_sizes::<L::Index>(shape, self.nnz())?;
        let groups = Group::matching(self.shape(), shape)?;
        self.regrouped(&Vec::from_iter(0..self.rank()), &groups, shape)
    }

    /// The matrix whose rows run over the axes `rows`, and whose columns over the axes `columns`.
    /// Together they name each axis once, and in each list the first is the most significant.
    ///
    /// O(rows + rank · nnz), in parallel. It sorts only the axes that the [`Plan`](crate::Plan)
    /// from the storage order to `rows` and then `columns` names.
    ///
    /// ```
    /// let t = quesadilla::Coo::<f64>::from_entries(&[2, 3, 4], vec![vec![1], vec![2], vec![3]], vec![7.])?;
    /// let a = t.unfold([1], [0, 2])?;
    /// assert_eq!((a.shape(), a.get(&[2, 7])), (&[3, 8][..], Some(&7.)));
    /// assert_eq!(a.fold([2, 3, 4], [1], [0, 2])?, t);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the lists are no split of the axes, or `pos` cannot be allocated, or the number of rows or
    /// columns is beyond the index type: [`to_index_type`](Self::to_index_type) widens that first.
    pub fn unfold(
        &self,
        rows: impl AsRef<[usize]>,
        columns: impl AsRef<[usize]>,
    ) -> Result<Csr<T, L::Index>, Error> {
        let (rows, columns) = (rows.as_ref(), columns.as_ref());
        let shape = unfolded_shape::<L::Index>(self.shape(), rows, columns)?;
        let groups = [
            Group { from: 0..rows.len(), to: 0..1 },
            Group { from: rows.len()..self.rank(), to: 1..2 },
        ];
        self.regrouped(&[rows, columns].concat(), &groups, &shape)
    }

    /// Undoes [`unfold`](Self::unfold): the tensor of this `shape` that unfolds to this matrix,
    /// which may have any format. The result is stored in its natural order.
    ///
    /// O(rank · nnz), in parallel. It sorts only the axes that the plan names.
    ///
    /// # Errors
    /// If the lists are no split of the axes of `shape`, or that unfolds to another shape than this.
    pub fn fold(
        &self,
        shape: impl AsRef<[usize]>,
        rows: impl AsRef<[usize]>,
        columns: impl AsRef<[usize]>,
    ) -> Result<Coo<T, L::Index>, Error> {
        let (shape, sides) = (shape.as_ref(), [rows.as_ref(), columns.as_ref()]);
        check_sizes::<L::Index>(shape, self.nnz())?;
        let expected = unfolded_shape::<L::Index>(shape, sides[0], sides[1])?;
        if self.shape() != expected {
            return Err(Error::Fold { found: self.shape().to_vec(), expected });
        }
        // Splitting the levels where they stand leaves the entries sorted.
        let (outer, inner) = (sides[self.order()[0]], sides[self.order()[1]]);
        let groups = [
            Group { from: 0..1, to: 0..outer.len() },
            Group { from: 1..2, to: outer.len()..shape.len() },
        ];
        let (order, source) = ([outer, inner].concat(), self.unpacker());
        let lens = order::picked(shape, &order);
        let split = Regrouped::new(&source, &[0, 1], &self.lens(), &groups, &lens)?;
        let natural = Vec::from_iter(0..shape.len());
        // SAFETY: the sizes are checked, and the digits of ascending coordinates ascend, in bounds.
        let stream = unsafe { Stream::new(&split, shape, &order, true) };
        stream.collect(self.values(), Request::stored_in(&natural))
    }

    /// The tensor of this `shape`, whose sizes are checked, that the `groups` make of the `axes`.
    fn regrouped<M: Layout<Index = L::Index>>(
        &self,
        axes: &[usize],
        groups: &[Group],
        shape: &[usize],
    ) -> Result<Tensor<M, T>, Error> {
        natural_order::<M>(shape.len())?;
        let lens = order::picked(self.shape(), axes);
        let levels = order::picked(&order::inverse(self.order()), axes);
        let planned = Unsorted::of(&levels, |level| lens[level] > 1).span();
        let collect = |source: &dyn Unpack<_>, levels: &[usize], unsorted, values: &[T]| {
            let source = Regrouped::new(source, levels, &lens, groups, shape)?;
            let order = Vec::from_iter(0..shape.len());
            // SAFETY: a group keeps the order and the bounds of the coordinates that it rewrites,
            // so sorting its new levels is sorting its old ones.
            let stream =
                unsafe { Stream::new(&source, shape, &order, false).sorted_but_for(unsorted) };
            stream.collect(values, Request::default())
        };
        if let Some(unsorted) = Group::image(groups, planned, &lens) {
            return collect(&self.unpacker(), &levels, unsorted, self.values());
        }
        // The plan ends inside a group, so sort the axes while they are still apart.
        let sorted: Coo<T, L::Index> = self.rearranged(Request::stored_in(axes))?;
        collect(&sorted.unpacker(), &Vec::from_iter(0..axes.len()), 0..0, sorted.values())
    }
}

/// The rows and columns of an unfolding of `shape`.
fn unfolded_shape<I: Index>(
    shape: &[usize],
    rows: &[usize],
    columns: &[usize],
) -> Result<[usize; 2], Error> {
    order::check(&[rows, columns].concat(), shape.len())?;
    let len = |axes: &[usize]| {
        let product =
            axes.iter().fold(1, |product: u128, &axis| product.saturating_mul(shape[axis] as u128));
        let fitting = usize::try_from(product).ok().filter(|&len| len <= I::LIMIT);
        fitting.ok_or_else(|| Error::ProductTooLarge { axes: axes.to_vec(), index: I::NAME })
    };
    Ok([len(rows)?, len(columns)?])
}
