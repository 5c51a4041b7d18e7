//! Some entries in memory, and their sorting by the engine.

use std::cmp::Ordering;
use std::ops::Range;

use quesadilla_engine::plan::order;
use quesadilla_engine::tuning::Tuning;
use quesadilla_engine::{Sorted, Stream, Target};
use quesadilla_formats::layouts::{AnyTensor, Ascent, Axes, LayoutKind, Outline, Pattern};
use quesadilla_formats::runtime::{Array, ArrayRef, Element, Filler, Stock, Unfilled};
use quesadilla_formats::{Index, IndexType};

use crate::io::bytes::task::Task;
use crate::io::error::{Result, refused};

/// What an entry is made of. Its value is an integer, so that it can be written to a file.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Record {
    pub rank: usize,
    pub index: Element,
    pub value: Element,
}

impl Record {
    pub(super) fn bytes(self) -> usize {
        (self.rank * self.index.size() + self.value.size()).max(1)
    }

    /// Those of its columns: each level, and then the values.
    pub(super) fn elements(self) -> impl Iterator<Item = Element> {
        std::iter::repeat_n(self.index, self.rank).chain([self.value])
    }

    pub(super) fn index_type(self) -> &'static IndexType {
        if self.index.size() == 4 { u32::INDEX_TYPE } else { u64::INDEX_TYPE }
    }
}

/// How many threads a sort may take. One that outlives the caller's call must keep to its own: while
/// it waited for others, its thread could take up the caller's next call, which would wait for it.
#[derive(Clone, Copy)]
pub(super) enum Threads {
    All,
    One,
}

/// A sort in the background. It gives back the batch, and a sorted copy.
pub(super) type Sorting = Task<Result<(Batch, Batch)>>;

/// Borrowed entries: a column for each level, and then the values.
pub(super) type Columns<'a> = [ArrayRef<'a>];

/// The coordinates of the entry `at` some position.
pub(super) fn key(columns: &Columns<'_>, at: usize) -> Vec<usize> {
    columns[..columns.len() - 1].iter().map(|column| column.index(at)).collect()
}

pub(super) fn sliced<'a>(columns: &Columns<'a>, range: Range<usize>) -> Vec<ArrayRef<'a>> {
    columns.iter().map(|column| column.slice(range.clone())).collect()
}

/// Owned entries. The arrays may have room for more.
pub(super) struct Batch {
    pub record: Record,
    pub arrays: Vec<Array<'static>>,
    pub len: usize,
}

impl Batch {
    pub(super) fn new(record: Record) -> Self {
        let empty = |element| Array::zeroed(element, 0).expect("nothing is allocated");
        Self { record, arrays: record.elements().map(empty).collect(), len: 0 }
    }

    pub(super) fn capacity(&self) -> usize {
        self.arrays[0].len()
    }

    pub(super) fn columns(&self) -> Vec<ArrayRef<'_>> {
        self.arrays.iter().map(|array| array.as_ref().slice(0..self.len)).collect()
    }

    /// How the entry `at` some position compares with a `key`.
    pub(super) fn compare(&self, at: usize, key: &[usize]) -> Ordering {
        let coords = self.arrays[..key.len()].iter().map(|column| column.as_ref().index(at));
        coords.cmp(key.iter().copied())
    }

    /// Makes room for so many entries in all. It takes more than that, but not more than `most`.
    pub(super) fn reserve(&mut self, needed: usize, most: usize) -> Result<()> {
        if needed > self.capacity() {
            let capacity = self.capacity().saturating_mul(4).min(most).max(needed);
            for array in &mut self.arrays {
                let mut grown = match array.element() {
                    element if element.is_integer() => Unfilled::new(element, capacity)?.zeroed(),
                    element => Array::zeroed(element, capacity)?,
                };
                grown.as_mut().copy_from(0, array.as_ref().slice(0..self.len));
                *array = grown;
            }
        }
        Ok(())
    }

    /// Appends entries, for which there is room. Their coordinates fit, but may have any width.
    pub(super) fn append(&mut self, columns: &Columns<'_>) {
        let room = self.len..self.len + columns[0].len();
        for (array, &column) in self.arrays.iter_mut().zip(columns) {
            Filler::from(array.as_mut().slice(room.clone())).resize_from(column);
        }
        self.len = room.end;
    }

    /// The entries as a `Coo` with these `axes`, which may leave out the lowest levels.
    pub(super) fn pattern(&self, axes: Axes) -> Pattern<'_> {
        let columns = self.columns().into_iter().take(axes.rank()).map(Array::from).collect();
        Pattern::new(self.outline(axes), columns).expect("a Coo holds any shape")
    }

    /// The same, if the arrays have no room to spare, in the natural order and without bounds.
    pub(super) fn into_tensor(mut self) -> Result<AnyTensor<'static>> {
        let (outline, values) = (self.outline(self.any_axes()?), self.arrays.pop());
        let pattern = Pattern::new(outline, self.arrays).expect("a Coo holds any shape");
        Ok(AnyTensor { pattern, values: values.expect("there is an array of values") })
    }

    pub(super) fn of_tensor(AnyTensor { pattern, values }: AnyTensor<'static>) -> Self {
        let (Outline { index, entries, .. }, mut arrays) = pattern.into_parts();
        let record = Record { rank: arrays.len(), index: index.element, value: values.element() };
        arrays.push(values);
        Self { record, arrays, len: entries }
    }

    /// A sorted copy, given that a stable sort by some `levels` will do. It takes the arrays of a
    /// `spent` batch, or else new ones with the capacity of this one.
    pub(super) fn sorted(
        &self,
        levels: Range<usize>,
        spent: Option<Self>,
        threads: Threads,
    ) -> Result<Self> {
        let tuning = match threads {
            Threads::All => Tuning::get(),
            Threads::One => Tuning { grain: usize::MAX / 2, ..Tuning::get() },
        };
        let mut stock = Stock::default();
        match spent.filter(|spent| spent.record == self.record) {
            Some(spent) => spent.arrays.into_iter().for_each(|array| stock.put(array)),
            None => {
                for element in self.record.elements() {
                    stock.put_unfilled(Unfilled::new(element, self.capacity())?);
                }
            }
        }
        let mut pattern = self.pattern(self.any_axes()?);
        // This also narrows the extents, which decide the route and the width of the keys.
        let sorted = match pattern.check_entries(tuning.exec(self.len)) {
            Ok(Ascent::None) => Sorted::ButFor(levels.start, levels.end),
            Ok(_) => Sorted::Wholly,
            Err(defect) => return Err(refused(defect.into())),
        };
        let stream = Stream::of(&pattern, self.columns()[self.record.rank]).only(sorted);
        let tensor = stream.collect_with(Target::new(LayoutKind::Coo), &mut stock, &tuning);
        tensor.map(Self::of_tensor).map_err(refused)
    }

    fn any_axes(&self) -> Result<Axes> {
        let Record { rank, .. } = self.record;
        Ok(Axes::new(&vec![self.record.index_type().limit; rank], order::identity(rank)?))
    }

    fn outline(&self, axes: Axes) -> Outline {
        Outline { kind: LayoutKind::Coo, index: self.record.index_type(), axes, entries: self.len }
    }
}
