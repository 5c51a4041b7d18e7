//! An uninitialised array that threads write at any position.

use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::Range;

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

    /// An array of `len` elements in this one's memory, if that is not much more than it needs.
    pub(super) fn shrunk(mut self, len: usize) -> Option<Self> {
        (self.len / 8..=self.len).contains(&len).then(|| {
            self.vec.shrink_to(len);
            Self::over(self.vec, len)
        })
    }

    fn over(mut vec: Vec<T>, len: usize) -> Self {
        Self { start: vec.as_mut_ptr(), vec, len }
    }

    /// The whole array, to be written at scattered positions.
    #[inline(always)]
    pub fn room(&self) -> Room<'_, T> {
        Room { start: self.start, len: self.len, array: PhantomData }
    }

    /// The whole array, as scratch.
    pub fn scratch(&self) -> Scratch<'_> {
        let (element_size, start) = (size_of::<T>(), self.start.cast());
        Scratch {
            bytes: Room { start, len: self.len * element_size, array: PhantomData },
            element_size,
        }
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
        // SAFETY: the caller's promise.
        unsafe { self.room().copy_from(at, source) }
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

    /// Copies `source` to the positions from `at` on.
    ///
    /// # Safety
    /// Exclusion holds for those positions.
    #[inline(always)]
    pub unsafe fn copy_from(self, at: usize, source: &[T]) {
        let room = self.narrowed(at..at + source.len());
        // SAFETY: in bounds by `narrowed`, and exclusive, so `source` is apart from the room.
        unsafe { source.as_ptr().copy_to_nonoverlapping(room.start, room.len) }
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

/// The memory of an [`Output`] of any type, lent as bytes under the same rule of exclusion.
/// A position's element must be written after its bytes have been used.
#[derive(Clone, Copy)]
pub struct Scratch<'a> {
    bytes: Room<'a, u8>,
    element_size: usize,
}

impl<'a> Scratch<'a> {
    /// The bytes that each position has.
    pub fn element_size(self) -> usize {
        self.element_size
    }

    /// The memory of the positions in `range`, as room for as many elements of a smaller type.
    pub fn reused<A>(self, range: Range<usize>) -> Room<'a, A> {
        let start = self.bytes(range.clone()).cast::<A>();
        assert!(size_of::<A>() <= self.element_size && start.is_aligned());
        Room { start, len: range.len(), array: PhantomData }
    }

    /// Maps the huge pages of the positions in `range`. Threads that are about to scatter over the
    /// same pages first map a share each, or the kernel would clear a page for each of them.
    ///
    /// # Safety
    /// Exclusion holds for `range`, which holds nothing as yet.
    pub unsafe fn map(self, range: Range<usize>) {
        let bytes = self.bytes(range);
        for at in (0..bytes.len()).step_by(super::HUGE_PAGE) {
            // SAFETY: in bounds, and the caller's promise.
            unsafe { bytes.cast::<u8>().add(at).write_volatile(0) };
        }
    }

    /// The bytes of the positions in `range`.
    pub fn bytes(self, range: Range<usize>) -> *mut [u8] {
        let room =
            self.bytes.narrowed(range.start * self.element_size..range.end * self.element_size);
        std::ptr::slice_from_raw_parts_mut(room.start, room.len)
    }
}
