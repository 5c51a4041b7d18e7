//! Some entries in memory, and their sorting by the engine.

use std::cmp::Ordering;
use std::ops::Range;

use quesadilla_engine::plan::order;
use quesadilla_engine::tuning::Tuning;
use quesadilla_engine::{Sorted, Stream, Target};
use quesadilla_formats::IndexType;
use quesadilla_formats::layouts::{AnyTensor, Ascent, Axes, LayoutKind, Outline, Pattern};
use quesadilla_formats::runtime::{Array, ArrayRef, Element, Stock, Unfilled};

use crate::Result;
use crate::bytes::task::Task;
use crate::error::refused;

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
        if self.index.size() == 4 { IndexType::of::<u32>() } else { IndexType::of::<u64>() }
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

/// Owned entries: an array for each level, and then the values.
pub(super) struct Batch {
    pub record: Record,
    pub arrays: Vec<Array<'static>>,
}

impl Batch {
    pub(super) fn new(record: Record) -> Self {
        Self { record, arrays: record.elements().map(Array::empty).collect() }
    }

    pub(super) fn len(&self) -> usize {
        self.arrays[0].len()
    }

    pub(super) fn columns(&self) -> Vec<ArrayRef<'_>> {
        self.arrays.iter().map(Array::as_ref).collect()
    }

    /// How the entry `at` some position compares with a `key`.
    pub(super) fn compare(&self, at: usize, key: &[usize]) -> Ordering {
        let coords = self.arrays[..key.len()].iter().map(|column| column.as_ref().index(at));
        coords.cmp(key.iter().copied())
    }

    /// Makes room as [`Array::reserve`] does.
    pub(super) fn reserve(&mut self, needed: usize, expected: usize) -> Result<()> {
        Ok(self.arrays.iter_mut().try_for_each(|array| array.reserve(needed, expected))?)
    }

    /// Appends entries, for which there is room. Their coordinates fit, but may have any width.
    pub(super) fn append(&mut self, columns: &Columns<'_>) {
        self.arrays.iter_mut().zip(columns).for_each(|(array, &column)| array.append(column));
    }

    /// Its first `len` entries, with all its room.
    pub(super) fn truncated(mut self, len: usize) -> Self {
        self.arrays.iter_mut().for_each(|array| array.truncate(len));
        self
    }

    /// The entries as a `Coo` with these `axes`, which may leave out the lowest levels.
    pub(super) fn pattern(&self, axes: Axes) -> Pattern<'_> {
        let columns = self.columns().into_iter().take(axes.rank()).map(Array::from).collect();
        Pattern::new(self.outline(axes), columns).expect("a Coo holds any shape")
    }

    /// The same, in the natural order and without bounds.
    pub(super) fn into_tensor(mut self) -> Result<AnyTensor<'static>> {
        let outline = self.outline(self.any_axes()?);
        let values = self.arrays.pop();
        let pattern = Pattern::new(outline, self.arrays).expect("a Coo holds any shape");
        Ok(AnyTensor { pattern, values: values.expect("there is an array of values") })
    }

    pub(super) fn of_tensor(AnyTensor { pattern, values }: AnyTensor<'static>) -> Self {
        let (Outline { index, .. }, mut arrays) = pattern.into_parts();
        let record = Record { rank: arrays.len(), index: index.element, value: values.element() };
        arrays.push(values);
        Self { record, arrays }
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
                for array in &self.arrays {
                    stock.put_unfilled(Unfilled::new(array.element(), array.capacity())?);
                }
            }
        }
        let mut pattern = self.pattern(self.any_axes()?);
        // This also narrows the extents, which decide the route and the width of the keys.
        let sorted = match pattern.check_entries(tuning.exec(self.len())) {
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
        Outline {
            kind: LayoutKind::Coo,
            index: self.record.index_type(),
            axes,
            entries: self.len(),
        }
    }
}
