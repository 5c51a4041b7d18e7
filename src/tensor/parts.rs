//! Each format's raw arrays: checked on the way in, lent, and moved out.

use quesadilla_formats::{
    CompressedLayout, CooLayout, CsfLayout, Defect, Index, Key, Layout, LcoLayout, Levels,
    Orientation,
};

use super::{Coo, Csf, Lco, Tensor, check_sizes};
use crate::plan::order;
use crate::{Error, tuning};

impl<L: Layout, T> Tensor<L, T> {
    fn checked(
        shape: &[usize],
        order: &[usize],
        values: Vec<T>,
        layout: impl FnOnce(&Levels<'_>) -> Result<L, Defect>,
    ) -> Result<Self, Error> {
        let entries = values.len();
        check_sizes::<L::Index>(shape, entries)?;
        order::check(order, shape.len())?;
        let layout = layout(&Levels { shape, order, entries, exec: tuning::exec(entries) })?;
        Ok(Self { shape: shape.to_vec(), order: order.to_vec(), layout, values })
    }
}

impl<T, I: Index> Coo<T, I> {
    /// Adopts a column of coordinates for each axis, whose entries ascend in the storage `order`.
    /// It checks them in O(rank · nnz), and copies nothing.
    ///
    /// [`from_entries`](Tensor::from_entries) takes entries in any order.
    ///
    /// # Errors
    /// If a size is beyond `I`, or the entries are out of bounds, unsorted or repeated.
    pub fn from_parts(
        shape: impl AsRef<[usize]>,
        order: impl AsRef<[usize]>,
        coords: Vec<Vec<I>>,
        values: Vec<T>,
    ) -> Result<Self, Error> {
        Self::checked(shape.as_ref(), order.as_ref(), values, |levels| {
            levels.check_count("coordinate", coords.len())?;
            CooLayout::new(order::arranged(coords, levels.order), levels)
        })
    }

    /// The shape, storage order, a column for each axis, and values. Nothing is copied.
    pub fn into_parts(self) -> (Vec<usize>, Vec<usize>, Vec<Vec<I>>, Vec<T>) {
        let coords = order::arranged(self.layout.into_parts(), &order::inverse(&self.order));
        (self.shape, self.order, coords, self.values)
    }

    /// The coordinate of each entry on `axis`.
    ///
    /// # Panics
    /// If there is no such axis.
    #[track_caller]
    pub fn coords(&self, axis: usize) -> &[I] {
        assert!(axis < self.rank(), "{}", Error::NoSuchAxis { axis, rank: self.rank() });
        &self.layout.columns()[order::level_of(&self.order, axis)]
    }
}

/// The methods of [`Csr`](super::Csr) and [`Csc`](super::Csc). A *lane* is a row of the first or a
/// column of the second.
impl<T, I: Index, O: Orientation> Tensor<CompressedLayout<I, O>, T> {
    /// Adopts the arrays of a matrix whose `shape` is `[rows, columns]`. It checks them in
    /// O(lanes + nnz), and copies nothing.
    ///
    /// ```
    /// let csr = quesadilla::Csr::<f64>::from_parts([2, 3], vec![0, 2, 3], vec![0, 2, 1], vec![1., 2., 3.])?;
    /// assert_eq!(csr.get(&[0, 2]), Some(&2.));
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// [`from_loose_parts`](Self::from_loose_parts) repairs what this refuses.
    ///
    /// # Errors
    /// If a size is beyond `I`, `pos` does not climb from 0 to the number of entries, or a lane's
    /// coordinates are out of bounds, unsorted or repeated.
    pub fn from_parts(
        shape: [usize; 2],
        pos: Vec<I>,
        crd: Vec<I>,
        values: Vec<T>,
    ) -> Result<Self, Error> {
        Self::checked(&shape, &O::ORDER, values, |levels| CompressedLayout::new(pos, crd, levels))
    }

    /// The shape, `pos`, `crd` and values. Nothing is copied.
    pub fn into_parts(self) -> ([usize; 2], Vec<I>, Vec<I>, Vec<T>) {
        let (pos, crd) = self.layout.into_parts();
        ([self.shape[0], self.shape[1]], pos, crd, self.values)
    }

    /// Where the entries of each lane start, and then the number of entries.
    pub fn pos(&self) -> &[I] {
        self.layout.parts().0
    }

    /// The coordinate of each entry along its lane.
    pub fn crd(&self) -> &[I] {
        self.layout.parts().1
    }
}

impl<T, I: Index> Csf<T, I> {
    /// Adopts a `pos` and a `crd` array for each level of the storage `order`. It checks them in
    /// O(nodes), and copies nothing.
    ///
    /// # Errors
    /// If a size is beyond `I`, a node has no children, a `pos` array does not cover its `crd`, or
    /// a node's children are out of bounds, unsorted or repeated.
    pub fn from_parts(
        shape: impl AsRef<[usize]>,
        order: impl AsRef<[usize]>,
        pos: Vec<Vec<I>>,
        crd: Vec<Vec<I>>,
        values: Vec<T>,
    ) -> Result<Self, Error> {
        Self::checked(shape.as_ref(), order.as_ref(), values, |levels| {
            CsfLayout::new(pos, crd, levels)
        })
    }

    /// The shape, storage order, `pos` and `crd` for each level, and values. Nothing is copied.
    #[expect(clippy::type_complexity, reason = "it mirrors the arguments of `from_parts`")]
    pub fn into_parts(self) -> (Vec<usize>, Vec<usize>, Vec<Vec<I>>, Vec<Vec<I>>, Vec<T>) {
        let (pos, crd) = self.layout.into_parts();
        (self.shape, self.order, pos, crd, self.values)
    }

    /// Where the children of each node above `level` start in [`crd(level)`](Self::crd), and then
    /// the number of nodes at `level`.
    ///
    /// # Panics
    /// If there is no such level.
    #[track_caller]
    pub fn pos(&self, level: usize) -> &[I] {
        &self.layout.parts().0[level]
    }

    /// The coordinate of each node at `level`, on the axis `order()[level]`.
    ///
    /// # Panics
    /// If there is no such level.
    #[track_caller]
    pub fn crd(&self, level: usize) -> &[I] {
        &self.layout.parts().1[level]
    }
}

impl<T, I: Index, K: Key> Lco<T, I, K> {
    /// Adopts ascending keys, linearised in the storage `order`. It checks them in O(nnz), and
    /// copies nothing.
    ///
    /// # Errors
    /// If a size is beyond `I`, the shape is beyond `K`, or the keys are out of bounds, unsorted
    /// or repeated.
    pub fn from_parts(
        shape: impl AsRef<[usize]>,
        order: impl AsRef<[usize]>,
        keys: Vec<K>,
        values: Vec<T>,
    ) -> Result<Self, Error> {
        Self::checked(shape.as_ref(), order.as_ref(), values, |levels| LcoLayout::new(keys, levels))
    }

    /// The shape, storage order, keys and values. Nothing is copied.
    pub fn into_parts(self) -> (Vec<usize>, Vec<usize>, Vec<K>, Vec<T>) {
        (self.shape, self.order, self.layout.into_keys(), self.values)
    }

    /// The key of each entry.
    pub fn keys(&self) -> &[K] {
        self.layout.keys()
    }
}
