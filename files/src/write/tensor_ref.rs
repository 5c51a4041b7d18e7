//! A tensor in memory as the writers see it, so that they are compiled once.

use std::ops::Range;

use quesadilla_engine::plan::order;
use quesadilla_engine::{Target, rearrange};
use quesadilla_formats::layouts::{AnyTensor, LayoutKind, Pattern};
use quesadilla_formats::runtime::{ArrayRef, Isa, memory};
use quesadilla_formats::stream::{Columns, Reader};

use crate::error::refused;
use crate::tuning::WRITE_ENTRIES;
use crate::{Result, ValueType};

/// A borrowed tensor, whose values have a type that files can hold.
#[derive(Clone, Copy)]
pub struct TensorRef<'a> {
    /// The coordinates.
    pub pattern: &'a Pattern<'a>,
    /// They hold the [`element`](crate::values::element) of their type.
    pub values: ArrayRef<'a>,
    /// The type of the values.
    pub ty: ValueType,
}

/// The row and the column of an entry, and the words of its value.
pub struct MatrixEntry {
    pub(crate) coords: [usize; 2],
    pub(crate) value: [u64; 2],
}

/// So many `entries`, in ranges that are few enough to stay in cache.
pub(crate) fn portions(entries: usize) -> impl DoubleEndedIterator<Item = Range<usize>> {
    let starts = (0..entries).step_by(WRITE_ENTRIES);
    starts.map(move |start| start..entries.min(start.saturating_add(WRITE_ENTRIES)))
}

impl<'a> TensorRef<'a> {
    /// A `tensor` whose values are integers that hold the bits of the type `ty`.
    pub fn of(tensor: &'a AnyTensor<'_>, ty: ValueType) -> Self {
        Self { pattern: &tensor.pattern, values: tensor.values.as_ref(), ty }
    }

    /// The length of each axis.
    pub fn shape(self) -> &'a [usize] {
        self.pattern.axes().shape()
    }

    pub(crate) fn order(self) -> &'a [usize] {
        self.pattern.axes().order()
    }

    /// The number of entries.
    pub fn nnz(self) -> usize {
        self.values.len()
    }

    /// Lends `work` the coordinates on each of some `axes`, of the entries in a `range` that is not empty.
    pub(crate) fn with_coords<R>(
        self,
        range: Range<usize>,
        axes: &[usize],
        work: impl FnOnce(&[ArrayRef<'_>]) -> Result<R>,
    ) -> Result<R> {
        let levels = Vec::from_iter(axes.iter().map(|&axis| order::level_of(self.order(), axis)));
        let mut reader = Reader::new(self.pattern, Isa::widest());
        let block = reader.read(range, Columns::of(&levels))?;
        work(&Vec::from_iter(levels.iter().map(|&level| block.column(level))))
    }

    /// The entries of a matrix in a `range` that is not empty.
    pub(crate) fn matrix_entries(self, range: Range<usize>) -> Result<Vec<MatrixEntry>> {
        let values = self.values.slice(range.clone());
        let mut entries = memory::with_capacity(range.len())?;
        self.with_coords(range, &[0, 1], |coords| {
            entries.extend((0..values.len()).map(|at| MatrixEntry {
                coords: [coords[0].index(at), coords[1].index(at)],
                value: self.ty.get(values, at),
            }));
            Ok(entries)
        })
    }

    /// A copy in the storage `order`, in the smallest layout.
    pub(crate) fn reordered(self, order: &[usize]) -> Result<AnyTensor<'static>> {
        let kind = compact_layout(self.shape(), order, self.nnz());
        rearrange(self.pattern, self.values, Target::stored_in(kind, order)).map_err(refused)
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
