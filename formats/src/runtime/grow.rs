//! An [`Array`] that grows at its end, as a `Vec` does.
//!
//! Only [`Array::reserve`] allocates, and it may be refused. The calls that append panic without room.

use super::array::{Array, ArrayRef};
use super::element::{Element, Integer};
use super::memory::Fallible;
use super::pages;
use crate::by_size;

#[allow(clippy::unnecessary_cast, reason = "the casts serve every size")]
impl Array<'static> {
    /// One without elements, which takes no memory.
    pub fn empty(element: Element) -> Self {
        Self::allocate(element, 0, false).expect("nothing is allocated")
    }

    /// One with room for so many elements, on huge pages if it is very large.
    pub fn with_capacity(element: Element, capacity: usize) -> Fallible<Self> {
        let array = Self::allocate(element, capacity, false)?;
        pages::advise_for_good(array.raw.elements.start.addr().get(), capacity * element.size());
        Ok(array)
    }

    /// How many elements it has room for in all.
    #[inline]
    pub fn capacity(&self) -> usize {
        if self.element().size() == 0 { usize::MAX } else { self.raw.capacity }
    }

    /// Makes room for `needed` elements in all, in amortised constant time for each. A new
    /// allocation is sized for the `expected` number, unless that is refused.
    pub fn reserve(&mut self, needed: usize, expected: usize) -> Fallible {
        if needed > self.capacity() {
            let least = needed.max(self.len() + self.len() / 4);
            let mut grown = Self::with_capacity(self.element(), expected.max(least))
                .or_else(|_| Self::with_capacity(self.element(), least))?;
            grown.append(self.as_ref());
            *self = grown;
        }
        Ok(())
    }

    /// Changes integers to the width of `element`. They keep their low bits.
    pub fn set_element(&mut self, element: Element) -> Fallible {
        if element != self.element() {
            let mut changed = Self::with_capacity(element, self.len())?;
            changed.append(self.as_ref());
            *self = changed;
        }
        Ok(())
    }

    /// Keeps the first `len` elements, and all the room.
    #[inline]
    pub fn truncate(&mut self, len: usize) {
        self.raw.elements.len = self.len().min(len);
    }

    /// Appends integers. Panics unless they have the array's width.
    #[inline(always)]
    pub fn extend<W: Integer>(&mut self, words: impl ExactSizeIterator<Item = W>) {
        assert!(self.element() == Element::integer::<W>());
        let count = words.len();
        let end = self.room_for(count).cast::<W>();
        let mut written = 0;
        for (at, word) in (0..count).zip(words) {
            // SAFETY: there is room for `count` of them.
            unsafe { end.add(at).write(word) };
            written += 1;
        }
        self.raw.elements.len += written;
    }

    /// Appends the low bits of a `number`.
    #[inline]
    pub fn push(&mut self, number: u64) {
        by_size!(self.element().size(), N => self.extend(std::iter::once(number as N)));
    }

    /// Appends the low bits of a `number`, until there are `len` elements.
    pub fn fill_to(&mut self, len: usize, number: u64) {
        let more = self.len()..len;
        by_size!(self.element().size(), N => self.extend(more.map(|_| number as N)));
    }

    /// Appends a copy of `source`. Unsigned integers may have another width, and keep their low bits.
    pub fn append(&mut self, source: ArrayRef<'_>) {
        if source.element() != self.element() {
            return by_size!(self.element().size(), To => by_size!(source.element().size(), From => {
                self.extend(source.words::<From>().iter().map(|&number| number as To))
            }));
        }
        let end = self.room_for(source.len());
        // SAFETY: the room is vacant, so apart from `source`, and it gets whole elements.
        unsafe { end.copy_from_nonoverlapping(source.start.as_ptr(), source.bytes().len()) };
        self.raw.elements.len += source.len();
    }

    /// Appends `count` integers that are 0, and lends their bytes, for a reader to fill.
    pub fn append_zeros(&mut self, count: usize) -> &mut [u8] {
        assert!(self.element().is_integer() || self.element() == Element::NONE);
        let end = self.room_for(count);
        // SAFETY: there is room, and zeros make an integer.
        unsafe { end.write_bytes(0, count * self.element().size()) };
        let before = self.len();
        self.raw.elements.len += count;
        let mut appended = self.as_mut();
        appended.split_off(before);
        appended.plain_bytes()
    }

    /// The end of the elements. Panics unless so many `more` fit after it.
    #[inline(always)]
    fn room_for(&mut self, more: usize) -> *mut u8 {
        assert!(more <= self.capacity().saturating_sub(self.len()), "room is made first");
        self.raw.elements.start.as_ptr().wrapping_add(self.len() * self.element().size())
    }
}

#[allow(clippy::unnecessary_cast, reason = "the casts serve every size")]
impl<'a> ArrayRef<'a> {
    /// The integers in `bytes`. Panics unless those are aligned for this `element`, and whole ones.
    pub fn of_bytes(bytes: &'a [u8], element: Element) -> Self {
        assert!(element.is_integer() && bytes.len().is_multiple_of(element.size()));
        assert!(bytes.as_ptr().addr().is_multiple_of(element.align()));
        let start = std::ptr::NonNull::from(bytes).cast();
        // SAFETY: they are aligned, and any initialised bytes make an integer.
        unsafe { Self::from_raw(start, bytes.len() / element.size(), element) }
    }

    /// The unsigned integer at `position`, from an array of up to 8 bytes to the element.
    #[inline]
    pub fn number(self, position: usize) -> u64 {
        by_size!(self.element().size(), N => self.words::<N>()[position] as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::{Array, ArrayRef, Element};

    #[test]
    fn it_keeps_its_elements_as_it_grows_and_widens() {
        let mut array = Array::empty(Element::integer::<u16>());
        for number in 0..100 {
            array.reserve(array.len() + 1, usize::MAX).unwrap();
            array.push(number + (1 << 16));
        }
        array.truncate(3);
        array.set_element(Element::integer::<u64>()).unwrap();
        array.reserve(8, 0).unwrap();
        array.append(ArrayRef::of(&[7_u32, 8]));
        array.fill_to(7, 1 << 40);
        assert_eq!(array.append_zeros(1), [0; 8]);
        assert_eq!(array.into_words::<u64>(), [0, 1, 2, 7, 8, 1 << 40, 1 << 40, 0]);
    }

    #[test]
    #[should_panic(expected = "room is made first")]
    fn it_never_writes_to_borrowed_elements() {
        let mut array = Array::from(ArrayRef::of(&[1_u32, 2]));
        array.truncate(0);
        array.push(3);
    }
}
