//! The counting pass of a sort inside the cache. It has no bounds checks, and counts in bytes.

use std::marker::PhantomData;

use quesadilla_formats::memory::Ahead;
use quesadilla_formats::{Isa, vectorised};

/// The most items of one pass, so that their bytes fit a counter.
pub(super) const MOST_ITEMS: usize = 1 << 27;

/// A key of one word, and what moves with it. Being packed, it can lie in any array's memory.
#[derive(Clone, Copy)]
#[repr(C, packed)]
pub(super) struct Item<P> {
    pub key: u64,
    pub payload: P,
}

/// For each value of a digit, the bytes of its items, and later the offset of its next one.
#[derive(Clone, Copy)]
pub(super) struct Counters<'a, P> {
    cells: *mut [u32],
    /// Where the counter of the digit 0 would be.
    origin: *mut u32,
    borrowed: PhantomData<(&'a mut [u32], P)>,
}

impl<'a, P: Copy> Counters<'a, P> {
    /// Takes `cells` as the counters of the digits from `first` on.
    pub(super) fn new(cells: &'a mut [u32], first: usize) -> Self {
        let cells = std::ptr::from_mut(cells);
        Self { cells, origin: cells.cast::<u32>().wrapping_sub(first), borrowed: PhantomData }
    }

    /// Counts an item, and returns the bytes that came before it.
    ///
    /// # Safety
    /// `digit` has a counter.
    #[inline(always)]
    pub(super) unsafe fn add(self, digit: usize) -> usize {
        let cell = self.origin.wrapping_add(digit);
        debug_assert!(cell.addr().wrapping_sub(self.cells.addr()) < 4 * self.cells.len());
        // SAFETY: the caller's promise.
        let cell = unsafe { &mut *cell };
        std::mem::replace(cell, *cell + size_of::<Item<P>>() as u32) as usize
    }

    /// Moves the items of `parts` into `to`, in the order of their `digit`.
    ///
    /// # Safety
    /// The digits of just these items have been added, and `to` has room for them.
    #[inline(never)]
    pub(super) unsafe fn scatter(
        self,
        (parts, to): (&[&[Item<P>]], &mut [Item<P>]),
        digit: impl Fn(u64) -> usize + Copy,
        ahead: &mut Ahead,
        isa: Isa,
    ) {
        let to = to.as_mut_ptr();
        // SAFETY: the cells are borrowed, and each offset comes up once by the caller's promise.
        unsafe {
            (*self.cells).iter_mut().fold(0, |start, cell| start + std::mem::replace(cell, start));
            let put =
                move |item: &Item<P>, offset| to.byte_add(offset).copy_from_nonoverlapping(item, 1);
            sweep(parts, move |key| self.add(digit(key)), put, ahead, isa);
        }
    }
}

/// Calls `begin` with the key of each item of `parts`, and then `finish` with the item.
#[inline(always)]
pub(super) fn sweep<P: Copy, A>(
    parts: &[&[Item<P>]],
    begin: impl Fn(u64) -> A + Copy,
    finish: impl Fn(&Item<P>, A) + Copy,
    ahead: &mut Ahead,
    isa: Isa,
) {
    vectorised!(
        isa,
        for &part in parts {
            // SAFETY: the turns are the positions of the part.
            let item = move |at: usize| unsafe { part.get_unchecked(at) };
            ahead.during(
                part.len(),
                #[inline(always)]
                |at| begin(item(at).key),
                #[inline(always)]
                |at, begun| finish(item(at), begun),
            );
        }
    )
}
