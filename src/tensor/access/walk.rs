//! Walking a `Csf` as a solver does: slice by slice, and fibre by fibre.

use std::fmt;
use std::ops::Range;

use quesadilla_engine::tuning;
use quesadilla_formats::Index;
use quesadilla_formats::runtime::Array;
use rayon::prelude::*;

use crate::tensor::types::Csf;

/// A node of a [`Csf`] with all that lies below it: the entries that agree on the outer levels.
/// It is never empty.
pub struct Slice<'a, T, I = u32> {
    tensor: &'a Csf<T, I>,
    level: usize,
    node: usize,
    fibres: FibreArrays<'a, T, I>,
    /// The `pos` array of the next level if its nodes are the fibres, and otherwise empty.
    fibre_pos: &'a [I],
}

/// The entries that differ only at the innermost level: a fibre of a [`Csf`], which is never empty,
/// or a lane of a [`Csr`](crate::Csr) or [`Csc`](crate::Csc).
#[derive(Debug)]
pub struct Fibre<'a, T, I = u32> {
    coord: usize,
    start: usize,
    crd: &'a [I],
    values: &'a [T],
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
        self.children(0, 0).map(self.slice_at(0))
    }

    /// [`slices`](Self::slices), in the caller's rayon pool. A small tensor stays on the calling
    /// thread. Zip it with an array that has an element for each of `crd(0)` to write results.
    pub fn par_slices(&self) -> impl IndexedParallelIterator<Item = Slice<'_, T, I>>
    where
        T: Sync,
    {
        shared(self.children(0, 0), self.nnz()).map(self.slice_at(0))
    }

    /// Every fibre, in storage order. Each step is O(1). Rank 0 has none, and the entries of a
    /// vector are one fibre, whose coordinate is 0.
    #[inline]
    pub fn fibres(
        &self,
    ) -> impl ExactSizeIterator<Item = Fibre<'_, T, I>> + DoubleEndedIterator + Clone {
        self.fibre_arrays().iter()
    }

    /// [`fibres`](Self::fibres), in the caller's rayon pool. A small tensor stays on the calling
    /// thread. It shares the work evenly even if a few slices hold most of the entries.
    pub fn par_fibres(&self) -> impl IndexedParallelIterator<Item = Fibre<'_, T, I>>
    where
        T: Sync,
    {
        let fibres = self.fibre_arrays();
        shared(0..fibres.coords.len(), self.nnz())
            .map(move |n| fibres.fibre(fibres.coords[n], &fibres.pos[n..]))
    }

    /// Makes the slice of a node at `level`. What the nodes share is looked up once, as a slice may
    /// hold only an entry or two.
    #[inline]
    fn slice_at<'a>(&'a self, level: usize) -> impl Fn(usize) -> Slice<'a, T, I> + Clone {
        let fibre_pos = match self.pos_arrays().get(level + 1..) {
            Some([pos, _]) => pos.words(),
            _ => &[],
        };
        let fibres = self.fibre_arrays();
        move |node| Slice { tensor: self, level, node, fibres, fibre_pos }
    }

    #[inline]
    fn pos_arrays(&self) -> &[Array<'static>] {
        &self.pattern.arrays()[..self.rank()]
    }

    /// The nodes at `level` below one `node` of the level above.
    #[inline]
    fn children(&self, level: usize, node: usize) -> Range<usize> {
        let pos = self.pos_arrays().get(level).map(Array::words::<I>);
        pos.map_or(0..0, |pos| pos[node].as_usize()..pos[node + 1].as_usize())
    }

    #[inline]
    fn fibre_arrays(&self) -> FibreArrays<'_, T, I> {
        let (coords, pos, crd): (&[I], &[I], &[I]) =
            match self.pattern.arrays().split_at(self.rank()) {
                ([.., pos], [.., coords, crd]) => (coords.words(), pos.words(), crd.words()),
                ([pos], [crd]) if !crd.is_empty() => (&pos.words()[..1], pos.words(), crd.words()),
                _ => (&[], &[], &[]),
            };
        FibreArrays { coords, pos, crd, values: &self.values[..crd.len()] }
    }
}

/// `nodes` for rayon, which may split them if so many `entries` are worth threads.
#[inline]
pub(super) fn shared(
    nodes: Range<usize>,
    entries: usize,
) -> impl IndexedParallelIterator<Item = usize> {
    let alone = tuning::exec(entries).threads() == 1;
    nodes.into_par_iter().with_min_len(if alone { usize::MAX } else { 1 })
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
        self.tensor.crd(self.level)[self.node].as_usize()
    }

    /// Its slices at the next level, in ascending order. Each step is O(1). A slice at the
    /// innermost level is a single entry, and has none.
    #[inline]
    pub fn slices(self) -> impl ExactSizeIterator<Item = Self> + DoubleEndedIterator + Clone {
        let level = self.level + 1;
        self.tensor.children(level, self.node).map(self.tensor.slice_at(level))
    }

    /// Every fibre in it, at whatever depth. It starts in O(rank), and each step is O(1). A slice
    /// of a matrix is one fibre, and a slice at the innermost level has none.
    #[inline]
    pub fn fibres(
        self,
    ) -> impl ExactSizeIterator<Item = Fibre<'a, T, I>> + DoubleEndedIterator + Clone {
        let nodes = match self.fibre_pos.get(self.node + 1) {
            Some(end) => self.fibre_pos[self.node].as_usize()..end.as_usize(),
            None if self.level + 1 == self.tensor.rank() => 0..0,
            None => self.descendants(self.tensor.rank() - 2),
        };
        let all = self.fibres;
        FibreArrays { pos: &all.pos[nodes.start..nodes.end + 1], coords: &all.coords[nodes], ..all }
            .iter()
    }

    /// The positions of its entries in the tensor, for arrays that run beside the values. O(rank).
    #[inline]
    pub fn positions(self) -> Range<usize> {
        self.descendants(self.tensor.rank() - 1)
    }

    /// The values of its entries, in storage order. O(rank).
    #[inline]
    pub fn values(self) -> &'a [T] {
        &self.tensor.values[self.positions()]
    }

    /// Its nodes at `level`, which is not above its own.
    #[inline]
    fn descendants(self, level: usize) -> Range<usize> {
        let below =
            self.tensor.pos_arrays()[self.level + 1..level + 1].iter().map(Array::words::<I>);
        below.fold(self.node..self.node + 1, |nodes, pos| {
            pos[nodes.start].as_usize()..pos[nodes.end].as_usize()
        })
    }
}

impl<'a, T, I: Index> Fibre<'a, T, I> {
    /// The one that runs from `pos[0]` to `pos[1]` in the other arrays.
    #[inline]
    pub(super) fn new(coord: usize, pos: &[I], crd: &'a [I], values: &'a [T]) -> Self {
        let (start, end) = (pos[0].as_usize(), pos[1].as_usize());
        Self { coord, start, crd: &crd[start..end], values: &values[start..end] }
    }

    /// Its coordinate at the level above the innermost. O(1).
    #[inline]
    pub fn coord(self) -> usize {
        self.coord
    }

    /// The innermost coordinate of each of its entries, in ascending order. O(1).
    #[inline]
    pub fn crd(self) -> &'a [I] {
        self.crd
    }

    /// The value of each of its entries. O(1).
    #[inline]
    pub fn values(self) -> &'a [T] {
        self.values
    }

    /// The positions of its entries in the tensor, for arrays that run beside the values. O(1).
    #[inline]
    pub fn positions(self) -> Range<usize> {
        self.start..self.start + self.crd.len()
    }

    /// The innermost coordinate and the value of each of its entries. Each step is O(1).
    #[inline]
    pub fn iter(
        self,
    ) -> impl ExactSizeIterator<Item = (usize, &'a T)> + DoubleEndedIterator + Clone {
        self.crd.iter().map(|coord| coord.as_usize()).zip(self.values)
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

/// Deriving these would ask the same of `T`, which is only borrowed.
macro_rules! copy {
    ($($View:ident)*) => {$(
        impl<T, I> Copy for $View<'_, T, I> {}

        impl<T, I> Clone for $View<'_, T, I> {
            fn clone(&self) -> Self {
                *self
            }
        }
    )*};
}

copy!(Slice Fibre FibreArrays);

impl<T, I: Index> fmt::Debug for Slice<'_, T, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut slice = f.debug_struct("Slice");
        slice.field("level", &self.level).field("coord", &self.coord());
        slice.field("positions", &self.positions()).finish()
    }
}
