//! Any tensor as the writers see it, so that they are compiled once.

use std::ops::Range;

use quesadilla_formats::{Isa, Reader};

use super::error::{Result, refused};
use super::tuning::WRITE_ENTRIES;
use super::values::scalar::Scalar;
use super::values::types::ValueType;
use crate::{Coo, Explanation, Index, Layout, Tensor};

/// What can be written to a file: a tensor in any format whose values are [`Scalar`], or an
/// [`AnyCoo`](super::AnyCoo).
///
/// The trait is sealed.
pub trait Writable: Sealed {}

pub trait Sealed {
    /// The entries, and the type of the values that their words hold.
    #[doc(hidden)]
    fn source(&self) -> (&dyn Erased, ValueType);
}

impl<L: Layout, T: Scalar> Writable for Tensor<L, T> {}

impl<L: Layout, T: Scalar> Sealed for Tensor<L, T> {
    fn source(&self) -> (&dyn Erased, ValueType) {
        (self, T::TYPE)
    }
}

/// Consecutive entries.
#[derive(Default)]
pub struct Fetched {
    /// The coordinates on each axis.
    pub(crate) columns: Vec<Vec<u64>>,
    pub(crate) words: Vec<u64>,
}

impl Fetched {
    /// The batches of so many `entries`.
    pub(crate) fn ranges(entries: usize) -> impl DoubleEndedIterator<Item = Range<usize>> {
        (0..entries)
            .step_by(WRITE_ENTRIES)
            .map(move |start| start..entries.min(start.saturating_add(WRITE_ENTRIES)))
    }
}

/// A tensor without its types.
pub trait Erased: Send + Sync {
    fn shape(&self) -> &[usize];

    fn order(&self) -> &[usize];

    fn nnz(&self) -> usize;

    /// Whether it is a `Csr` or a `Csc`.
    fn is_compressed(&self) -> bool;

    /// Replaces the column of `axis` in `fetched` with that of the entries in `range`.
    fn fetch_axis(&self, range: Range<usize>, axis: usize, fetched: &mut Fetched);

    /// Replaces the words in `fetched` with those of the entries in `range`.
    fn fetch_values(&self, range: Range<usize>, fetched: &mut Fetched);

    /// Replaces `fetched` with the entries in `range`.
    fn fetch(&self, range: Range<usize>, fetched: &mut Fetched) {
        (0..self.shape().len()).for_each(|axis| self.fetch_axis(range.clone(), axis, fetched));
        self.fetch_values(range, fetched);
    }

    fn transposed(&self, order: &[usize]) -> Result<Box<dyn Erased>, crate::Error>;

    fn reordered(&self, order: &[usize]) -> Result<Box<dyn Erased>, crate::Error>;

    /// How `transposed` would go about it.
    fn explain(&self, order: &[usize]) -> Result<Explanation, crate::Error>;
}

impl<L: Layout, T: Scalar> Erased for Tensor<L, T> {
    fn shape(&self) -> &[usize] {
        self.shape()
    }

    fn order(&self) -> &[usize] {
        self.order()
    }

    fn nnz(&self) -> usize {
        self.nnz()
    }

    fn is_compressed(&self) -> bool {
        L::ORDER.is_some()
    }

    fn fetch_axis(&self, range: Range<usize>, axis: usize, fetched: &mut Fetched) {
        let level = crate::plan::order::level_of(self.order(), axis);
        let unpacker = self.unpacker();
        let mut reader = Reader::new(&unpacker, Isa::widest());
        let coords = reader.read_levels(range, 1 << level).level(level);
        fetched.columns.resize_with(self.rank(), Vec::new);
        fetched.columns[axis].clear();
        fetched.columns[axis].extend(coords.iter().map(|coord| coord.as_usize() as u64));
    }

    fn fetch_values(&self, range: Range<usize>, fetched: &mut Fetched) {
        let values = self.values()[range].iter();
        fetched.words.clear();
        match T::TYPE.words() {
            0 => {}
            1 => fetched.words.extend(values.map(|value| value.to_words()[0])),
            _ => fetched.words.extend(values.flat_map(|value| value.to_words())),
        }
    }

    fn transposed(&self, order: &[usize]) -> Result<Box<dyn Erased>, crate::Error> {
        Ok(Box::new(self.convert().transposed(order).run::<Coo<T, L::Index>>()?))
    }

    fn reordered(&self, order: &[usize]) -> Result<Box<dyn Erased>, crate::Error> {
        Ok(Box::new(self.convert().reordered(order).run::<Coo<T, L::Index>>()?))
    }

    fn explain(&self, order: &[usize]) -> Result<Explanation, crate::Error> {
        self.convert().transposed(order).explain::<Coo<T, L::Index>>()
    }
}

/// Lends `work` the entries of `source` in the storage `order`, sorting a copy if it has another.
pub(crate) fn in_order<R>(
    source: &dyn Erased,
    order: &[usize],
    work: impl FnOnce(&dyn Erased) -> Result<R>,
) -> Result<R> {
    if source.order() == order {
        return work(source);
    }
    work(&*source.reordered(order).map_err(refused)?)
}
