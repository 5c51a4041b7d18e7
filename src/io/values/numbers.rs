//! An array of unsigned integers whose width is chosen at run time.

use std::ops::Range;

use quesadilla_formats::runtime::ArrayRef;
use rayon::prelude::*;

use crate::io::error::Result;
use crate::io::memory;
use crate::io::tuning::TASK_NUMBERS;

/// Coordinates, positions, or the words of values. Nothing here allocates unless it returns a
/// `Result`: room is made first, with [`grow`](Self::grow).
#[derive(Clone, Debug)]
pub enum Numbers {
    U8(Vec<u8>),
    U16(Vec<u16>),
    U32(Vec<u32>),
    U64(Vec<u64>),
}

/// Coordinates start out in 32 bits.
impl Default for Numbers {
    fn default() -> Self {
        Self::U32(Vec::new())
    }
}

/// Evaluates `$body` with `$vec` bound to the vector, whatever its width.
macro_rules! any_width {
    ($numbers:expr, $vec:ident => $body:expr) => {
        match $numbers {
            Numbers::U8($vec) => $body,
            Numbers::U16($vec) => $body,
            Numbers::U32($vec) => $body,
            Numbers::U64($vec) => $body,
        }
    };
}

#[allow(clippy::unnecessary_cast, clippy::useless_conversion, reason = "they serve every width")]
impl Numbers {
    /// An empty array of numbers of so many `bytes`.
    pub(crate) fn of_width(bytes: usize) -> Self {
        match bytes {
            1 => Self::U8(Vec::new()),
            2 => Self::U16(Vec::new()),
            4 => Self::U32(Vec::new()),
            _ => Self::U64(Vec::new()),
        }
    }

    /// The numbers of this `width` in `bytes`.
    pub(crate) fn of_bytes(bytes: &[u8], width: usize) -> Result<Self> {
        let (mut numbers, len) = (Self::of_width(width), bytes.len() / width.max(1));
        numbers.grow(len, len)?;
        numbers.fill_to(len, 0);
        numbers.bytes_mut().copy_from_slice(bytes);
        Ok(numbers)
    }

    /// An empty array with room for `len` coordinates up to `max`.
    pub(crate) fn for_coords(len: usize, max: usize) -> Result<Self> {
        let mut numbers = Self::of_width(if u32::try_from(max).is_ok() { 4 } else { 8 });
        numbers.grow(len, len).map(|()| numbers)
    }

    pub(crate) fn width(&self) -> usize {
        match self {
            Self::U8(_) => 1,
            Self::U16(_) => 2,
            Self::U32(_) => 4,
            Self::U64(_) => 8,
        }
    }

    pub(crate) fn len(&self) -> usize {
        any_width!(self, vec => vec.len())
    }

    #[inline]
    pub(crate) fn get(&self, position: usize) -> u64 {
        any_width!(self, vec => vec[position] as u64)
    }

    /// The first position that holds `limit` or more.
    pub(crate) fn find_at_least(&self, limit: u64) -> Option<usize> {
        any_width!(self, vec => {
            let limit = limit.try_into().ok()?;
            // This goes a vector at a time, and the search is seldom needed.
            let is_there = vec.iter().fold(false, |found, &number| found | (number >= limit));
            is_there.then(|| vec.iter().position(|&number| number >= limit))?
        })
    }

    /// How many of these ascending numbers are at most `limit`.
    pub(crate) fn count_up_to(&self, limit: u64) -> usize {
        any_width!(self, vec => vec.partition_point(|&number| number as u64 <= limit))
    }

    pub(crate) fn as_array(&self) -> ArrayRef<'_> {
        any_width!(self, vec => ArrayRef::of(vec))
    }

    /// The numbers, in the machine's byte order.
    pub(crate) fn bytes_mut(&mut self) -> &mut [u8] {
        any_width!(self, vec => bytemuck::cast_slice_mut(vec))
    }

    pub(crate) fn clear(&mut self) {
        any_width!(self, vec => vec.clear());
    }

    /// See [`memory::grow`].
    pub(crate) fn grow(&mut self, needed: usize, expected: usize) -> Result<()> {
        any_width!(self, vec => memory::grow(vec, needed, expected))
    }

    /// Appends the low bits of `number`.
    #[inline]
    pub(crate) fn push(&mut self, number: u64) {
        any_width!(self, vec => vec.push(number as _));
    }

    /// Appends the low bits of `numbers`.
    pub(crate) fn extend(&mut self, numbers: &[u64]) {
        any_width!(self, vec => extend_with(vec, numbers, |number| number as _));
    }

    /// Appends the low bits of `other[range]`.
    pub(crate) fn append(&mut self, other: &Self, range: Range<usize>) {
        any_width!(self, vec => any_width!(other, other => extend_with(vec, &other[range], |number| number as _)));
    }

    /// Appends the low bits of `number`, until there are `len` numbers.
    pub(crate) fn fill_to(&mut self, len: usize, number: u64) {
        any_width!(self, vec => vec.resize(len, number as _));
    }

    /// Gives each number so many `bytes`.
    pub(crate) fn set_width(&mut self, bytes: usize) -> Result<()> {
        if bytes != self.width() {
            let mut other = Self::of_width(bytes);
            other.grow(self.len(), self.len())?;
            other.append(self, 0..self.len());
            *self = other;
        }
        Ok(())
    }

    /// Turns one-based coordinates into zero-based ones.
    pub(crate) fn decrement(&mut self) {
        let tasks: Vec<Box<dyn FnOnce() + Send>> = any_width!(self, vec => {
            let parts = vec.chunks_mut(TASK_NUMBERS);
            parts.map(|part| Box::new(|| part.iter_mut().for_each(|c| *c -= 1)) as _).collect()
        });
        match tasks.len() {
            ..=1 => tasks.into_iter().for_each(|task| task()),
            _ => tasks.into_par_iter().for_each(|task| task()),
        }
    }

    /// The numbers as elements of one or two of them, without a copy where the allocation allows.
    pub(crate) fn into_vec<T: bytemuck::Pod>(self) -> Result<Vec<T>> {
        any_width!(self, vec => bytemuck::try_cast_vec(vec).or_else(|(_, vec)| {
            let elements = bytemuck::cast_slice::<_, u8>(&vec).chunks_exact(size_of::<T>());
            let mut copy = memory::with_capacity(elements.len())?;
            copy.extend(elements.map(bytemuck::pod_read_unaligned::<T>));
            Ok(copy)
        }))
    }
}

#[inline]
fn extend_with<A: Copy, B>(vec: &mut Vec<B>, more: &[A], convert: impl Fn(A) -> B) {
    debug_assert!(vec.len() + more.len() <= vec.capacity(), "room is made first");
    vec.extend(more.iter().map(|&number| convert(number)));
}
