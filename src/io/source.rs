//! Any tensor as the writers see it, so that they are compiled once.

use std::ops::Range;

use quesadilla_formats::{Isa, Reader};

use super::{Scalar, ValueType};
use crate::{Coo, Error, Explanation, Index, Layout, Tensor};

/// What can be written to a file: a tensor in any format whose values are [`Scalar`], or an
/// [`AnyCoo`](super::AnyCoo).
///
/// The trait is sealed.
pub trait Writable: Sealed {}

pub trait Sealed {
    /// The entries, and the type of the values that their words hold.
    #[doc(hidden)]
    fn source(&self) -> (&dyn Source, ValueType);
}

impl<L: Layout, T: Scalar> Writable for Tensor<L, T> {}

impl<L: Layout, T: Scalar> Sealed for Tensor<L, T> {
    fn source(&self) -> (&dyn Source, ValueType) {
        (self, T::TYPE)
    }
}

/// Consecutive entries.
#[derive(Default)]
pub struct Batch {
    /// The coordinates on each axis.
    pub(super) columns: Vec<Vec<u64>>,
    pub(super) words: Vec<u64>,
}

impl Batch {
    /// The entries in a batch, whose text stays in L2.
    pub(super) const LEN: usize = 1 << 14;

    /// The batches of so many `entries`.
    pub(super) fn ranges(entries: usize) -> impl DoubleEndedIterator<Item = Range<usize>> {
        (0..entries)
            .step_by(Self::LEN)
            .map(move |start| start..entries.min(start.saturating_add(Self::LEN)))
    }
}

/// A tensor without its types.
pub trait Source: Send + Sync {
    fn shape(&self) -> &[usize];

    fn order(&self) -> &[usize];

    fn nnz(&self) -> usize;

    /// Whether it is a `Csr` or a `Csc`.
    fn is_compressed(&self) -> bool;

    /// Replaces the column of `axis` in `batch` with that of the entries in `range`.
    fn fetch_axis(&self, range: Range<usize>, axis: usize, batch: &mut Batch);

    /// Replaces the words in `batch` with those of the entries in `range`.
    fn fetch_values(&self, range: Range<usize>, batch: &mut Batch);

    /// Replaces `batch` with the entries in `range`.
    fn fetch(&self, range: Range<usize>, batch: &mut Batch) {
        (0..self.shape().len()).for_each(|axis| self.fetch_axis(range.clone(), axis, batch));
        self.fetch_values(range, batch);
    }

    fn transposed(&self, order: &[usize]) -> Result<Box<dyn Source>, Error>;

    fn reordered(&self, order: &[usize]) -> Result<Box<dyn Source>, Error>;

    /// How `transposed` would go about it.
    fn explain(&self, order: &[usize]) -> Result<Explanation, Error>;
}

impl<L: Layout, T: Scalar> Source for Tensor<L, T> {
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

    fn fetch_axis(&self, range: Range<usize>, axis: usize, batch: &mut Batch) {
        let level = crate::plan::order::level_of(self.order(), axis);
        let unpacker = self.unpacker();
        let mut reader = Reader::new(&unpacker, Isa::widest());
        let coords = reader.read_levels(range, 1 << level).level(level);
        batch.columns.resize_with(self.rank(), Vec::new);
        batch.columns[axis].clear();
        batch.columns[axis].extend(coords.iter().map(|coord| coord.as_usize() as u64));
    }

    fn fetch_values(&self, range: Range<usize>, batch: &mut Batch) {
        let values = self.values()[range].iter();
        batch.words.clear();
        match T::TYPE.words() {
            0 => {}
            1 => batch.words.extend(values.map(|value| value.to_words()[0])),
            _ => batch.words.extend(values.flat_map(|value| value.to_words())),
        }
    }

    fn transposed(&self, order: &[usize]) -> Result<Box<dyn Source>, Error> {
        Ok(Box::new(self.convert().transposed(order).run::<Coo<T, L::Index>>()?))
    }

    fn reordered(&self, order: &[usize]) -> Result<Box<dyn Source>, Error> {
        Ok(Box::new(self.convert().reordered(order).run::<Coo<T, L::Index>>()?))
    }

    fn explain(&self, order: &[usize]) -> Result<Explanation, Error> {
        self.convert().transposed(order).explain::<Coo<T, L::Index>>()
    }
}

/// Lends `work` the entries of `source` in the storage `order`, sorting a copy if it has another.
pub(super) fn in_order<R>(
    source: &dyn Source,
    order: &[usize],
    work: impl FnOnce(&dyn Source) -> Result<R, super::Error>,
) -> Result<R, super::Error> {
    if source.order() == order {
        return work(source);
    }
    work(&*source.reordered(order).map_err(super::raw::refused)?)
}
