//! Permuting axes and storage orders within one format.

use quesadilla_engine::Target;
use quesadilla_engine::plan::order;
use quesadilla_formats::Index;
use quesadilla_formats::layouts::{CompressedLayout, Layout, Orientation, Reorderable};

use crate::error::{Error, or_panic};
use crate::tensor::erase::rearranged;
use crate::tensor::types::{Tensor, Value};

impl<L: Layout, T: Value> Tensor<L, T> {
    /// NumPy's `transpose`: axis `k` of the result is axis `order[k]` of this tensor. The result has
    /// the same format, and is stored in its natural order. O(rank · nnz), in parallel.
    ///
    /// ```
    /// let a = quesadilla::Csr::<f64>::from_entries(&[2, 3], vec![vec![0, 1], vec![2, 0]], vec![1., 2.])?;
    /// let t = a.transposed([1, 0]);
    /// assert_eq!((t.shape(), t.pos(), t.crd()), (&[3, 2][..], &[0, 1, 1, 2][..], &[1, 0][..]));
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Panics
    /// Where [`try_transposed`](Self::try_transposed) gives an error.
    #[must_use]
    #[track_caller]
    pub fn transposed(&self, order: impl AsRef<[usize]>) -> Self {
        or_panic(self.try_transposed(order))
    }

    /// The transpose of a matrix, in the same format. At any other rank the axes are reversed, as
    /// by NumPy's `.T`. It is [`transposed`](Self::transposed), and has its cost; the
    /// `into_relabelled` of a `Csr` or `Csc` moves nothing, as the `transpose_into` of sprs.
    ///
    /// # Panics
    /// If the result cannot be allocated.
    #[must_use]
    #[track_caller]
    pub fn transpose(&self) -> Self {
        self.transposed(Vec::from_iter((0..self.rank()).rev()))
    }

    /// [`transposed`](Self::transposed), with an error instead of a panic.
    ///
    /// # Errors
    /// If `order` is no permutation of the axes, or the result cannot be allocated.
    pub fn try_transposed(&self, order: impl AsRef<[usize]>) -> Result<Self, Error> {
        self.rearranged(Target::transposed(L::LAYOUT_KIND, order.as_ref()))
    }

    /// The `target` of this tensor, which has the layout `M`.
    pub(crate) fn rearranged<M: Layout<Index = L::Index>>(
        &self,
        target: Target<'_>,
    ) -> Result<Tensor<M, T>, Error> {
        rearranged(&self.pattern, &self.values, target).map(Tensor::of)
    }
}

/// The methods of [`Coo`](crate::Coo), [`Csf`](crate::Csf) and [`Lco`](crate::Lco), which can be
/// stored in any order.
impl<L: Reorderable, T: Value> Tensor<L, T> {
    /// The same tensor, stored in another `order`, outermost axis first: what a CP solver keeps for
    /// each mode. O(rank · nnz), in parallel.
    ///
    /// # Panics
    /// Where [`try_reordered`](Self::try_reordered) gives an error.
    #[must_use]
    #[track_caller]
    pub fn reordered(&self, order: impl AsRef<[usize]>) -> Self {
        or_panic(self.try_reordered(order))
    }

    /// [`reordered`](Self::reordered), with an error instead of a panic.
    ///
    /// # Errors
    /// If `order` is no permutation of the axes.
    pub fn try_reordered(&self, order: impl AsRef<[usize]>) -> Result<Self, Error> {
        self.rearranged(Target::stored_in(L::LAYOUT_KIND, order.as_ref()))
    }

    /// Transposes in place by renaming the axes, in O(rank²): axis `order[k]` becomes axis `k`. No
    /// entry moves, so the storage order changes instead.
    ///
    /// ```
    /// let mut t = quesadilla::Coo::<f64>::from_entries(&[2, 3, 4], vec![vec![1], vec![2], vec![3]], vec![7.])?;
    /// t.relabel([2, 0, 1])?;
    /// assert_eq!((t.shape(), t.order()), (&[4, 2, 3][..], &[1, 2, 0][..]));
    /// assert_eq!(t.get(&[3, 1, 2]), Some(&7.));
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `order` is no permutation of the axes. The tensor is then unchanged.
    pub fn relabel(&mut self, order: impl AsRef<[usize]>) -> Result<(), Error> {
        let order = order.as_ref();
        order::check(order, self.rank())?;
        self.pattern.relabel(&order::picked(&order::inverse(order), self.order()));
        Ok(())
    }
}

impl<T, I: Index, O: Orientation> Tensor<CompressedLayout<I, O>, T> {
    /// The transpose, in the same arrays, in O(1): a `Csr` becomes a `Csc`, and a `Csc` a `Csr`.
    /// It is the [`relabel`](Tensor::relabel) of the formats whose order is part of their type.
    pub fn into_relabelled(mut self) -> Tensor<CompressedLayout<I, O::Flipped>, T> {
        self.pattern.relabel(&[self.order()[1], self.order()[0]]);
        Tensor::new(self.pattern, self.values)
    }
}
