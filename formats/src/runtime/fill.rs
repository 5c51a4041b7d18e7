//! The safe way to fill uninitialised memory from many threads.
//!
//! An [`Unfilled`] array lends one [`Filler`], which is split among the tasks. Each appends from
//! left to right and, when dropped, reports how much it wrote. No two share a slot, so the array is
//! full just when the reports add up to its length.

use std::marker::PhantomData;
use std::ops::Range;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::array::{Array, ArrayMut, ArrayRef};
use super::element::{Byte, Element, Integer, Lane};
use super::exec::Exec;
use super::isa::Isa;
use super::memory::{self, Fallible};
use super::pages::{self, Advice};
use crate::{by_lane, by_width, vectorised};

/// A new array, on huge pages if it is large.
pub struct Unfilled {
    advice: Option<Advice>,
    /// It has no elements until it is finished.
    array: Array<'static>,
    len: usize,
    filled: AtomicUsize,
    /// How many slots at its end the filler has given up.
    unused: AtomicUsize,
}

impl Unfilled {
    /// An array of `len` elements.
    #[inline(always)]
    pub fn new(element: Element, len: usize) -> Fallible<Self> {
        Ok(Self::over(Array::allocate(element, len, false)?, len))
    }

    #[inline(always)]
    fn over(mut array: Array<'static>, len: usize) -> Self {
        array.raw.elements.len = 0;
        let advice =
            Advice::new(array.raw.elements.start.addr().get(), len * array.element().size());
        Self { advice, array, len, filled: AtomicUsize::new(0), unused: AtomicUsize::new(0) }
    }

    /// The filler of the whole array. What an earlier one wrote or gave up is forgotten.
    #[inline]
    pub fn filler(&mut self) -> Filler<'_> {
        *self.filled.get_mut() = 0;
        *self.unused.get_mut() = 0;
        let ArrayRef { start: next, element, .. } = self.array.raw.elements;
        Filler {
            next,
            vacant: self.len,
            filled: 0,
            element,
            total: Some(&self.filled),
            unused: Some(&self.unused),
            slots: PhantomData,
        }
    }

    /// How many elements it takes.
    #[inline]
    #[expect(clippy::len_without_is_empty, reason = "it is never asked")]
    pub fn len(&self) -> usize {
        self.len
    }

    /// What it takes.
    #[inline]
    pub fn element(&self) -> Element {
        self.array.element()
    }

    /// Its first slot.
    #[inline]
    pub fn as_mut_ptr(&mut self) -> *mut Byte {
        self.array.raw.elements.start.as_ptr().cast()
    }

    /// Takes every slot as filled.
    ///
    /// # Safety
    /// Each holds an element, as for [`Filler::advance`].
    #[inline]
    pub unsafe fn assume_filled(&mut self) {
        *self.filled.get_mut() = self.len;
        *self.unused.get_mut() = 0;
    }

    /// The array with the integer 0 in every slot.
    #[inline]
    pub fn zeroed(mut self) -> Array<'static> {
        assert!(self.element().is_integer());
        // SAFETY: it has so many bytes, and zeros make an integer.
        unsafe {
            self.as_mut_ptr().write_bytes(0, self.len * self.element().size());
            self.assume_filled();
        }
        self.finish()
    }

    /// Has each thread [map](pages::map_pages) its share of the memory.
    pub fn map_pages(&mut self, exec: Exec) -> Fallible {
        if self.advice.is_none() || exec.threads() == 1 {
            return Ok(());
        }
        let mut all = self.filler();
        let mut shares = Vec::from_iter(
            exec.share_sizes(all.vacant).into_iter().map(|size| all.split_off(size)),
        );
        exec.for_each_mut(&mut shares, &|_, share| {
            pages::map_pages(share.scratch());
            Ok(())
        })
    }

    /// The finished array. Panics unless every slot has been filled, or else [given
    /// up](Filler::give_up). It keeps the room of those.
    #[inline(always)]
    pub fn finish(self) -> Array<'static> {
        let Self { advice, mut array, len, filled, unused } = self;
        drop(advice);
        let len = len - unused.into_inner();
        assert!(filled.into_inner() == len, "every slot is filled");
        array.raw.elements.len = len;
        array
    }

    /// [`Unfilled::finish`], which gives back the memory of the slots that were given up.
    pub fn finish_tight(self) -> Array<'static> {
        let mut array = self.finish();
        array.shrink(array.len());
        array
    }

    /// Cuts the array into parts of these `sizes`, and has `fill` write each, in parallel.
    pub fn by_parts(
        mut self,
        exec: Exec,
        sizes: &[usize],
        fill: &(dyn Fn(usize, &mut Filler<'_>) -> Fallible + Sync),
    ) -> Fallible<Array<'static>> {
        let (mut all, mut parts) = (self.filler(), memory::with_capacity(sizes.len())?);
        for &size in sizes {
            parts.push(all.split_off(size));
        }
        exec.for_each_mut(&mut parts, fill)?;
        drop((all, parts));
        Ok(self.finish())
    }

    /// Has `fill` write each thread's share of the array.
    pub fn by_shares(
        self,
        exec: Exec,
        fill: &(dyn Fn(Range<usize>, &mut Filler<'_>) -> Fallible + Sync),
    ) -> Fallible<Array<'static>> {
        let len = self.len;
        self.by_parts(exec, &exec.share_sizes(len), &|thread, out| {
            fill(exec.share(len, thread), out)
        })
    }
}

/// Spent arrays, whose memory is mapped already.
#[derive(Default)]
pub struct Stock {
    spent: Vec<Array<'static>>,
    /// How many columns are still to become the rows of one allocation.
    unallocated: usize,
    /// By level, those rows that have not been taken.
    rows: Vec<Array<'static>>,
}

impl Stock {
    /// One that gives the columns of a `Coo` of this `rank` as arrays that can be
    /// [joined](Array::joined) without a copy.
    pub fn of_rows(rank: usize) -> Self {
        Self { unallocated: rank, ..Self::default() }
    }

    /// One that gives a caller's own memory: these `levels` to [`Stock::take_column`], and these
    /// `values` to [`Stock::take`]. Arrays in that memory never free it.
    ///
    /// # Safety
    /// The memory is not used otherwise until the stock and all those arrays are dropped. What they
    /// leave in it is not read unless they were finished.
    pub unsafe fn lending(levels: &mut [ArrayMut<'_>], values: &mut ArrayMut<'_>) -> Self {
        // SAFETY: the caller's promise.
        let lent = |slice: &mut ArrayMut<'_>| unsafe { Array::in_memory_of(slice) };
        Self {
            rows: levels.iter_mut().map(lent).collect(),
            spent: vec![lent(values)],
            unallocated: 0,
        }
    }

    /// [`Stock::take`], for the coordinates of `level`, or for the `pos` array of a matrix's level 0.
    #[inline(always)]
    pub fn take_column(
        &mut self,
        level: usize,
        element: Element,
        len: usize,
    ) -> Fallible<Unfilled> {
        if self.is_empty() {
            Unfilled::new(element, len)
        } else {
            self.take_row(level, element, len)
        }
    }

    fn take_row(&mut self, level: usize, element: Element, len: usize) -> Fallible<Unfilled> {
        if self.unallocated > 0 && len > 0 {
            self.rows = Array::rows(element, std::mem::take(&mut self.unallocated), len)?;
        }
        match self.rows.get_mut(level) {
            Some(row) if (row.element(), row.raw.capacity) == (element, len) => {
                Ok(Unfilled::over(std::mem::take(row), len))
            }
            _ => self.take_spent(element, len),
        }
    }

    /// Adds an array.
    pub fn put(&mut self, array: Array<'static>) {
        if array.raw.capacity > 0 {
            self.spent.push(array);
        }
    }

    /// Adds an array that was never finished.
    pub fn put_unfilled(&mut self, unfilled: Unfilled) {
        self.put(unfilled.array);
    }

    /// An array of `len` elements: the smallest in stock that will do, or else a new one.
    #[inline(always)]
    pub fn take(&mut self, element: Element, len: usize) -> Fallible<Unfilled> {
        if self.is_empty() { Unfilled::new(element, len) } else { self.take_spent(element, len) }
    }

    /// Whether every array is a new one. That case is inlined: for a matrix of a hundred entries,
    /// passing its arrays from call to call would take as long as filling them.
    #[inline(always)]
    fn is_empty(&self) -> bool {
        self.spent.is_empty() && self.rows.is_empty() && self.unallocated == 0
    }

    fn take_spent(&mut self, element: Element, len: usize) -> Fallible<Unfilled> {
        let mut best = None;
        let mut least = usize::MAX;
        for (at, array) in self.spent.iter().enumerate() {
            if array.element() == element && (len..least).contains(&array.raw.capacity) {
                (best, least) = (Some(at), array.raw.capacity);
            }
        }
        match best {
            Some(at) => Ok(Unfilled::over(self.spent.swap_remove(at), len)),
            None => Unfilled::new(element, len),
        }
    }
}

/// Appends to a stretch of an array. It panics rather than pass the end, or store another element.
pub struct Filler<'a> {
    next: NonNull<u8>,
    vacant: usize,
    /// How many slots just before `next` it has written and not yet reported.
    filled: usize,
    element: Element,
    /// Where it reports, if the slots are those of an [`Unfilled`] array.
    total: Option<&'a AtomicUsize>,
    /// Where it reports the slots that it gives up, if they are the last of that array.
    unused: Option<&'a AtomicUsize>,
    slots: PhantomData<&'a mut [u8]>,
}

// SAFETY: it is an exclusive borrow of bytes.
unsafe impl Send for Filler<'_> {}

/// Overwrites elements that exist.
impl<'a> From<ArrayMut<'a>> for Filler<'a> {
    #[inline]
    fn from(array: ArrayMut<'a>) -> Self {
        let ArrayRef { start: next, len: vacant, element, .. } = array.as_ref();
        Self { next, vacant, filled: 0, element, total: None, unused: None, slots: PhantomData }
    }
}

impl<'a> Filler<'a> {
    /// The filler of so many `vacant` slots from `next` on, which adds what it writes to `total`.
    ///
    /// # Safety
    /// The slots are aligned for `element`, and its alone for `'a`.
    #[inline]
    pub(super) unsafe fn reporting(
        next: NonNull<u8>,
        vacant: usize,
        element: Element,
        total: &'a AtomicUsize,
    ) -> Self {
        Self {
            next,
            vacant,
            filled: 0,
            element,
            total: Some(total),
            unused: None,
            slots: PhantomData,
        }
    }

    /// What it takes.
    #[inline]
    pub fn element(&self) -> Element {
        self.element
    }

    /// How many more elements it takes.
    #[inline]
    pub fn vacant(&self) -> usize {
        self.vacant
    }

    /// The addresses of the vacant slots.
    #[inline]
    pub fn addresses(&self) -> Range<usize> {
        self.next.addr().get()..self.next.addr().get() + self.vacant * self.element.size()
    }

    /// The first vacant slot.
    #[inline]
    pub fn as_mut_ptr(&mut self) -> *mut Byte {
        self.next.as_ptr().cast()
    }

    /// What it has written since it was last split.
    pub fn written(&self) -> ArrayRef<'a> {
        // SAFETY: those slots are filled, and no filler reaches them again.
        unsafe {
            ArrayRef::from_raw(
                self.next.sub(self.filled * self.element.size()),
                self.filled,
                self.element,
            )
        }
    }

    /// Hands the next `len` slots to a filler of their own.
    pub fn split_off(&mut self, len: usize) -> Self {
        self.report();
        let next = self.claim(len);
        Self { next, vacant: len, unused: None, ..*self }
    }

    /// Ends an [`Unfilled`] array before the vacant slots. Panics unless they are its last.
    #[inline]
    pub fn give_up(mut self) {
        self.unused
            .expect("only the last slots are given up")
            .store(self.vacant, Ordering::Relaxed);
        self.report();
        std::mem::forget(self);
    }

    /// Passes the next `len` slots, and returns the first.
    #[inline(always)]
    fn claim(&mut self, len: usize) -> NonNull<u8> {
        assert!(len <= self.vacant, "a filler is not overfilled");
        let first = self.next;
        // SAFETY: in bounds by the assertion.
        (self.next, self.vacant) =
            (unsafe { first.add(len * self.element.size()) }, self.vacant - len);
        first
    }

    #[inline]
    fn report(&mut self) {
        if let (Some(total), filled @ 1..) = (self.total, std::mem::take(&mut self.filled)) {
            total.fetch_add(filled, Ordering::Relaxed);
        }
    }

    /// The memory of the vacant slots, to be used for anything until they are filled.
    #[inline]
    pub fn scratch(&mut self) -> &mut [Byte] {
        assert!(self.total.is_some(), "only unfilled memory is scratch");
        // SAFETY: the slots are this filler's alone, and nobody takes them for elements yet.
        unsafe { std::slice::from_raw_parts_mut(self.next.as_ptr().cast(), self.addresses().len()) }
    }

    /// [`Filler::scratch`], as room for as many of a smaller `element`.
    pub fn reused(&mut self, element: Element) -> Filler<'_> {
        let next = NonNull::from(self.scratch()).cast::<u8>();
        assert!(element.size() <= self.element.size() && element.align() <= self.element.align());
        Filler {
            next,
            vacant: self.vacant,
            filled: 0,
            element,
            total: None,
            unused: None,
            slots: PhantomData,
        }
    }

    /// Takes the next `len` slots as filled.
    ///
    /// # Safety
    /// Each holds an element: a whole copy of one from an array with the same [`Element`], or any
    /// integer if it is one.
    #[inline(always)]
    pub unsafe fn advance(&mut self, len: usize) {
        self.claim(len);
        self.filled += len;
    }

    /// Appends `items`. Panics unless they fit, and have the size of an element.
    ///
    /// # Safety
    /// Each is an element, as for [`Filler::advance`].
    #[inline(always)]
    pub unsafe fn extend_unchecked<A>(&mut self, items: impl ExactSizeIterator<Item = A>) {
        let (len, first, mut written) = (items.len(), self.next.cast::<A>(), 0);
        assert!(size_of::<A>() == self.element.size() && len <= self.vacant);
        // SAFETY: the slots are vacant, and only those that were written are counted.
        unsafe {
            for (at, item) in (0..len).zip(items) {
                first.add(at).write_unaligned(item);
                written += 1;
            }
            self.advance(written);
        }
    }

    /// Appends integers.
    #[inline(always)]
    pub fn extend<W: Integer>(&mut self, words: impl ExactSizeIterator<Item = W>) {
        assert!(self.element == Element::integer::<W>());
        // SAFETY: they are integers of the right width.
        unsafe { self.extend_unchecked(words) }
    }

    /// Appends an `index` so many `times`.
    pub fn repeat(&mut self, index: usize, times: usize) {
        by_width!(self.element, W => self.extend((0..times).map(|_| index as W)));
    }

    /// Appends the indices of `range`.
    pub fn count(&mut self, range: Range<usize>) {
        by_width!(self.element, W => self.extend(range.map(|index| index as W)));
    }

    /// Appends a copy of `source`.
    #[inline]
    pub fn copy(&mut self, source: ArrayRef<'_>) {
        assert!(source.element == self.element);
        // SAFETY: the slots are vacant, so apart from `source`, and they get whole elements.
        unsafe {
            self.claim(source.len).copy_from_nonoverlapping(source.start, source.bytes().len())
        };
        self.filled += source.len;
    }

    /// Appends the elements of `source` at these `positions`, which are indices.
    pub fn gather(&mut self, source: ArrayRef<'_>, positions: ArrayRef<'_>) {
        assert!(source.element == self.element);
        if !self.element.is_lane() {
            for at in 0..positions.len {
                let position = positions.index(at);
                self.copy(source.slice(position..position + 1));
            }
            return;
        }
        by_lane!(self.element, N => by_width!(positions.element, W => {
            let lanes: &[Lane<N>] = source.lanes();
            // SAFETY: they are whole elements of `source`.
            unsafe { self.extend_unchecked(positions.words::<W>().iter().map(|&at| lanes[at as usize])) }
        }));
    }
}

impl Drop for Filler<'_> {
    #[inline(never)]
    fn drop(&mut self) {
        self.report();
    }
}

impl ArrayRef<'_> {
    /// A copy in memory from `stock`, made in parallel.
    pub fn copied(self, exec: Exec, stock: &mut Stock) -> Fallible<Array<'static>> {
        stock.take(self.element, self.len)?.by_shares(exec, &|share, out| {
            out.copy(self.slice(share));
            Ok(())
        })
    }

    /// The elements at these `positions`, in memory from `stock`, gathered in parallel.
    pub fn gathered(
        self,
        positions: ArrayRef<'_>,
        exec: Exec,
        stock: &mut Stock,
    ) -> Fallible<Array<'static>> {
        stock.take(self.element, positions.len)?.by_shares(exec, &|share, out| {
            out.gather(self, positions.slice(share));
            Ok(())
        })
    }

    /// A copy of indices with the width of `element`, which must hold them all.
    pub fn resized(self, element: Element, exec: Exec) -> Fallible<Array<'static>> {
        Unfilled::new(element, self.len)?.by_shares(exec, &|share, out| {
            out.resize_from(self.slice(share));
            Ok(())
        })
    }
}

impl Filler<'_> {
    /// Appends `indices` of either width, which must all fit.
    pub fn resize_from(&mut self, indices: ArrayRef<'_>) {
        match (indices.element.size(), self.element.size()) {
            (4, 8) => self.extend(indices.words::<u32>().iter().map(|&index| u64::from(index))),
            (8, 4) => vectorised!(
                Isa::widest(),
                self.extend(indices.words::<u64>().iter().map(|&index| index as u32))
            ),
            _ => self.copy(indices),
        }
    }
}

impl Array<'_> {
    /// The indices `0..len`.
    pub fn counting(element: Element, len: usize, exec: Exec) -> Fallible<Self> {
        Unfilled::new(element, len)?.by_shares(exec, &|share, out| {
            out.count(share);
            Ok(())
        })
    }

    /// The array itself if it is owned, and otherwise a copy.
    pub fn into_owned(self, exec: Exec) -> Fallible<Array<'static>> {
        self.try_into_static().or_else(|lent| lent.as_ref().copied(exec, &mut Stock::default()))
    }
}

#[cfg(test)]
mod tests {
    use super::{Element, Unfilled};

    fn three() -> Unfilled {
        Unfilled::new(Element::integer::<u32>(), 3).unwrap()
    }

    #[test]
    #[should_panic(expected = "every slot is filled")]
    fn an_unfilled_slot_is_never_exposed() {
        let mut array = three();
        let mut rest = array.filler();
        rest.split_off(2).repeat(7, 1);
        rest.repeat(8, 1);
        drop(rest);
        array.finish();
    }

    #[test]
    #[should_panic(expected = "every slot is filled")]
    fn a_slot_that_is_written_twice_counts_once() {
        let mut array = three();
        array.filler().repeat(7, 2);
        array.filler().repeat(8, 1);
        array.finish();
    }

    #[test]
    #[should_panic(expected = "every slot is filled")]
    fn slots_that_were_given_up_do_not_outlive_their_filler() {
        let mut array = three();
        let mut first = array.filler();
        first.repeat(7, 1);
        first.give_up();
        let mut second = array.filler();
        second.split_off(1);
        second.repeat(8, 1);
        drop(second);
        array.finish();
    }

    #[test]
    #[should_panic(expected = "only the last slots")]
    fn slots_in_the_middle_cannot_be_given_up() {
        three().filler().split_off(2).give_up();
    }

    #[test]
    #[should_panic(expected = "not overfilled")]
    fn a_filler_ends_with_its_slots() {
        three().filler().split_off(4);
    }
}
