//! Tensors as matrices: reshaping, unfolding and folding.

mod regroup;
#[cfg(test)]
mod tests;

use quesadilla_formats::IndexType;
use quesadilla_formats::layouts::{AnyTensor, Axes, Layout, LayoutKind, Pattern};
use quesadilla_formats::runtime::{ArrayRef, Stock};

use self::regroup::{Group, Regrouped};
use crate::error::Error;
use crate::plan::{Unsorted, order};
use crate::tensor::untyped::{Request, Sorted, Stream, check_sizes, natural_order, rearrange};
use crate::tensor::{Coo, Csr, Tensor, Value};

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
        Self::moving(self.values(), |values| {
            reshape(&self.pattern, values.as_ref(), shape.as_ref())
        })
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
        let sides = [rows.as_ref(), columns.as_ref()];
        Tensor::moving(self.values(), |values| unfold(&self.pattern, values.as_ref(), sides))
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
        Tensor::moving(self.values(), |values| fold(&self.pattern, values.as_ref(), shape, sides))
    }
}

fn reshape(
    pattern: &Pattern<'_>,
    values: ArrayRef<'_>,
    shape: &[usize],
) -> Result<AnyTensor<'static>, Error> {
    let (outline, own) = (pattern.outline(), pattern.axes().shape());
    check_sizes(outline.index, shape, outline.entries)?;
    let groups = Group::matching(own, shape)?;
    regrouped(pattern, values, order::identity(own.len())?, &groups, (outline.kind, shape))
}

fn unfold(
    pattern: &Pattern<'_>,
    values: ArrayRef<'_>,
    sides: [&[usize]; 2],
) -> Result<AnyTensor<'static>, Error> {
    let (axes, cut) = (sides.concat(), sides[0].len());
    let shape = unfolded_shape(pattern.outline().index, pattern.axes().shape(), sides)?;
    let groups = [Group { from: 0..cut, to: 0..1 }, Group { from: cut..axes.len(), to: 1..2 }];
    regrouped(pattern, values, &axes, &groups, (LayoutKind::Csr, &shape))
}

fn fold(
    pattern: &Pattern<'_>,
    values: ArrayRef<'_>,
    shape: &[usize],
    sides: [&[usize]; 2],
) -> Result<AnyTensor<'static>, Error> {
    let (index, own) = (pattern.outline().index, pattern.axes());
    check_sizes(index, shape, values.len())?;
    let expected = unfolded_shape(index, shape, sides)?;
    if own.shape() != expected {
        return Err(Error::Fold { found: own.shape().to_vec(), expected });
    }
    // Splitting the levels where they stand leaves the entries sorted.
    let (outer, inner) = (sides[own.order()[0]], sides[own.order()[1]]);
    let groups = [
        Group { from: 0..1, to: 0..outer.len() },
        Group { from: 1..2, to: outer.len()..shape.len() },
    ];
    let axes = Axes::new(shape, &[outer, inner].concat());
    let split = Regrouped::new(pattern, &[0, 1], &groups, &axes.lens())?;
    let stream =
        Stream { source: &split, axes: &axes, ..Stream::of(pattern, values).only(Sorted::Wholly) };
    let natural = Request::stored_in(order::identity(shape.len())?);
    stream.collect(LayoutKind::Coo, natural, &mut Stock::default())
}

/// The tensor of this `kind` and `shape`, whose sizes are checked, that the `groups` make of the `axes`.
fn regrouped(
    pattern: &Pattern<'_>,
    values: ArrayRef<'_>,
    axes: &[usize],
    groups: &[Group],
    (kind, shape): (LayoutKind, &[usize]),
) -> Result<AnyTensor<'static>, Error> {
    natural_order(kind, shape.len())?;
    let lens = order::picked(pattern.axes().shape(), axes);
    let levels = order::picked(&order::inverse(pattern.axes().order()), axes);
    let planned = Unsorted::of(&levels, &|level| lens[level] > 1).span();
    let Some(unsorted) = Group::image(groups, planned, &lens) else {
        // The plan ends inside a group, so sort the axes while they are still apart.
        let sorted = rearrange(pattern, values, LayoutKind::Coo, Request::stored_in(axes))?;
        return regrouped(&sorted.pattern, sorted.values.as_ref(), axes, groups, (kind, shape));
    };
    // A group keeps the order of the coordinates that it rewrites, so sorting its new levels is
    // sorting its old ones.
    let sorted = if unsorted.is_empty() {
        Sorted::Wholly
    } else {
        Sorted::ButFor(unsorted.start, unsorted.end)
    };
    let source = Regrouped::new(pattern, &levels, groups, shape)?;
    let axes = Axes::new(shape, order::identity(shape.len())?);
    let stream =
        Stream { source: &source, axes: &axes, ..Stream::of(pattern, values).only(sorted) };
    stream.collect(kind, Request::default(), &mut Stock::default())
}

/// The rows and columns of an unfolding of `shape`.
fn unfolded_shape(
    index: &IndexType,
    shape: &[usize],
    sides: [&[usize]; 2],
) -> Result<[usize; 2], Error> {
    order::check(&sides.concat(), shape.len())?;
    let len = |axes: &[usize]| {
        let product =
            axes.iter().fold(1, |product: u128, &axis| product.saturating_mul(shape[axis] as u128));
        let fitting = usize::try_from(product).ok().filter(|&len| len <= index.limit);
        fitting.ok_or_else(|| Error::ProductTooLarge { axes: axes.to_vec(), index: index.name })
    };
    Ok([len(sides[0])?, len(sides[1])?])
}
