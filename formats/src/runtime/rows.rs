//! Arrays that have only a part of an allocation: the columns of a `Coo` as the rows of one, which
//! is how some callers hold them, and arrays in a caller's own memory.

use std::sync::Arc;

use super::array::{Array, ArrayMut, ArrayRef, RawArray};
use super::element::Element;
use super::memory::{Fallible, Refused};

impl Array<'static> {
    /// So many `rows` without elements, each with room for `len`, end to end in one allocation.
    pub(super) fn rows(element: Element, rows: usize, len: usize) -> Fallible<Vec<Self>> {
        let all = rows.checked_mul(len).ok_or(Refused::new(len, rows * element.size()))?;
        let block = Arc::new(Self::allocate(element, all, false)?.raw);
        let row = |number: usize| {
            // SAFETY: the row lies within the block, which it keeps alive, and apart from the others.
            let mut row = Self::from(unsafe {
                let start = block.elements.start.add(number * len * element.size());
                ArrayRef::from_raw(start, 0, element)
            });
            (row.raw.capacity, row.raw.block) = (len, Some(Arc::clone(&block)));
            row
        };
        Ok((0..rows).map(row).collect())
    }

    /// An array without elements that has `slice` as its room, and never frees it.
    ///
    /// # Safety
    /// As for [`Stock::lending`](super::Stock::lending).
    pub(super) unsafe fn in_memory_of(slice: &mut ArrayMut<'_>) -> Self {
        let ArrayRef { start, len, element, .. } = slice.as_ref();
        // SAFETY: the slice is exclusive, and the caller promises that it outlasts the array.
        let mut array = Self::from(unsafe { ArrayRef::from_raw(start, 0, element) });
        if element.size() > 0 {
            array.raw.capacity = len;
            array.raw.block = Some(Arc::new(Self::default().raw));
        }
        array
    }

    /// The `arrays` end to end, if they are all the rows of one allocation, in order, and equally
    /// long. Nothing is copied unless they have shrunk. Otherwise it gives them back.
    pub fn joined(arrays: Vec<Self>) -> Result<Self, Vec<Self>> {
        let Some((block, len)) =
            arrays.first().and_then(|row| row.raw.block.clone().zip(Some(row.len())))
        else {
            return Err(arrays);
        };
        let is_row = |(number, row): (usize, &Self)| {
            let offset = number * row.raw.capacity * row.element().size();
            row.raw.block.as_ref().is_some_and(|own| Arc::ptr_eq(own, &block))
                && row.raw.elements.start.addr().get() == block.elements.start.addr().get() + offset
                && row.len() == len
        };
        if !arrays.iter().enumerate().all(is_row) || Arc::strong_count(&block) > arrays.len() + 1 {
            return Err(arrays);
        }
        let (all, bytes) = (arrays.len() * len, len * block.elements.element.size());
        for (number, row) in
            arrays.into_iter().enumerate().filter(|(_, row)| len < row.raw.capacity)
        {
            // SAFETY: it moves towards the start of the block, over rows that have moved already.
            unsafe {
                row.raw.elements.start.copy_to(block.elements.start.add(number * bytes), bytes)
            };
        }
        let mut raw: RawArray = Arc::into_inner(block).expect("no row is left");
        raw.elements.len = all;
        let mut joined = Self::default();
        joined.raw = raw;
        joined.shrink(all);
        Ok(joined)
    }
}

#[cfg(test)]
mod tests {
    use crate::runtime::{Array, Element, Stock};

    /// Three columns of four indices, which count from 0, 10 and 20.
    fn columns(mut stock: Stock) -> Vec<Array<'static>> {
        let mut column = |level: usize| {
            let mut column = stock.take_column(level, Element::integer::<u32>(), 4).unwrap();
            column.filler().count(10 * level..10 * level + 4);
            column.finish()
        };
        let (last, first, middle) = (column(2), column(0), column(1));
        vec![first, middle, last]
    }

    #[test]
    fn rows_are_joined_where_they_lie() {
        let mut rows = columns(Stock::of_rows(3));
        let start = rows[0].as_ref().bytes().as_ptr();
        let joined = Array::joined(rows).ok().unwrap();
        assert_eq!(joined.as_ref().bytes().as_ptr(), start);
        assert_eq!(joined.into_words::<u32>(), [0, 1, 2, 3, 10, 11, 12, 13, 20, 21, 22, 23]);

        rows = columns(Stock::of_rows(3));
        rows.iter_mut().for_each(|row| row.shrink(3));
        assert_eq!(
            Array::joined(rows).ok().unwrap().words::<u32>(),
            [0, 1, 2, 10, 11, 12, 20, 21, 22]
        );
    }

    #[test]
    fn other_arrays_are_given_back() {
        let spoilers: [fn(&mut Vec<Array<'static>>); 3] = [
            |rows| rows.swap(1, 2),
            |rows| rows[1].shrink(3),
            |rows| rows[2] = columns(Stock::of_rows(3)).remove(2),
        ];
        for spoil in spoilers {
            let mut rows = columns(Stock::of_rows(3));
            spoil(&mut rows);
            assert!(Array::joined(rows).is_err());
        }
        let mut rows = columns(Stock::of_rows(3));
        let _last = rows.pop();
        assert!(Array::joined(rows).is_err() && Array::joined(columns(Stock::default())).is_err());
    }
}
