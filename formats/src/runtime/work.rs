//! Working arrays for values, which cannot be zeroed: zeros need not be a value of their type.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::array::{Array, ArrayRef};
use super::element::Element;
use super::fill::Filler;
use super::memory::Fallible;

/// An array of any element that is filled again and again, and read only as far as it was filled.
#[derive(Default)]
pub struct WorkArray {
    /// It has no elements, only their memory.
    room: Array<'static>,
    /// How many slots, from the first on, have been lent to fillers.
    lent: usize,
    /// How many of them those have filled.
    filled: AtomicUsize,
}

impl WorkArray {
    /// An empty one, with room for so many elements.
    pub fn with_capacity(element: Element, capacity: usize) -> Fallible<Self> {
        Ok(Self { room: Array::allocate(element, capacity, false)?, ..Self::default() })
    }

    /// What it holds.
    pub fn element(&self) -> Element {
        self.room.element()
    }

    /// Forgets what it holds, and makes room for `len` elements.
    pub fn clear(&mut self, element: Element, len: usize) -> Fallible {
        if self.element() != element || self.room.capacity() < len {
            let grown = if self.element() == element { self.room.capacity() / 2 * 3 } else { 0 };
            // The old memory goes first.
            *self = Self::default();
            *self = Self::with_capacity(element, len.max(grown))?;
        }
        self.lent = 0;
        *self.filled.get_mut() = 0;
        Ok(())
    }

    /// Forgets what it holds, and gives the filler of `len` elements.
    pub fn refill(&mut self, element: Element, len: usize) -> Fallible<Filler<'_>> {
        self.clear(element, len)?;
        Ok(self.append(0..len))
    }

    /// The filler of these `slots`. Panics unless they are the next ones, and there is room for
    /// them.
    pub fn append(&mut self, slots: Range<usize>) -> Filler<'_> {
        assert!(slots.start == self.lent, "a working array is filled from left to right");
        assert!(slots.start <= slots.end && slots.end <= self.room.capacity());
        self.lent = slots.end;
        let ArrayRef { start, element, .. } = self.room.raw.elements;
        // SAFETY: the slots are in the allocation, and have not been lent since it was cleared.
        unsafe {
            let first = start.add(slots.start * element.size());
            Filler::reporting(first, slots.len(), element, &self.filled)
        }
    }

    /// The elements. Panics unless every slot that was lent has been filled.
    #[inline]
    pub fn as_ref(&self) -> ArrayRef<'_> {
        assert!(self.filled.load(Ordering::Relaxed) == self.lent, "every slot is filled");
        let ArrayRef { start, element, .. } = self.room.raw.elements;
        // SAFETY: no slot was lent twice, so the reports add up only if each has been filled.
        unsafe { ArrayRef::from_raw(start, self.lent, element) }
    }
}

#[cfg(test)]
mod tests {
    use super::{Array, ArrayRef, Element, WorkArray};

    const REFERENCE: Element = Element::opaque::<&u8>();

    #[test]
    fn it_holds_just_what_was_filled_since_it_was_cleared() {
        let mut array = WorkArray::default();
        let element = Element::integer::<u32>();
        array.refill(element, 5).unwrap().count(0..5);
        assert_eq!(array.as_ref().words::<u32>(), [0, 1, 2, 3, 4]);
        array.clear(element, 9).unwrap();
        array.append(0..1).repeat(7, 1);
        array.append(1..3).repeat(8, 2);
        assert_eq!(array.as_ref().words::<u32>(), [7, 8, 8]);
    }

    #[test]
    #[should_panic(expected = "every slot is filled")]
    fn a_slot_that_was_passed_over_is_never_read() {
        let mut array = WorkArray::with_capacity(REFERENCE, 2).unwrap();
        array.append(0..1);
        array.append(1..2).copy(ArrayRef::of_values(&[&7_u8]));
        array.as_ref();
    }

    #[test]
    #[should_panic(expected = "only integers are zeroed")]
    fn a_value_is_never_made_of_zeros() {
        _ = Array::zeroed(REFERENCE, 1);
    }
}
