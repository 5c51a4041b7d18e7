//! Each format's raw arrays: checked on the way in, lent, and moved out.

use quesadilla_engine::check::{Checked, outline};
use quesadilla_engine::plan::order;
use quesadilla_formats::layouts::{CompressedLayout, Layout, Orientation, Pattern};
use quesadilla_formats::runtime::{Array, Integer};
use quesadilla_formats::{Index, Key};

use crate::error::{self, Error};
use crate::tensor::types::{Coo, Csf, Lco, Tensor};

/// A caller's `arrays`, without their type.
pub(super) fn adopted<W: Integer>(arrays: Vec<Vec<W>>) -> Vec<Array<'static>> {
    let mut untyped = Vec::with_capacity(arrays.len());
    arrays.into_iter().for_each(|array| untyped.push(array.into()));
    untyped
}

/// The coordinates of a `coo` on `axis`. Panics if there is no such axis.
#[inline]
#[track_caller]
pub(in crate::tensor) fn column<'a>(coo: &'a Pattern<'a>, axis: usize) -> &'a Array<'a> {
    let rank = coo.axes().rank();
    assert!(axis < rank, "{}", error::no_such_axis(axis, rank));
    &coo.arrays()[order::level_of(coo.axes().order(), axis)]
}

impl<L: Layout, T> Tensor<L, T> {
    fn checked(
        shape: &[usize],
        order: Option<&[usize]>,
        pos: Vec<Array<'static>>,
        crd: Vec<Array<'static>>,
        values: Vec<T>,
    ) -> Result<Self, Error> {
        let outline = outline(Self::TYPES, shape, order, values.len())?;
        Ok(Self::new(Checked::from_parts(outline, pos, crd)?.into_pattern(), values))
    }

    /// The shape, the storage order, the arrays of the layout and the values.
    fn into_arrays<W: Integer>(self) -> (Vec<usize>, Vec<usize>, Vec<Vec<W>>, Vec<T>) {
        let (outline, arrays) = self.pattern.into_parts();
        let arrays = arrays.into_iter().map(Array::into_words).collect();
        (outline.axes.shape().to_vec(), outline.axes.order().to_vec(), arrays, self.values)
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
        Self::checked(shape.as_ref(), Some(order.as_ref()), Vec::new(), adopted(coords), values)
    }

    /// The shape, storage order, a column for each axis, and values. Nothing is copied.
    pub fn into_parts(self) -> (Vec<usize>, Vec<usize>, Vec<Vec<I>>, Vec<T>) {
        let (shape, order, columns, values) = self.into_arrays();
        let coords = order::arranged(columns, &order::inverse(&order));
        (shape, order, coords, values)
    }

    /// The coordinate of each entry on `axis`.
    ///
    /// # Panics
    /// If there is no such axis.
    #[track_caller]
    pub fn coords(&self, axis: usize) -> &[I] {
        column(&self.pattern, axis).words()
    }
}

/// The methods of [`Csr`](crate::Csr) and [`Csc`](crate::Csc). A *lane* is a row of the first or a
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
        Self::checked(&shape, None, vec![pos.into()], vec![crd.into()], values)
    }

    /// The shape, `pos`, `crd` and values. Nothing is copied.
    pub fn into_parts(self) -> ([usize; 2], Vec<I>, Vec<I>, Vec<T>) {
        let (shape, _, mut arrays, values) = self.into_arrays();
        let crd = arrays.remove(1);
        ([shape[0], shape[1]], arrays.remove(0), crd, values)
    }

    /// Where the entries of each lane start, and then the number of entries.
    pub fn pos(&self) -> &[I] {
        self.pattern.arrays()[0].words()
    }

    /// The coordinate of each entry along its lane.
    pub fn crd(&self) -> &[I] {
        self.pattern.arrays()[1].words()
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
        Self::checked(shape.as_ref(), Some(order.as_ref()), adopted(pos), adopted(crd), values)
    }

    /// The shape, storage order, `pos` and `crd` for each level, and values. Nothing is copied.
    #[expect(clippy::type_complexity, reason = "it mirrors the arguments of `from_parts`")]
    pub fn into_parts(self) -> (Vec<usize>, Vec<usize>, Vec<Vec<I>>, Vec<Vec<I>>, Vec<T>) {
        let (shape, order, mut pos, values) = self.into_arrays();
        let crd = pos.split_off(shape.len());
        (shape, order, pos, crd, values)
    }

    /// Where the children of each node above `level` start in [`crd(level)`](Self::crd), and then
    /// the number of nodes at `level`.
    ///
    /// # Panics
    /// If there is no such level.
    #[track_caller]
    pub fn pos(&self, level: usize) -> &[I] {
        self.pattern.arrays()[..self.rank()][level].words()
    }

    /// The coordinate of each node at `level`, on the axis `order()[level]`.
    ///
    /// # Panics
    /// If there is no such level.
    #[track_caller]
    pub fn crd(&self, level: usize) -> &[I] {
        self.pattern.arrays()[self.rank()..][level].words()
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
        Self::checked(shape.as_ref(), Some(order.as_ref()), Vec::new(), vec![keys.into()], values)
    }

    /// The shape, storage order, keys and values. Nothing is copied.
    pub fn into_parts(self) -> (Vec<usize>, Vec<usize>, Vec<K>, Vec<T>) {
        let (shape, order, mut arrays, values) = self.into_arrays();
        (shape, order, arrays.remove(0), values)
    }

    /// The key of each entry.
    pub fn keys(&self) -> &[K] {
        self.pattern.arrays()[0].words()
    }
}
