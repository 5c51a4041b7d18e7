//! A fibre or a lane, and what the walks over them share.

use std::ops::Range;

use quesadilla_engine::tuning;
use quesadilla_formats::Index;
use quesadilla_formats::layouts::Pattern;
use rayon::prelude::*;

/// The entries that differ only at the innermost level: a fibre of a [`Csf`](crate::Csf), which is never empty,
/// or a lane of a [`Csr`](crate::Csr) or [`Csc`](crate::Csc).
#[derive(Debug)]
pub struct Fibre<'a, T, I = u32> {
    coord: usize,
    start: usize,
    crd: &'a [I],
    values: &'a [T],
}

impl<'a, T, I: Index> Fibre<'a, T, I> {
    /// The one that runs from `pos[0]` to `pos[1]` in the other arrays.
    #[inline]
    pub(super) fn new(coord: usize, pos: &[I], crd: &'a [I], values: &'a [T]) -> Self {
        let start = pos[0].as_usize();
        let end = pos[1].as_usize();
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

pub(super) use copy;

copy!(Fibre);

/// The fewest nodes that rayon may give a thread, in a walk over so many `entries`.
#[inline]
pub(super) fn least_split(entries: usize) -> usize {
    if tuning::exec(entries).threads() == 1 { usize::MAX } else { 1 }
}

/// `nodes` for rayon, which may split them if so many `entries` are worth threads.
#[inline]
pub(super) fn shared(
    nodes: Range<usize>,
    entries: usize,
) -> impl IndexedParallelIterator<Item = usize> {
    nodes.into_par_iter().with_min_len(least_split(entries))
}

/// Panics, as a view with this `pattern` was to be walked as the format that is `needed`.
#[cold]
#[track_caller]
pub(super) fn wrong_format(pattern: &Pattern<'_>, needed: &str) -> ! {
    panic!("this needs a view of a {needed}, but it is of a {}", pattern.outline().kind.name())
}
