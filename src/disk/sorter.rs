//! The typed shell: blocks in, sorted blocks out.

use std::fmt;
use std::marker::PhantomData;

use quesadilla_formats::layouts::Pattern;
use quesadilla_formats::runtime::ArrayRef;

use super::untyped::{AnyBlocks, AnySorter};
use crate::io::Scalar;
use crate::io::budget::Budget;
use crate::io::error::Result;
use crate::io::values::numbers::Numbers;
use crate::{Coo, Duplicates, Index};

/// Sorts any number of entries within a [`Budget`].
///
/// If they fit, they stay in memory. Otherwise each is written to the temporary folder once and
/// read back once, in at most the bytes of its coordinates and its value.
///
/// ```
/// use quesadilla::Duplicates;
/// use quesadilla::disk::{Budget, Sorter};
///
/// // A matrix, to be received column by column.
/// let mut sorter = Sorter::<f64>::new(&[3, 2], [1, 0], &Budget::new(64 << 20))?;
/// sorter.push(&[&[2, 0], &[1, 1]], &[4., 2.])?;
/// sorter.push(&[&[1, 2], &[0, 1]], &[3., 0.5])?;
///
/// let mut values = Vec::new();
/// for block in sorter.finish(Duplicates::sum())? {
///     values.extend_from_slice(block?.values());
/// }
/// assert_eq!(values, [3., 2., 4.5]);
/// # Ok::<(), quesadilla::io::Error>(())
/// ```
pub struct Sorter<T, I = u32> {
    untyped: AnySorter,
    types: PhantomData<(T, I)>,
}

impl<T: Scalar, I: Index> Sorter<T, I> {
    /// For a tensor of this `shape`, to be received in this storage `order`. The number of entries
    /// need not fit `I`.
    pub fn new(shape: &[usize], order: impl AsRef<[usize]>, budget: &Budget) -> Result<Self> {
        let untyped = AnySorter::new((I::INDEX_TYPE, T::TYPE), shape, order.as_ref(), budget)?;
        Ok(Self { untyped, types: PhantomData })
    }

    /// Says how many `entries` there will be in all, so that a folder without room for them is
    /// refused at once. Another number may be pushed all the same.
    pub fn expect(&mut self, entries: usize) -> Result<()> {
        self.untyped.spiller()?.expect(entries, true)
    }

    /// Copies in a block of entries, in any order, with a column of `coords` for each axis. Sorting
    /// and writing go on meanwhile, on two threads of the caller's rayon pool. Entries that come in the natural
    /// order, or its reverse, take only the passes that a transposition would.
    ///
    /// # Errors
    /// A bad block is refused whole, and the sorter goes on. After a failure of the disk or of an
    /// allocation, every later call fails too.
    pub fn push(&mut self, coords: &[&[I]], values: &[T]) -> Result<()> {
        let coords = coords.iter().map(|column| ArrayRef::of(column).into()).collect();
        self.untyped.push(coords, T::bytes(values), values.len())
    }

    /// Ends the input. `duplicates` are merged in the order in which they were pushed.
    pub fn finish(self, duplicates: Duplicates<'_, T>) -> Result<SortedBlocks<'_, T, I>> {
        Ok(SortedBlocks { untyped: self.untyped.finish()?, duplicates, index: PhantomData })
    }
}

/// The entries of a [`Sorter`], in order. Each block has the whole shape, and is not empty. While the
/// caller works on one, the next is sorted. The first error ends it.
pub struct SortedBlocks<'a, T, I = u32> {
    untyped: AnyBlocks,
    duplicates: Duplicates<'a, T>,
    index: PhantomData<I>,
}

impl<T: Scalar, I: Index> Iterator for SortedBlocks<'_, T, I> {
    type Item = Result<Coo<T, I>>;

    fn next(&mut self) -> Option<Self::Item> {
        let fold = |len: usize, value: &dyn Fn(usize) -> [u64; 2]| {
            let mut merge = |so_far, at| {
                self.duplicates.fold(&[so_far, T::from_words(value(at))]).map_err(|_| at)
            };
            (1..len).try_fold(T::from_words(value(0)), &mut merge).map(T::to_words)
        };
        let typed = |(pattern, words): (Pattern<'static>, Numbers)| {
            let values = T::from_numbers(words, pattern.outline().entries)?;
            Ok(Coo::new(pattern, values))
        };
        self.untyped.next(&fold).transpose().map(|block| block.and_then(typed))
    }
}

impl<T, I> fmt::Debug for Sorter<T, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shape = self.untyped.outline.axes.shape();
        f.debug_struct("Sorter").field("shape", &shape).finish_non_exhaustive()
    }
}

impl<T, I> fmt::Debug for SortedBlocks<'_, T, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SortedBlocks").finish_non_exhaustive()
    }
}
