//! `Vec<T>`, `&[T]` and `&mut [T]`, with the type as a run-time [`Element`].
//
// Invariants, which every `unsafe` block here and in `fill` relies on:
// 1. `start` is aligned for the element, and valid for `len` of them while the borrow lasts.
// 2. If the element is an integer, all those bytes are initialised.
// 3. An array with a `capacity` owns an allocation of that many elements, from the global allocator,
//    or else so many of its `block`.

use std::alloc::{self, Layout};
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::ptr::NonNull;
use std::sync::Arc;

use super::element::{Byte, Element, Integer, Lane};
use super::memory::{Fallible, Refused};

/// Borrowed elements.
#[derive(Clone, Copy)]
pub struct ArrayRef<'a> {
    pub(super) start: NonNull<u8>,
    pub(super) len: usize,
    pub(super) element: Element,
    borrow: PhantomData<&'a [u8]>,
}

// SAFETY: the elements are mere bytes until they are given a type, which takes `unsafe`.
unsafe impl Send for ArrayRef<'_> {}
// SAFETY: as above.
unsafe impl Sync for ArrayRef<'_> {}

impl<'a> ArrayRef<'a> {
    /// So many elements from `start` on.
    ///
    /// # Safety
    /// `start` is aligned for the element, and valid for `len` of them during `'a`. If it is an
    /// integer, they are initialised.
    #[inline]
    pub unsafe fn from_raw(start: NonNull<u8>, len: usize, element: Element) -> Self {
        Self { start, len, element, borrow: PhantomData }
    }

    /// Values, which can only be moved.
    #[inline]
    pub fn of_values<T: Copy + Sync>(values: &'a [T]) -> Self {
        // SAFETY: it is a slice of those elements.
        unsafe {
            Self::from_raw(NonNull::from(values).cast(), values.len(), Element::opaque::<T>())
        }
    }

    /// Integers.
    #[inline]
    pub fn of<W: Integer>(words: &'a [W]) -> Self {
        Self { element: Element::integer::<W>(), ..Self::of_values(words) }
    }

    /// The same values, as integers of their size and alignment.
    ///
    /// # Safety
    /// They are numbers: every byte is initialised.
    #[inline]
    pub unsafe fn assume_numbers(self) -> Self {
        Self { element: self.element.as_integer(), ..self }
    }

    /// So many values `()`.
    #[inline]
    pub fn units(len: usize) -> Self {
        Self { len, ..Self::of_values::<()>(&[]) }
    }

    /// The number of elements.
    #[inline]
    pub fn len(self) -> usize {
        self.len
    }

    /// Whether there are none.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.len == 0
    }

    /// What it holds.
    #[inline]
    pub fn element(self) -> Element {
        self.element
    }

    /// Where the first element lies.
    #[inline]
    pub fn address(self) -> usize {
        self.start.addr().get()
    }

    /// The elements of `range`. Panics if that is out of bounds.
    #[inline]
    pub fn slice(self, range: Range<usize>) -> Self {
        assert!(range.start <= range.end && range.end <= self.len);
        // SAFETY: in bounds by the assertion.
        let start = unsafe { self.start.add(range.start * self.element.size()) };
        Self { start, len: range.end - range.start, ..self }
    }

    /// The memory of the elements.
    #[inline]
    pub fn bytes(self) -> &'a [Byte] {
        // SAFETY: invariant 1.
        unsafe {
            std::slice::from_raw_parts(self.start.as_ptr().cast(), self.len * self.element.size())
        }
    }

    /// The elements as lanes. Panics if they have another size.
    #[inline]
    pub fn lanes<const N: usize>(self) -> &'a [Lane<N>] {
        assert!(self.element.size() == N);
        // SAFETY: invariant 1, and a lane holds any bytes.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr().cast(), self.len) }
    }

    /// The elements as integers. Panics unless they are integers of this width.
    #[inline]
    pub fn words<W: Integer>(self) -> &'a [W] {
        assert!(self.element == Element::integer::<W>());
        // SAFETY: invariant 2.
        unsafe { self.values() }
    }

    /// The elements as integers of a type that is no wider. Panics unless they are integers.
    #[inline]
    pub fn split_words<W: Integer>(self) -> &'a [W] {
        assert!(self.element.is_integer() && self.element.align() >= align_of::<W>());
        let len = self.bytes().len() / size_of::<W>();
        // SAFETY: invariants 1 and 2.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr().cast(), len) }
    }

    /// The bytes of the elements. Panics unless they are integers, or take no memory.
    #[inline]
    pub fn plain_bytes(self) -> &'a [u8] {
        if self.element.size() == 0 { &[] } else { self.split_words() }
    }

    /// The index at `position`, from an array of 4 or 8 bytes to the element.
    #[inline]
    pub fn index(self, position: usize) -> usize {
        crate::by_width!(self.element, W => self.words::<W>()[position] as usize)
    }

    /// The elements with their type. Panics if that has another size or alignment.
    ///
    /// # Safety
    /// Each is a valid `T`, for `'a`.
    #[inline]
    pub unsafe fn values<T>(self) -> &'a [T] {
        assert!(self.element.is_like::<T>());
        // SAFETY: invariant 1, and the caller's promise.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr().cast(), self.len) }
    }
}

/// Compares integers. Panics on values.
impl PartialEq for ArrayRef<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.element == other.element && self.split_words::<u8>() == other.split_words::<u8>()
    }
}

/// Elements that are borrowed exclusively.
pub struct ArrayMut<'a>(ArrayRef<'a>);

impl Default for ArrayMut<'_> {
    fn default() -> Self {
        Self(ArrayRef::units(0))
    }
}

impl<'a> ArrayMut<'a> {
    /// Integers.
    #[inline]
    pub fn of<W: Integer>(words: &'a mut [W]) -> Self {
        let (len, start) = (words.len(), NonNull::from(words).cast());
        // SAFETY: it is a slice of those elements, and integers hold any initialised bytes.
        Self(unsafe { ArrayRef::from_raw(start, len, Element::integer::<W>()) })
    }

    /// So many elements from `start` on.
    ///
    /// # Safety
    /// As for [`ArrayRef::from_raw`]. They may be written, and nothing else uses them during `'a`.
    #[inline]
    pub unsafe fn from_raw(start: NonNull<u8>, len: usize, element: Element) -> Self {
        // SAFETY: the caller's promise.
        Self(unsafe { ArrayRef::from_raw(start, len, element) })
    }

    /// [`ArrayRef::assume_numbers`], to be changed.
    ///
    /// # Safety
    /// They are numbers: every byte is initialised, and any may be stored.
    #[inline]
    pub unsafe fn assume_numbers(self) -> Self {
        // SAFETY: the caller's promise.
        Self(unsafe { self.0.assume_numbers() })
    }

    /// Values, which can only be overwritten.
    ///
    /// # Safety
    /// Only valid values of the type `T` are copied into it.
    #[inline]
    pub unsafe fn of_values<T: Copy + Send>(values: &'a mut [T]) -> Self {
        let (len, start) = (values.len(), NonNull::from(values).cast());
        // SAFETY: it is a slice of those elements.
        Self(unsafe { ArrayRef::from_raw(start, len, Element::opaque::<T>()) })
    }

    /// The elements, to be read.
    #[inline]
    pub fn as_ref(&self) -> ArrayRef<'_> {
        self.0
    }

    /// The elements of `range`, for a while.
    #[inline]
    pub fn slice(&mut self, range: Range<usize>) -> ArrayMut<'_> {
        ArrayMut(self.0.slice(range))
    }

    /// Takes the first `len` elements away.
    #[inline]
    pub fn split_off(&mut self, len: usize) -> Self {
        let front = Self(self.0.slice(0..len));
        self.0 = self.0.slice(len..self.0.len);
        front
    }

    /// Overwrites the elements from `at` on. Panics unless `source` fits, and has the same element.
    pub fn copy_from(&mut self, at: usize, source: ArrayRef<'_>) {
        let to = self.0.slice(at..at + source.len);
        assert!(to.element == source.element);
        // SAFETY: equally long, and apart, as this borrow is exclusive.
        unsafe { to.start.copy_from_nonoverlapping(source.start, source.bytes().len()) }
    }

    /// Moves the elements of `range` to the position `to`. Panics unless both are in bounds.
    pub fn copy_within(&mut self, range: Range<usize>, to: usize) {
        let place = self.0.slice(to..to + range.len());
        let moved = self.0.slice(range);
        // SAFETY: both lie in this exclusive borrow, and are equally long.
        unsafe { place.start.copy_from(moved.start, moved.bytes().len()) }
    }

    /// The elements as integers. Panics unless they are integers of this width.
    #[inline]
    pub fn words<W: Integer>(self) -> &'a mut [W] {
        assert!(self.0.element == Element::integer::<W>());
        // SAFETY: invariant 2.
        unsafe { self.values() }
    }

    /// [`ArrayRef::plain_bytes`], to be changed.
    #[inline]
    pub fn plain_bytes(self) -> &'a mut [u8] {
        let len = self.0.plain_bytes().len();
        // SAFETY: invariants 1 and 2, and the borrow is exclusive.
        unsafe { std::slice::from_raw_parts_mut(self.0.start.as_ptr(), len) }
    }

    /// The elements with their type. Panics if that has another size or alignment.
    ///
    /// # Safety
    /// Each is a valid `T`, and `T` has no padding if the element is an integer.
    #[inline]
    pub unsafe fn values<T>(self) -> &'a mut [T] {
        assert!(self.0.element.is_like::<T>());
        // SAFETY: invariant 1, the borrow is exclusive, and the caller's promise.
        unsafe { std::slice::from_raw_parts_mut(self.0.start.as_ptr().cast(), self.0.len) }
    }
}

/// Elements that are owned, or else borrowed for `'a`.
pub struct Array<'a> {
    pub(super) raw: RawArray,
    borrow: PhantomData<ArrayRef<'a>>,
}

/// The part of an [`Array`] that is dropped. As it has no lifetime, a borrow ends with the array's
/// last use, and not with its scope.
pub(super) struct RawArray {
    /// They last only as long as the array's borrow.
    pub elements: ArrayRef<'static>,
    /// It is 0 if they are borrowed, or take no memory.
    pub capacity: usize,
    /// The allocation, if the array is one of its [rows](Array::rows).
    pub block: Option<Arc<RawArray>>,
}

impl<'a> From<ArrayRef<'a>> for Array<'a> {
    #[inline]
    fn from(elements: ArrayRef<'a>) -> Self {
        Self::new(elements, 0)
    }
}

impl<W: Integer> From<Vec<W>> for Array<'_> {
    #[inline]
    fn from(words: Vec<W>) -> Self {
        let mut array = Self::from_values(words);
        array.raw.elements.element = Element::integer::<W>();
        array
    }
}

impl Default for Array<'_> {
    #[inline]
    fn default() -> Self {
        ArrayRef::units(0).into()
    }
}

impl<'a> Array<'a> {
    #[inline]
    fn new(ArrayRef { start, len, element, .. }: ArrayRef<'a>, capacity: usize) -> Self {
        let elements = ArrayRef { start, len, element, borrow: PhantomData };
        Self { raw: RawArray { elements, capacity, block: None }, borrow: PhantomData }
    }

    /// Adopts values, which can only be moved.
    #[inline]
    pub fn from_values<T: Copy + Sync>(values: Vec<T>) -> Self {
        let mut values = ManuallyDrop::new(values);
        let start = NonNull::new(values.as_mut_ptr().cast()).expect("a vector is never null");
        // SAFETY: the vector's allocation is ours from here on.
        let elements = unsafe { ArrayRef::from_raw(start, values.len(), Element::opaque::<T>()) };
        Self::new(elements, if size_of::<T>() == 0 { 0 } else { values.capacity() })
    }

    /// No elements yet, and room for so many.
    #[inline(always)]
    pub(super) fn allocate(element: Element, capacity: usize, zeroed: bool) -> Fallible<Self> {
        let refused = Refused::new(capacity, element.size());
        let bytes = capacity.checked_mul(element.size()).ok_or(refused)?;
        let layout = Layout::from_size_align(bytes, element.align()).map_err(|_| refused)?;
        let (start, capacity) = if bytes == 0 {
            (NonNull::without_provenance(NonZeroUsize::new(element.align()).ok_or(refused)?), 0)
        } else {
            // SAFETY: the size is not 0.
            let start =
                unsafe { if zeroed { alloc::alloc_zeroed(layout) } else { alloc::alloc(layout) } };
            (NonNull::new(start).ok_or(refused)?, capacity)
        };
        // SAFETY: it is aligned, and has no elements.
        Ok(Self::new(unsafe { ArrayRef::from_raw(start, 0, element) }, capacity))
    }

    /// So many integers 0. Panics for values other than `()`: zeros need not be one of their type.
    pub fn zeroed(element: Element, len: usize) -> Fallible<Self> {
        assert!(element.is_integer() || element == Element::NONE, "only integers are zeroed");
        let mut array = Self::allocate(element, len, true)?;
        array.raw.elements.len = len;
        Ok(array)
    }

    /// The first `len` integers of a working array, whose contents are lost if it has to grow or to
    /// change its `element`. Values need a [`WorkArray`](super::WorkArray).
    pub fn at_least(&mut self, element: Element, len: usize) -> Fallible<ArrayMut<'_>> {
        if self.len() < len || self.element() != element {
            let room = if self.element() == element { len.max(self.len() / 2 * 3) } else { len };
            *self = Self::default();
            *self = Self::zeroed(element, room)?;
        }
        Ok(self.as_mut().split_off(len))
    }

    /// The number of elements.
    #[inline]
    pub fn len(&self) -> usize {
        self.raw.elements.len
    }

    /// Whether there are none.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.raw.elements.len == 0
    }

    /// What it holds.
    #[inline]
    pub fn element(&self) -> Element {
        self.raw.elements.element
    }

    /// Whether it borrows nothing.
    #[inline]
    pub fn is_owned(&self) -> bool {
        self.raw.capacity > 0 || self.raw.elements.bytes().is_empty()
    }

    /// The elements, to be read.
    #[inline]
    pub fn as_ref(&self) -> ArrayRef<'_> {
        self.raw.elements
    }

    /// [`ArrayRef::words`].
    #[inline]
    pub fn words<W: Integer>(&self) -> &[W] {
        self.raw.elements.words()
    }

    /// The elements, to be changed. Panics if they are borrowed.
    #[inline]
    pub fn as_mut(&mut self) -> ArrayMut<'_> {
        assert!(self.is_owned());
        ArrayMut(self.raw.elements)
    }

    /// The same array, free of its lifetime, unless it borrows.
    pub fn try_into_static(self) -> Result<Array<'static>, Self> {
        if !self.is_owned() {
            return Err(self);
        }
        Ok(Array { raw: self.raw, borrow: PhantomData })
    }

    /// Keeps only the first `len` elements, and gives back the memory of the others if it can.
    pub fn shrink(&mut self, len: usize) {
        self.raw.elements = self.raw.elements.slice(0..len);
        if len == 0 {
            *self = Self::allocate(self.element(), 0, false).expect("nothing is allocated");
        } else if len < self.raw.capacity && self.raw.block.is_none() {
            let (start, bytes) =
                (self.raw.elements.start.as_ptr(), self.raw.elements.bytes().len());
            // SAFETY: invariant 3, and the new size is smaller but not 0.
            let moved = unsafe { alloc::realloc(start, self.raw.layout(), bytes) };
            if let Some(start) = NonNull::new(moved) {
                (self.raw.elements.start, self.raw.capacity) = (start, len);
            }
        }
    }

    /// The integers, without a copy. Panics if they are borrowed, or no integers of this width.
    #[inline]
    pub fn into_words<W: Integer>(self) -> Vec<W> {
        assert!(self.element() == Element::integer::<W>());
        // SAFETY: invariant 2.
        unsafe { self.into_values() }
    }

    /// The values, without a copy. Panics if they are borrowed, or `T` has another size or alignment.
    ///
    /// # Safety
    /// Each is a valid `T`.
    #[inline]
    pub unsafe fn into_values<T>(self) -> Vec<T> {
        assert!(self.element().is_like::<T>() && self.is_owned() && self.raw.block.is_none());
        let RawArray { elements, capacity, .. } = *ManuallyDrop::new(self.raw);
        let start = if capacity == 0 { NonNull::dangling() } else { elements.start.cast() };
        // SAFETY: invariant 3 and the caller's promise. Only `()` has a length above its capacity.
        unsafe { Vec::from_raw_parts(start.as_ptr(), elements.len, capacity.max(elements.len)) }
    }
}

impl RawArray {
    fn layout(&self) -> Layout {
        let element = self.elements.element;
        // SAFETY: by invariant 3 it was allocated so.
        unsafe {
            Layout::from_size_align_unchecked(self.capacity * element.size(), element.align())
        }
    }
}

impl Drop for RawArray {
    #[inline(never)]
    fn drop(&mut self) {
        if self.capacity > 0 && self.block.is_none() {
            // SAFETY: invariant 3.
            unsafe { alloc::dealloc(self.elements.start.as_ptr(), self.layout()) };
        }
    }
}
