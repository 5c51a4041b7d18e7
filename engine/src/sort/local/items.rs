//! Items: a key of one word, and then the value that moves with it.
//
// Invariant: in the bytes of `Items` and `ItemsMut`, each item's key is initialised, and its value
// is zeros or a whole copy of an element like `value`.

use std::ops::Range;

use quesadilla_formats::runtime::{
    Ahead, ArrayRef, Byte, Element, Fallible, Filler, Isa, Lane, memory,
};
use quesadilla_formats::{by_lane, vectorised};

use crate::tuning::LOCAL_DIGIT_BITS;

/// A count, and later a cursor, for each value of a digit. The high digit may need one more than
/// its bits suggest, and wraps round.
pub(super) type Counters = [u32; 2 << LOCAL_DIGIT_BITS];

/// The bits of a key that are left by a shift and a mask.
#[derive(Clone, Copy)]
pub(super) struct Digit {
    pub shift: u32,
    pub mask: usize,
}

impl Digit {
    #[inline(always)]
    pub(super) fn of(self, key: u64) -> usize {
        key.wrapping_shr(self.shift) as usize & (self.mask & (size_of::<Counters>() / 4 - 1))
    }
}

/// Being packed, it can lie in any array's memory. The key is little-endian.
#[derive(Clone, Copy)]
#[repr(C, packed)]
struct Item<const N: usize> {
    key: u64,
    value: Lane<N>,
}

impl<const N: usize> Item<N> {
    #[inline(always)]
    fn key(&self) -> u64 {
        u64::from_le(self.key)
    }
}

/// Items to be read.
#[derive(Clone, Copy)]
pub(in crate::sort) struct Items<'a> {
    bytes: &'a [Byte],
    len: usize,
    value: Element,
}

impl<'a> Items<'a> {
    /// # Safety
    /// The `bytes` are whole items, which keep the invariant.
    pub(in crate::sort) unsafe fn new(bytes: &'a [Byte], value: Element) -> Self {
        Self { bytes, len: bytes.len() / (8 + value.size()), value }
    }

    #[inline]
    pub(in crate::sort) fn len(self) -> usize {
        self.len
    }

    #[inline]
    pub(super) fn slice(self, range: Range<usize>) -> Self {
        let stride = 8 + self.value.size();
        Self {
            bytes: &self.bytes[range.start * stride..range.end * stride],
            len: range.len(),
            ..self
        }
    }

    #[inline(always)]
    pub(super) fn key(self, at: usize) -> u64 {
        assert!(at < self.len);
        // SAFETY: in bounds by the assertion.
        unsafe { self.key_unchecked(at) }
    }

    /// # Safety
    /// `at` is in bounds.
    #[inline(always)]
    unsafe fn key_unchecked(self, at: usize) -> u64 {
        // SAFETY: the caller's promise, and the invariant.
        u64::from_le(unsafe {
            self.bytes.as_ptr().add(at * (8 + self.value.size())).cast::<u64>().read_unaligned()
        })
    }

    #[inline(always)]
    fn typed<const N: usize>(self) -> &'a [Item<N>] {
        assert!(self.value.size() == N);
        // SAFETY: the invariant, and an item has no alignment.
        unsafe { std::slice::from_raw_parts(self.bytes.as_ptr().cast(), self.len) }
    }

    /// Counts each item under its `high` digit in the first of the `counters`, and under its `low`
    /// one, if there is one, in the second.
    pub(super) fn count(
        self,
        high: Digit,
        low: Option<Digit>,
        counters: &mut [Counters; 2],
        ahead: &mut Ahead,
        isa: Isa,
    ) {
        let [highs, lows] = counters;
        // SAFETY: the turns are the positions of the items.
        let key = move |at| unsafe { self.key_unchecked(at) };
        match low {
            None => vectorised!(
                isa,
                ahead.during(
                    self.len,
                    key,
                    #[inline(always)]
                    |_, key| highs[high.of(key)] += 1
                )
            ),
            Some(low) => vectorised!(
                isa,
                ahead.during(
                    self.len,
                    key,
                    #[inline(always)]
                    |_, key| {
                        highs[high.of(key)] += 1;
                        lows[low.of(key)] += 1;
                    }
                )
            ),
        }
    }

    /// Copies each item to the place in `to` that the cursor of its `digit` gives.
    pub(super) fn scatter(
        self,
        digit: Digit,
        cursors: &mut Counters,
        to: &mut ItemsMut<'_>,
        ahead: &mut Ahead,
        isa: Isa,
    ) {
        assert!(self.value == to.value);
        by_lane!(self.value, N => {
            let from = self.typed::<N>();
            let to = to.typed::<N>();
            // SAFETY: the turns are the positions of the items.
            let item = move |at: usize| unsafe { from.get_unchecked(at) };
            vectorised!(isa, ahead.during(
                from.len(),
                #[inline(always)]
                |at| {
                    let cursor = &mut cursors[digit.of(item(at).key())];
                    std::mem::replace(cursor, *cursor + 1) as usize
                },
                #[inline(always)]
                |at, place| to[place] = *item(at),
            ))
        });
    }

    /// Writes each key into `keys`, and appends each value to `values`.
    pub(super) fn take(self, keys: &mut [u64], values: &mut Filler<'_>, isa: Isa) {
        assert!(self.value == values.element() && keys.len() == self.len);
        by_lane!(self.value, N => {
            let lanes = self.typed::<N>().iter().zip(keys).map(|(item, key)| {
                *key = item.key();
                item.value
            });
            // SAFETY: by the invariant they are whole elements: a sort puts an item in every place.
            vectorised!(isa, unsafe { values.extend_unchecked(lanes) })
        });
    }
}

/// Items to be written.
pub(super) struct ItemsMut<'a> {
    bytes: &'a mut [Byte],
    len: usize,
    value: Element,
}

impl ItemsMut<'_> {
    #[inline]
    pub(super) fn as_ref(&self) -> Items<'_> {
        Items { bytes: self.bytes, len: self.len, value: self.value }
    }

    #[inline]
    pub(super) fn slice(&mut self, range: Range<usize>) -> ItemsMut<'_> {
        let stride = 8 + self.value.size();
        ItemsMut {
            bytes: &mut self.bytes[range.start * stride..range.end * stride],
            len: range.len(),
            value: self.value,
        }
    }

    #[inline(always)]
    fn typed<const N: usize>(&mut self) -> &mut [Item<N>] {
        assert!(self.value.size() == N);
        // SAFETY: the invariant, which whole items keep, and an item has no alignment.
        unsafe { std::slice::from_raw_parts_mut(self.bytes.as_mut_ptr().cast(), self.len) }
    }

    pub(super) fn copy_from(&mut self, source: Items<'_>) {
        assert!(self.value == source.value);
        self.bytes.copy_from_slice(source.bytes);
    }

    /// Makes them the items of these `keys` and `values`.
    pub(super) fn put(&mut self, keys: &[u64], values: ArrayRef<'_>, isa: Isa) {
        assert!(
            self.value == values.element() && keys.len() == self.len && values.len() == self.len
        );
        by_lane!(self.value, N => {
            let parts = self.typed::<N>().iter_mut().zip(keys.iter().zip(values.lanes()));
            vectorised!(isa, for (item, (key, &value)) in parts {
                *item = Item { key: key.to_le(), value };
            })
        });
    }

    /// Sorts stably by the bits of `mask`, by inserting each item after the position `from` among
    /// those before it. It stops at an item that would pass `reach` others, and tells which.
    pub(super) fn insertion_sort(&mut self, from: usize, mask: u64, reach: usize) -> Option<usize> {
        by_lane!(self.value, N => insertion_sort::<N>(self.typed(), from, mask, reach))
    }
}

#[inline(never)]
fn insertion_sort<const N: usize>(
    items: &mut [Item<N>],
    mut last: usize,
    mask: u64,
    reach: usize,
) -> Option<usize> {
    let falls = |pair: &[Item<N>]| pair[0].key() & mask > pair[1].key();
    loop {
        // Most items are in order already.
        while let Some(five) = items.get(last..).and_then(<[_]>::first_chunk::<5>)
            && !five.windows(2).any(falls)
        {
            last += 4;
        }
        last += 1 + items.get(last..)?.windows(2).position(falls)?;
        let item = items[last];
        let mut hole = last;
        if last >= reach && items[last - reach].key() & mask > item.key() {
            return Some(last);
        }
        while hole > 0 && items[hole - 1].key() & mask > item.key() {
            items[hole] = items[hole - 1];
            hole -= 1;
        }
        items[hole] = item;
    }
}

/// A working array of items.
pub(super) struct ItemVec {
    bytes: Vec<Byte>,
    value: Element,
}

impl ItemVec {
    pub(super) fn new(value: Element) -> Self {
        Self { bytes: Vec::new(), value }
    }

    /// The first `len` items. They are lost if it has to grow.
    pub(super) fn at_least(&mut self, len: usize) -> Fallible<ItemsMut<'_>> {
        let bytes = len.saturating_mul(8 + self.value.size());
        if self.bytes.capacity() < bytes {
            // Later buckets may be larger. Room for them costs nothing until it is cleared.
            self.bytes = Vec::new();
            self.bytes = memory::with_capacity(bytes.saturating_add(bytes / 2))?;
        }
        self.bytes.resize(bytes.max(self.bytes.len()), Byte::new(0));
        Ok(ItemsMut { bytes: &mut self.bytes[..bytes], len, value: self.value })
    }
}
