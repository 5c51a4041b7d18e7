//! Walking a `Csf` as a solver does: slice by slice, and fibre by fibre.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Range;

use quesadilla_formats::Index;
use quesadilla_formats::layouts::{LayoutKind, Pattern};
use quesadilla_formats::runtime::Array;
use rayon::prelude::*;

use super::fibre::{Fibre, copy, shared, wrong_format};
use crate::tensor::types::Csf;
use crate::tensor::view::View;

/// A node of a [`Csf`] with all that lies below it: the entries that agree on the outer levels.
/// It is never empty.
pub struct Slice<'a, T, I = u32> {
    tree: Tree<'a, T, I>,
    level: usize,
    node: usize,
    fibres: FibreArrays<'a, T, I>,
    /// The `pos` array of the next level if its nodes are the fibres, and otherwise empty.
    fibre_pos: &'a [I],
}

impl<T, I: Index> Csf<T, I> {
    /// The slices along the outermost axis that have entries, in ascending order. Each step is O(1).
    /// Rank 0 has none.
    ///
    /// ```
    /// let coords = vec![vec![0, 0, 2], vec![1, 1, 3], vec![0, 1, 1]];
    /// let t = quesadilla::Csf::<f64>::from_entries(&[3, 4, 2], coords, vec![1., 2., 4.])?;
    /// let (b, c, mut a) = ([1., 10., 100., 1000.], [1., 2.], [0.; 3]);
    /// for slice in t.slices() {
    ///     for fibre in slice.fibres() {
    ///         let dot: f64 = fibre.iter().map(|(k, value)| value * c[k]).sum();
    ///         a[slice.coord()] += dot * b[fibre.coord()];
    ///     }
    /// }
    /// assert_eq!(a, [50., 0., 8000.]);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    #[inline]
    pub fn slices(
        &self,
    ) -> impl ExactSizeIterator<Item = Slice<'_, T, I>> + DoubleEndedIterator + Clone {
        self.tree().slices(0, 0)
    }

    /// [`slices`](Self::slices), in the caller's rayon pool. A small tensor stays on the calling
    /// thread. Zip it with an array that has an element for each of `crd(0)` to write results.
    pub fn par_slices(&self) -> impl IndexedParallelIterator<Item = Slice<'_, T, I>>
    where
        T: Sync,
    {
        self.tree().par_slices()
    }

    /// Every fibre, in storage order. Each step is O(1). Rank 0 has none, and the entries of a
    /// vector are one fibre, whose coordinate is 0.
    #[inline]
    pub fn fibres(
        &self,
    ) -> impl ExactSizeIterator<Item = Fibre<'_, T, I>> + DoubleEndedIterator + Clone {
        self.tree().fibre_arrays().iter()
    }

    /// [`fibres`](Self::fibres), in the caller's rayon pool. A small tensor stays on the calling
    /// thread. It shares the work evenly even if a few slices hold most of the entries.
    pub fn par_fibres(&self) -> impl IndexedParallelIterator<Item = Fibre<'_, T, I>>
    where
        T: Sync,
    {
        self.tree().par_fibres()
    }

    #[inline]
    fn tree(&self) -> Tree<'_, T, I> {
        Tree::new(&self.pattern, &self.values)
    }
}

/// The walks of a [`Csf`]. Each panics unless the view [is](View::is) of one.
impl<T, I: Index> View<'_, T, I> {
    /// [`Csf::slices`].
    #[inline]
    #[track_caller]
    pub fn slices(
        &self,
    ) -> impl ExactSizeIterator<Item = Slice<'_, T, I>> + DoubleEndedIterator + Clone {
        self.tree().slices(0, 0)
    }

    /// [`Csf::par_slices`].
    #[track_caller]
    pub fn par_slices(&self) -> impl IndexedParallelIterator<Item = Slice<'_, T, I>>
    where
        T: Sync,
    {
        self.tree().par_slices()
    }

    /// [`Csf::fibres`].
    #[inline]
    #[track_caller]
    pub fn fibres(
        &self,
    ) -> impl ExactSizeIterator<Item = Fibre<'_, T, I>> + DoubleEndedIterator + Clone {
        self.tree().fibre_arrays().iter()
    }

    /// [`Csf::par_fibres`].
    #[track_caller]
    pub fn par_fibres(&self) -> impl IndexedParallelIterator<Item = Fibre<'_, T, I>>
    where
        T: Sync,
    {
        self.tree().par_fibres()
    }

    #[inline]
    #[track_caller]
    fn tree(&self) -> Tree<'_, T, I> {
        if self.pattern.outline().kind != LayoutKind::Csf {
            wrong_format(&self.pattern, "Csf");
        }
        Tree::new(&self.pattern, self.values)
    }
}

/// The arrays of a `Csf`, or of a view of one.
struct Tree<'a, T, I> {
    /// Those of each level.
    pos: &'a [Array<'a>],
    crd: &'a [Array<'a>],
    values: &'a [T],
    index: PhantomData<&'a I>,
}

impl<'a, T, I: Index> Tree<'a, T, I> {
    #[inline]
    fn new(pattern: &'a Pattern<'a>, values: &'a [T]) -> Self {
        let (pos, crd) = pattern.arrays().split_at(pattern.axes().rank());
        Self { pos, crd, values, index: PhantomData }
    }

    #[inline]
    fn rank(self) -> usize {
        self.pos.len()
    }

    /// The slices at `level` below one `node` of the level above.
    #[inline]
    fn slices(
        self,
        level: usize,
        node: usize,
    ) -> impl ExactSizeIterator<Item = Slice<'a, T, I>> + DoubleEndedIterator + Clone {
        self.children(level, node).map(self.slice_at(level))
    }

    fn par_slices(self) -> impl IndexedParallelIterator<Item = Slice<'a, T, I>>
    where
        T: Sync,
    {
        shared(self.children(0, 0), self.values.len()).map(self.slice_at(0))
    }

    fn par_fibres(self) -> impl IndexedParallelIterator<Item = Fibre<'a, T, I>>
    where
        T: Sync,
    {
        let fibres = self.fibre_arrays();
        shared(0..fibres.coords.len(), self.values.len())
            .map(move |n| fibres.fibre(fibres.coords[n], &fibres.pos[n..]))
    }

    /// Makes the slice of a node at `level`. What the nodes share is looked up once, as a slice may
    /// hold only an entry or two.
    #[inline]
    fn slice_at(self, level: usize) -> impl Fn(usize) -> Slice<'a, T, I> + Clone {
        let fibre_pos = match self.pos.get(level + 1..) {
            Some([pos, _]) => pos.words(),
            _ => &[],
        };
        let fibres = self.fibre_arrays();
        move |node| Slice { tree: self, level, node, fibres, fibre_pos }
    }

    /// The nodes at `level` below one `node` of the level above.
    #[inline]
    fn children(self, level: usize, node: usize) -> Range<usize> {
        let pos = self.pos.get(level).map(Array::words::<I>);
        pos.map_or(0..0, |pos| pos[node].as_usize()..pos[node + 1].as_usize())
    }

    #[inline]
    fn fibre_arrays(self) -> FibreArrays<'a, T, I> {
        let [coords, pos, crd]: [&[I]; 3] = match (self.pos, self.crd) {
            ([.., pos], [.., coords, crd]) => [coords.words(), pos.words(), crd.words()],
            ([pos], [crd]) if !crd.is_empty() => [&pos.words()[..1], pos.words(), crd.words()],
            _ => [&[]; 3],
        };
        FibreArrays { coords, pos, crd, values: &self.values[..crd.len()] }
    }
}

impl<'a, T, I: Index> Slice<'a, T, I> {
    /// Its level: 0 for one of [`Csf::slices`]. O(1).
    #[inline]
    pub fn level(self) -> usize {
        self.level
    }

    /// Its coordinate on the axis `order()[level]`. O(1).
    #[inline]
    pub fn coord(self) -> usize {
        self.tree.crd[self.level].words::<I>()[self.node].as_usize()
    }

    /// Its slices at the next level, in ascending order. Each step is O(1). A slice at the
    /// innermost level is a single entry, and has none.
    #[inline]
    pub fn slices(self) -> impl ExactSizeIterator<Item = Self> + DoubleEndedIterator + Clone {
        self.tree.slices(self.level + 1, self.node)
    }

    /// Every fibre in it, at whatever depth. It starts in O(rank), and each step is O(1). A slice
    /// of a matrix is one fibre, and a slice at the innermost level has none.
    #[inline]
    pub fn fibres(
        self,
    ) -> impl ExactSizeIterator<Item = Fibre<'a, T, I>> + DoubleEndedIterator + Clone {
        let nodes = match self.fibre_pos.get(self.node + 1) {
            Some(end) => self.fibre_pos[self.node].as_usize()..end.as_usize(),
            None if self.level + 1 == self.tree.rank() => 0..0,
            None => self.descendants(self.tree.rank() - 2),
        };
        let all = self.fibres;
        FibreArrays { pos: &all.pos[nodes.start..nodes.end + 1], coords: &all.coords[nodes], ..all }
            .iter()
    }

    /// The positions of its entries in the tensor, for arrays that run beside the values. O(rank).
    #[inline]
    pub fn positions(self) -> Range<usize> {
        self.descendants(self.tree.rank() - 1)
    }

    /// The values of its entries, in storage order. O(rank).
    #[inline]
    pub fn values(self) -> &'a [T] {
        &self.tree.values[self.positions()]
    }

    /// Its nodes at `level`, which is not above its own.
    #[inline]
    fn descendants(self, level: usize) -> Range<usize> {
        let below = self.tree.pos[self.level + 1..level + 1].iter().map(Array::words::<I>);
        below.fold(self.node..self.node + 1, |nodes, pos| {
            pos[nodes.start].as_usize()..pos[nodes.end].as_usize()
        })
    }
}

/// The arrays of the two innermost levels, looked up once so that a loop keeps them in registers.
struct FibreArrays<'a, T, I> {
    /// The coordinate of each fibre, and where it starts in `crd` and `values`.
    coords: &'a [I],
    pos: &'a [I],
    crd: &'a [I],
    values: &'a [T],
}

impl<'a, T, I: Index> FibreArrays<'a, T, I> {
    /// The fibre that runs from `pos[0]` to `pos[1]`.
    #[inline]
    fn fibre(self, coord: I, pos: &[I]) -> Fibre<'a, T, I> {
        Fibre::new(coord.as_usize(), pos, self.crd, self.values)
    }

    #[inline]
    fn iter(self) -> impl ExactSizeIterator<Item = Fibre<'a, T, I>> + DoubleEndedIterator + Clone {
        self.coords.iter().zip(self.pos.windows(2)).map(move |(&coord, pos)| self.fibre(coord, pos))
    }
}

copy!(Slice Tree FibreArrays);

impl<T, I: Index> fmt::Debug for Slice<'_, T, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut slice = f.debug_struct("Slice");
        slice.field("level", &self.level).field("coord", &self.coord());
        slice.field("positions", &self.positions()).finish()
    }
}
