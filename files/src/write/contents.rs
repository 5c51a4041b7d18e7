//! What a file is to hold.

use crate::{NpzLayout, Report, Result, Source, Streamed, TensorRef, ValueType};

/// The entries that a file is to hold, and what is known of their past.
pub struct Contents<'a> {
    pub(crate) source: Source<'a>,
    /// The storage order to write, unless an option or the format asks for another.
    pub(crate) order: Vec<usize>,
    /// The layout for an .npz, unless an option or the format asks for another.
    pub(crate) layout: NpzLayout,
    pub(crate) origin: Option<Origin<'a>>,
    /// The most threads that its budget has room for, if it has one.
    pub(crate) threads: Option<usize>,
}

/// The file that a tensor was read from.
#[derive(Clone, Copy)]
pub struct Origin<'a> {
    /// How it was read.
    pub report: &'a Report,
    /// Its axis for each axis of the tensor.
    pub axes: &'a [usize],
}

impl<'a> Contents<'a> {
    /// A `tensor` in memory. It keeps its storage order, and in an .npz its layout.
    pub fn of(tensor: TensorRef<'a>) -> Self {
        let layout = NpzLayout::of(tensor.pattern.outline().kind);
        let order = tensor.order().to_vec();
        Self { source: Source::Whole(tensor), order, layout, origin: None, threads: None }
    }

    /// A `stream` of the entries of a file.
    pub fn streamed(stream: &'a dyn Streamed, origin: Origin<'a>) -> Self {
        Self::from_file(Source::Streamed(stream, None), stream.summary().order.clone(), origin)
    }

    pub(crate) fn from_file(source: Source<'a>, order: Vec<usize>, origin: Origin<'a>) -> Self {
        Self { source, order, layout: NpzLayout::Coo, origin: Some(origin), threads: None }
    }

    /// The length of each axis.
    pub fn shape(&self) -> &'a [usize] {
        self.source.shape()
    }

    /// The type of the values.
    pub fn value_type(&self) -> ValueType {
        self.source.ty()
    }

    /// The number of entries. It may take a pass.
    pub fn nnz(&self) -> Result<usize> {
        self.source.nnz()
    }

    /// The number of nodes at each level of a CSF in the order that would be written, in a pass.
    pub fn nodes(&self) -> Result<Vec<usize>> {
        self.source.in_order(&self.order, |source| source.nodes())
    }

    /// The names that the columns had in their file.
    pub(crate) fn names(&self) -> Vec<String> {
        let Some(Origin { report, axes }) = self.origin else { return Vec::new() };
        let columns = axes.iter().copied().chain(axes.len()..report.names.len());
        columns.filter_map(|column| report.names.get(column).cloned()).collect()
    }
}
