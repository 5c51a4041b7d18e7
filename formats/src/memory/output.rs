//! An uninitialised array that threads write at any position.

use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::Range;

use bytemuck::Pod;

use crate::Defect;

/// An uninitialised array that threads fill through a shared reference.
///
/// Its unsafe methods share one rule, *exclusion*: while a thread writes a position, or holds a
/// mutable slice over it, no other access to that position happens.
pub struct Output<T> {
    /// Owns the allocation. Its length stays 0 until [`Output::into_vec`].
    vec: Vec<T>,
    start: *mut T,
    len: usize,
}

// SAFETY: `start` points into `vec`, which is `Send`.
unsafe impl<T: Send> Send for Output<T> {}
// SAFETY: shared access moves values between threads, and only under the rule of exclusion.
unsafe impl<T: Send> Sync for Output<T> {}

impl<T: Copy> Output<T> {
    /// An array of `len` elements.
    pub fn new(len: usize) -> Self {
        Self::over(super::with_capacity(len), len)
    }

    /// [`Output::new`], for a length that does not follow the entries.
    pub fn try_new(len: usize) -> Result<Self, Defect> {
        Ok(Self::over(super::try_with_capacity(len)?, len))
    }

    /// An array in the memory of `vec`, and as long.
    pub fn reusing(mut vec: Vec<T>) -> Self {
        let len = vec.len();
        vec.clear();
        Self::over(vec, len)
    }

    fn over(mut vec: Vec<T>, len: usize) -> Self {
        Self { start: vec.as_mut_ptr(), vec, len }
    }

    /// The whole array, to be written at scattered positions.
    #[inline(always)]
    pub fn room(&self) -> Room<'_, T> {
        Room { start: self.start, len: self.len, array: PhantomData }
    }

    /// The elements of `range`, to be written.
    ///
    /// # Safety
    /// Exclusion holds for `range` while the slice lives, and nothing uninitialised is stored.
    #[inline(always)]
    #[expect(clippy::mut_from_ref, reason = "exclusion is the caller's promise")]
    pub unsafe fn slots(&self, range: Range<usize>) -> &mut [MaybeUninit<T>] {
        assert!(range.start <= range.end && range.end <= self.len);
        // SAFETY: in bounds by the assertion, and exclusive by the caller's promise.
        unsafe { std::slice::from_raw_parts_mut(self.start.add(range.start).cast(), range.len()) }
    }

    /// Copies `source` to the positions from `at` on.
    ///
    /// # Safety
    /// Exclusion holds for those positions.
    #[inline(always)]
    pub unsafe fn copy_from(&self, at: usize, source: &[T]) {
        // SAFETY: exclusive by the caller's promise, so `source` is apart from the slots.
        unsafe {
            let slots = self.slots(at..at + source.len());
            source.as_ptr().copy_to_nonoverlapping(slots.as_mut_ptr().cast(), source.len());
        }
    }

    /// The finished array.
    ///
    /// # Safety
    /// Every position has been written.
    pub unsafe fn into_vec(mut self) -> Vec<T> {
        // SAFETY: the capacity is at least `len`, and the caller vouches for the contents.
        unsafe { self.vec.set_len(self.len) };
        self.vec
    }
}

/// A borrowed [`Output`], or a stretch of one, under the same rule of exclusion.
#[derive(Clone, Copy)]
pub struct Room<'a, T> {
    start: *mut T,
    len: usize,
    array: PhantomData<&'a Output<T>>,
}

// SAFETY: a room is a shared reference to an `Output`.
unsafe impl<T: Send> Send for Room<'_, T> {}
// SAFETY: as above.
unsafe impl<T: Send> Sync for Room<'_, T> {}

impl<'a, T: Copy> Room<'a, T> {
    /// The stretch `range`, whose positions count from 0.
    pub fn narrowed(self, range: Range<usize>) -> Self {
        assert!(range.start <= range.end && range.end <= self.len);
        Self { start: self.start.wrapping_add(range.start), len: range.len(), ..self }
    }

    /// The address of position `at`, which need not be in bounds.
    #[inline(always)]
    pub fn address(self, at: usize) -> *mut T {
        self.start.wrapping_add(at)
    }

    /// Writes one element.
    ///
    /// # Safety
    /// `at` is in bounds, and exclusion holds for it.
    #[inline(always)]
    pub unsafe fn write(self, at: usize, value: T) {
        debug_assert!(at < self.len);
        // SAFETY: the caller's promise.
        unsafe { self.start.add(at).write(value) }
    }

    /// The elements of `range`, to be read.
    ///
    /// # Safety
    /// They have been written, and none is written again while the slice lives.
    #[inline(always)]
    pub unsafe fn written(self, range: Range<usize>) -> &'a [T] {
        let room = self.narrowed(range);
        // SAFETY: in bounds by `narrowed`; the caller promises the rest.
        unsafe { std::slice::from_raw_parts(room.start, room.len) }
    }
}

/// An array of plain integers, lent as scratch.
#[derive(Clone, Copy)]
pub enum Scratch<'a> {
    /// Two bytes for each entry.
    U16(Room<'a, u16>),
    /// Four bytes for each entry.
    U32(Room<'a, u32>),
    /// Eight bytes for each entry.
    U64(Room<'a, u64>),
}

impl<'a> Scratch<'a> {
    /// The memory of `output`, if its elements have one of these sizes.
    pub fn over<P: Pod>(output: &'a Output<P>) -> Option<Self> {
        fn cast<P: Pod, Q: Pod>(output: &Output<P>) -> Option<Room<'_, Q>> {
            let fits = size_of::<P>() == size_of::<Q>() && align_of::<P>() >= align_of::<Q>();
            fits.then_some(Room { start: output.start.cast(), len: output.len, array: PhantomData })
        }
        (cast(output).map(Self::U16))
            .or_else(|| cast(output).map(Self::U32))
            .or_else(|| cast(output).map(Self::U64))
    }

    /// The stretch `range`, whose positions count from 0.
    pub fn narrowed(self, range: Range<usize>) -> Self {
        match self {
            Self::U16(room) => Self::U16(room.narrowed(range)),
            Self::U32(room) => Self::U32(room.narrowed(range)),
            Self::U64(room) => Self::U64(room.narrowed(range)),
        }
    }

    /// The bits that it holds for each entry.
    pub fn bits(self) -> u32 {
        match self {
            Self::U16(_) => 16,
            Self::U32(_) => 32,
            Self::U64(_) => 64,
        }
    }
}
