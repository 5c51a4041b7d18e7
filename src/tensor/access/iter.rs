//! Visiting the entries of any format.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::iter::{Enumerate, FusedIterator};
use std::marker::PhantomData;
use std::ops::{Deref, Range};

use quesadilla_engine::tuning::Tuning;
use quesadilla_formats::layouts::{CooLayout, Layout, Pattern};
use quesadilla_formats::stream::{Columns, Reader, Unpack};
use quesadilla_formats::{Index, by_width};

use crate::error::or_panic;
use crate::tensor::types::Tensor;
use crate::tensor::view::View;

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
    cursor: Cursor<'a>,
    values: &'a [T],
    next: usize,
    layout: PhantomData<&'a L>,
}

/// The same with values that can be changed, from [`Tensor::iter_mut`].
pub struct IterMut<'a, T> {
    cursor: Cursor<'a>,
    values: Enumerate<std::slice::IterMut<'a, T>>,
}

/// The coordinates of a pattern's entries, unpacked a block at a time.
struct Cursor<'a> {
    pattern: &'a Pattern<'a>,
    rank: usize,
    reader: Reader<'a>,
    /// Those of the entries in `unpacked`, entry after entry, with [`INLINE`] to spare.
    coords: Vec<usize>,
    unpacked: Range<usize>,
    block: usize,
}

impl<'a> Cursor<'a> {
    fn new(pattern: &'a Pattern<'a>) -> Self {
        let Tuning { block, isa, .. } = Tuning::get();
        let rank = pattern.rank();
        Self {
            pattern,
            rank,
            reader: Reader::new(pattern, isa),
            coords: Vec::new(),
            unpacked: 0..0,
            block: block.div_ceil(rank.max(1)),
        }
    }

    #[inline]
    fn coords(&mut self, entry: usize) -> Coords {
        if entry >= self.unpacked.end {
            self.unpack_from(entry);
        }
        let coords = &self.coords[(entry - self.unpacked.start) * self.rank..];
        Coords(match coords.first_chunk() {
            Some(&inline) if self.rank <= INLINE => Storage::Inline(self.rank as u8, inline),
            _ => Storage::Heap(coords[..self.rank].into()),
        })
    }

    fn unpack_from(&mut self, entry: usize) {
        self.unpacked = entry..self.pattern.entries().min(entry + self.block);
        self.coords.resize(self.unpacked.len() * self.rank + INLINE, 0);
        let block = or_panic(self.reader.read(self.unpacked.clone(), Columns::LEVELS));
        for (level, &axis) in self.pattern.axes().order().iter().enumerate() {
            let entries = self.coords.chunks_exact_mut(self.rank);
            let column = block.column(level);
            by_width!(column.element(), W => entries.zip(column.words::<W>()).for_each(|(coords, &coord)| coords[axis] = coord as usize));
        }
    }
}

impl<'a, L: Layout, T> Iter<'a, L, T> {
    pub(crate) fn new(pattern: &'a Pattern<'a>, values: &'a [T]) -> Self {
        Self { cursor: Cursor::new(pattern), values, next: 0, layout: PhantomData }
    }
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
        Iter::new(&self.pattern, &self.values)
    }

    /// [`iter`](Self::iter), to change the values in place.
    ///
    /// ```
    /// let mut a = quesadilla::Csr::<f64>::from_triplets([2, 3], [(0, 2, 1.), (1, 1, 2.)])?;
    /// a.iter_mut().for_each(|(at, value)| *value *= [10., 20.][at[0]]);
    /// assert_eq!(a.values(), [10., 40.]);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    pub fn iter_mut(&mut self) -> IterMut<'_, T> {
        IterMut { cursor: Cursor::new(&self.pattern), values: self.values.iter_mut().enumerate() }
    }
}

impl<T, I: Index> View<'_, T, I> {
    /// The coordinates and value of each entry, in storage order. O(rank) for each.
    pub fn iter(&self) -> Iter<'_, CooLayout<I>, T> {
        Iter::new(&self.pattern, self.values)
    }
}

impl<'a, T, I: Index> IntoIterator for &'a View<'_, T, I> {
    type Item = (Coords, &'a T);
    type IntoIter = Iter<'a, CooLayout<I>, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<'a, T> Iterator for IterMut<'a, T> {
    type Item = (Coords, &'a mut T);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.values.next().map(|(entry, value)| (self.cursor.coords(entry), value))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.values.size_hint()
    }
}

impl<T> ExactSizeIterator for IterMut<'_, T> {}
impl<T> FusedIterator for IterMut<'_, T> {}

impl<T> fmt::Debug for IterMut<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IterMut").field("remaining", &self.len()).finish_non_exhaustive()
    }
}

impl<'a, L: Layout, T> IntoIterator for &'a Tensor<L, T> {
    type Item = (Coords, &'a T);
    type IntoIter = Iter<'a, L, T>;

    fn into_iter(self) -> Iter<'a, L, T> {
        self.iter()
    }
}

impl<'a, L: Layout, T> Iterator for Iter<'a, L, T> {
    type Item = (Coords, &'a T);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let value = self.values.get(self.next)?;
        self.next += 1;
        Some((self.cursor.coords(self.next - 1), value))
    }

    fn nth(&mut self, n: usize) -> Option<Self::Item> {
        self.next += n.min(self.len());
        self.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = self.values.len() - self.next;
        (len, Some(len))
    }
}

impl<L: Layout, T> ExactSizeIterator for Iter<'_, L, T> {}
impl<L: Layout, T> FusedIterator for Iter<'_, L, T> {}

impl<L: Layout, T> Clone for Iter<'_, L, T> {
    fn clone(&self) -> Self {
        Self { next: self.next, ..Self::new(self.cursor.pattern, self.values) }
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
