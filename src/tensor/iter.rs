//! Visiting the entries of any format.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::iter::FusedIterator;
use std::ops::{Deref, Range};

use quesadilla_formats::{ALL_LEVELS, Buffer, Index, Layout, Unpack};

use super::Tensor;
use crate::tuning::Tuning;

/// The highest rank whose coordinates need no allocation.
const INLINE: usize = 6;

/// The coordinates of one entry, by axis. It dereferences to `[usize]`.
#[derive(Clone)]
pub struct Coords(Storage);

#[derive(Clone)]
enum Storage {
    Inline(u8, [usize; INLINE]),
    Heap(Box<[usize]>),
}

/// The entries of a tensor in storage order, from [`Tensor::iter`].
pub struct Iter<'a, L: Layout, T> {
    tensor: &'a Tensor<L, T>,
    source: Box<dyn Unpack<L::Index> + Send + 'a>,
    buffer: Buffer<L::Index>,
    /// The coordinates of the entries in `unpacked`, entry after entry, with [`INLINE`] to spare.
    coords: Vec<usize>,
    unpacked: Range<usize>,
    block: usize,
    next: usize,
}

impl<L: Layout, T> Tensor<L, T> {
    /// The coordinates and value of each entry, in storage order. O(rank) for each.
    ///
    /// ```
    /// let a = quesadilla::Csc::<f64>::from_entries(&[2, 3], vec![vec![0, 1], vec![2, 0]], vec![1., 2.])?;
    /// let entries: Vec<_> = a.iter().map(|(at, &value)| (at[0], at[1], value)).collect();
    /// assert_eq!(entries, [(1, 0, 2.), (0, 2, 1.)]);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    pub fn iter(&self) -> Iter<'_, L, T> {
        let Tuning { block, isa, .. } = Tuning::get();
        let (source, buffer) = (Box::new(self.unpacker()), Buffer::new(self.rank(), isa));
        Iter { tensor: self, source, buffer, coords: Vec::new(), unpacked: 0..0, block, next: 0 }
    }
}

impl<'a, L: Layout, T> IntoIterator for &'a Tensor<L, T> {
    type Item = (Coords, &'a T);
    type IntoIter = Iter<'a, L, T>;

    fn into_iter(self) -> Iter<'a, L, T> {
        self.iter()
    }
}

impl<L: Layout, T> Iter<'_, L, T> {
    fn unpack_next_block(&mut self) {
        let rank = self.tensor.rank();
        self.unpacked = self.next..self.tensor.nnz().min(self.next + self.block);
        self.coords.resize(self.unpacked.len() * rank + INLINE, 0);
        let block = self.buffer.read(&*self.source, self.unpacked.clone(), ALL_LEVELS);
        for (level, &axis) in self.tensor.order.iter().enumerate() {
            let entries = self.coords.chunks_exact_mut(rank).zip(block.level(level));
            entries.for_each(|(coords, coord)| coords[axis] = coord.as_usize());
        }
    }
}

impl<'a, L: Layout, T> Iterator for Iter<'a, L, T> {
    type Item = (Coords, &'a T);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let (value, rank) = (self.tensor.values.get(self.next)?, self.tensor.rank());
        if self.next >= self.unpacked.end {
            self.unpack_next_block();
        }
        let coords = &self.coords[(self.next - self.unpacked.start) * rank..];
        self.next += 1;
        let storage = match coords.first_chunk() {
            Some(&inline) if rank <= INLINE => Storage::Inline(rank as u8, inline),
            _ => Storage::Heap(coords[..rank].into()),
        };
        Some((Coords(storage), value))
    }

    fn nth(&mut self, n: usize) -> Option<Self::Item> {
        self.next += n.min(self.len());
        self.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = self.tensor.nnz() - self.next;
        (len, Some(len))
    }
}

impl<L: Layout, T> ExactSizeIterator for Iter<'_, L, T> {}
impl<L: Layout, T> FusedIterator for Iter<'_, L, T> {}

impl<L: Layout, T> Clone for Iter<'_, L, T> {
    fn clone(&self) -> Self {
        Self { next: self.next, ..self.tensor.iter() }
    }
}

impl<L: Layout, T> fmt::Debug for Iter<'_, L, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Iter").field("remaining", &self.len()).finish_non_exhaustive()
    }
}

impl Deref for Coords {
    type Target = [usize];

    #[inline]
    fn deref(&self) -> &[usize] {
        match &self.0 {
            Storage::Inline(rank, coords) => &coords[..usize::from(*rank)],
            Storage::Heap(coords) => coords,
        }
    }
}

impl AsRef<[usize]> for Coords {
    fn as_ref(&self) -> &[usize] {
        self
    }
}

impl<Other: AsRef<[usize]> + ?Sized> PartialEq<Other> for Coords {
    fn eq(&self, other: &Other) -> bool {
        **self == *other.as_ref()
    }
}

impl Eq for Coords {}

impl PartialOrd for Coords {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Coords {
    fn cmp(&self, other: &Self) -> Ordering {
        (**self).cmp(other)
    }
}

impl Hash for Coords {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (**self).hash(state);
    }
}

impl fmt::Debug for Coords {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", &**self)
    }
}
