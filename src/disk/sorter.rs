//! The typed shell: blocks in, sorted blocks out.

use std::fmt;
use std::marker::PhantomData;

use bytemuck::checked;
use quesadilla_engine::Duplicate;
use quesadilla_files::{Budget, disk, values};
use quesadilla_formats::IndexType;
use quesadilla_formats::runtime::{ArrayMut, ArrayRef};

use crate::io::{Error, Scalar, scalar};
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
    untyped: disk::Sorter,
    types: PhantomData<(T, I)>,
}

impl<T: Scalar, I: Index> Sorter<T, I> {
    /// For a tensor of this `shape`, to be received in this storage `order`. The number of entries
    /// need not fit `I`.
    pub fn new(
        shape: &[usize],
        order: impl AsRef<[usize]>,
        budget: &Budget,
    ) -> Result<Self, Error> {
        let untyped = disk::Sorter::new(
            IndexType::of::<I>(),
            values::element(T::TYPE),
            shape,
            order.as_ref(),
            budget,
        )?;
        Ok(Self { untyped, types: PhantomData })
    }

    /// Says how many `entries` there will be in all, so that a folder without room for them is
    /// refused at once. Another number may be pushed all the same.
    pub fn expect(&mut self, entries: usize) -> Result<(), Error> {
        self.untyped.expect(entries)
    }

    /// Copies in a block of entries, in any order, with a column of `coords` for each axis. Sorting
    /// and writing go on meanwhile, on two threads of the caller's rayon pool. Entries that come in the natural
    /// order, or its reverse, take only the passes that a transposition would.
    ///
    /// # Errors
    /// A bad block is refused whole, and the sorter goes on. After a failure of the disk or of an
    /// allocation, every later call fails too.
    pub fn push(&mut self, coords: &[&[I]], values: &[T]) -> Result<(), Error> {
        let coords = Vec::from_iter(coords.iter().map(|column| ArrayRef::of(column)));
        self.untyped.push(&coords, scalar::lend(values))
    }

    /// Ends the input. `duplicates` are merged in the order in which they were pushed.
    pub fn finish(self, duplicates: Duplicates<'_, T>) -> Result<SortedBlocks<'_, T, I>, Error> {
        Ok(SortedBlocks { untyped: self.untyped.finish()?, duplicates, index: PhantomData })
    }
}

/// The entries of a [`Sorter`], in order. Each block has the whole shape, and is not empty. While the
/// caller works on one, the next is sorted. The first error ends it.
pub struct SortedBlocks<'a, T, I = u32> {
    untyped: disk::SortedBlocks,
    duplicates: Duplicates<'a, T>,
    index: PhantomData<I>,
}

impl<T: Scalar, I: Index> Iterator for SortedBlocks<'_, T, I> {
    type Item = Result<Coo<T, I>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let merge = |values: ArrayMut<'_>, list: &[_]| merge_bits(values, list, &self.duplicates);
        let block = self.untyped.next(&merge).transpose()?;
        Some(block.map(scalar::typed))
    }
}

/// Merges a `list` of duplicates under a `policy`, given the bits of the `values`.
fn merge_bits<T: Scalar>(
    values: ArrayMut<'_>,
    list: &[Duplicate],
    policy: &Duplicates<'_, T>,
) -> Result<(), Duplicate> {
    let len = values.as_ref().len();
    match size_of::<T>() {
        0 => policy.merge(&mut vec![checked::pod_read_unaligned(&[]); len], list),
        _ => policy.merge(checked::cast_slice_mut(values.plain_bytes()), list),
    }
}

impl<T, I> fmt::Debug for Sorter<T, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shape = self.untyped.shape();
        f.debug_struct("Sorter").field("shape", &shape).finish_non_exhaustive()
    }
}

impl<T, I> fmt::Debug for SortedBlocks<'_, T, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SortedBlocks").finish_non_exhaustive()
    }
}
