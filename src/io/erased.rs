//! Any tensor as the writers see it, so that they are compiled once.

use std::ops::Range;

use quesadilla_engine::{Target, rearrange};
use quesadilla_formats::layouts::{AnyTensor, LayoutKind, Pattern};
use quesadilla_formats::runtime::{Array, ArrayRef, Integer, Isa};
use quesadilla_formats::stream::{Columns, Reader};

use super::error::{Result, refused};
use super::memory;

use super::tuning::WRITE_ENTRIES;

use super::values::types::ValueType;

/// A borrowed tensor without its types. Any range of its entries can be fetched, from any thread.
#[derive(Clone, Copy)]
pub struct Erased<'a> {
    pub(crate) pattern: &'a Pattern<'a>,
    /// In the machine's byte order.
    pub(crate) values: &'a [u8],
    pub(crate) ty: ValueType,
}

/// Consecutive entries.
#[derive(Default)]
pub struct Fetched {
    /// The coordinates on each axis.
    pub columns: Vec<Vec<u64>>,
    pub words: Vec<u64>,
}

impl Fetched {
    /// So many `entries`, in ranges of a size to fetch.
    pub(crate) fn ranges(entries: usize) -> impl DoubleEndedIterator<Item = Range<usize>> {
        (0..entries)
            .step_by(WRITE_ENTRIES)
            .map(move |start| start..entries.min(start.saturating_add(WRITE_ENTRIES)))
    }
}

impl<'a> Erased<'a> {
    /// A `tensor` whose values are integers that hold the bits of the type `ty`.
    pub(crate) fn of(tensor: &'a AnyTensor<'_>, ty: ValueType) -> Self {
        Self { pattern: &tensor.pattern, values: tensor.values.as_ref().plain_bytes(), ty }
    }

    pub(crate) fn shape(self) -> &'a [usize] {
        self.pattern.axes().shape()
    }

    pub(crate) fn order(self) -> &'a [usize] {
        self.pattern.axes().order()
    }

    pub(crate) fn nnz(self) -> usize {
        self.pattern.outline().entries
    }

    /// The coordinates on `axis` of every entry, if they are stored that way.
    #[cfg(feature = "npz")]
    pub(crate) fn stored_axis(self, axis: usize) -> Option<ArrayRef<'a>> {
        let (arrays, rank) = (self.pattern.arrays(), self.shape().len());
        let from_end = rank - quesadilla_engine::plan::order::level_of(self.order(), axis);
        (from_end <= self.pattern.outline().kind.columns(rank))
            .then(|| arrays[arrays.len() - from_end].as_ref())
    }

    /// Lends `take` the coordinates on `axis` of the entries in `range`.
    pub(crate) fn with_axis(
        self,
        range: Range<usize>,
        axis: usize,
        take: &mut dyn FnMut(ArrayRef<'_>) -> Result<()>,
    ) -> Result<()> {
        if range.is_empty() {
            return take(ArrayRef::of::<u64>(&[]));
        }
        let (level, mut reader) = (
            quesadilla_engine::plan::order::level_of(self.order(), axis),
            Reader::new(self.pattern, Isa::widest()),
        );
        take(
            reader
                .read(range, Columns::one(level))
                .map_err(|error| refused(error.into()))?
                .column(level),
        )
    }

    /// Replaces the columns of `fetched` with those of the entries in `range`.
    pub(crate) fn fetch_coords(self, range: Range<usize>, fetched: &mut Fetched) -> Result<()> {
        fetched.columns.resize_with(self.shape().len(), Vec::new);
        fetched.columns.iter_mut().enumerate().try_for_each(|(axis, column)| {
            self.with_axis(range.clone(), axis, &mut |coords| {
                widened(coords.split_words(), coords.element().size(), column)
            })
        })
    }

    /// The bytes of the values in `range`.
    pub(crate) fn value_bytes(self, range: Range<usize>) -> &'a [u8] {
        &self.values[range.start * self.ty.size()..range.end * self.ty.size()]
    }

    /// Replaces the words of `fetched` with those of the entries in `range`.
    pub(crate) fn fetch_values(self, range: Range<usize>, fetched: &mut Fetched) -> Result<()> {
        widened(self.value_bytes(range), self.ty.part().size(), &mut fetched.words)
    }

    /// Replaces `fetched` with the entries in `range`.
    pub(crate) fn fetch(self, range: Range<usize>, fetched: &mut Fetched) -> Result<()> {
        self.fetch_coords(range.clone(), fetched).and_then(|()| self.fetch_values(range, fetched))
    }

    /// A copy in the storage `order`, in the smallest layout.
    pub(crate) fn reordered(self, order: &[usize]) -> Result<AnyTensor<'static>> {
        let (kind, values) = (
            compact_layout(self.shape(), order, self.nnz()),
            integers(self.values, self.ty, self.nnz())?,
        );
        rearrange(self.pattern, values.as_ref(), Target::stored_in(kind, order)).map_err(refused)
    }
}

/// The layout that takes the least memory for a tensor stored in this `order`.
pub(crate) fn compact_layout(shape: &[usize], order: &[usize], entries: usize) -> LayoutKind {
    match *order {
        [0, 1] if shape[0] < entries => LayoutKind::Csr,
        [1, 0] if shape[1] < entries => LayoutKind::Csc,
        _ => LayoutKind::Coo,
    }
}

/// The `len` values of the type `ty` in `bytes`, as integers of their size, which the engine can
/// move and we can read again. Only complex values may be too loosely aligned, and need a copy.
pub(crate) fn integers(bytes: &[u8], ty: ValueType, len: usize) -> Result<Array<'_>> {
    fn cast<W: Integer + bytemuck::Pod>(bytes: &[u8]) -> Result<Array<'_>> {
        if let Ok(words) = bytemuck::try_cast_slice::<u8, W>(bytes) {
            return Ok(ArrayRef::of(words).into());
        }
        let mut copy = memory::with_capacity::<W>(bytes.len() / size_of::<W>())?;
        copy.extend(bytes.chunks_exact(size_of::<W>()).map(bytemuck::pod_read_unaligned::<W>));
        Ok(copy.into())
    }
    match ty.size() {
        0 => Ok(ArrayRef::units(len).into()),
        1 => cast::<u8>(bytes),
        2 => cast::<u16>(bytes),
        4 => cast::<u32>(bytes),
        8 => cast::<u64>(bytes),
        _ => cast::<u128>(bytes),
    }
}

/// Replaces `words` with the integers of this `width` in `bytes`.
fn widened(bytes: &[u8], width: usize, words: &mut Vec<u64>) -> Result<()> {
    words.clear();
    memory::reserve(words, bytes.len() / width.max(1))?;
    match width {
        1 => words.extend(bytes.iter().map(|&byte| u64::from(byte))),
        2 => words
            .extend(bytes.as_chunks().0.iter().map(|&bytes| u64::from(u16::from_ne_bytes(bytes)))),
        4 => words
            .extend(bytes.as_chunks().0.iter().map(|&bytes| u64::from(u32::from_ne_bytes(bytes)))),
        _ => words.extend(bytes.as_chunks().0.iter().map(|&bytes| u64::from_ne_bytes(bytes))),
    }
    Ok(())
}
