//! For quesadilla-mpi: the validator, the plan and the engine, on arrays that have crossed a network.

use quesadilla_formats::layouts::{AnyTensor, Axes, Layout, LayoutKind, Outline, Pattern};
use quesadilla_formats::runtime::{Array, ArrayRef, Filler, Stock};
use quesadilla_formats::stream::Unpack;
use quesadilla_formats::{Index, IndexType};

#[cfg(feature = "io")]
pub use crate::io::{
    peers::{Assembled, Peers},
    shared::SharedCoo,
};
use crate::tensor::untyped::{self, Origins, RawEntries, Request, Sorted, Stream};
use crate::{Error, Permutation, Tensor, View, adapt, engine};

/// Entries that ascend strictly, and lie in the extents of their axes.
pub struct Ordered<'a>(Stream<'a>);

impl<'a> Ordered<'a> {
    /// Those of a valid `pattern`, with these `values`.
    pub fn pattern(pattern: &'a Pattern<'a>, values: ArrayRef<'a>) -> Self {
        Self(Stream::of(pattern, values))
    }

    /// Those of a `source`, which has the axes and the index type of this `outline`.
    pub fn stream(source: &'a dyn Unpack, outline: &'a Outline) -> Self {
        let (Outline { axes, index, .. }, sorted) = (outline, Sorted::Wholly);
        Self(Stream { source, values: None, axes, index, sorted, pattern: None })
    }
}

/// What to make of some entries, as [`Convert`](crate::Convert) is told it.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    /// The layout.
    pub kind: LayoutKind,
    /// The argument of `transposed`.
    pub axes: Option<&'a [usize]>,
    /// The argument of `reordered`.
    pub order: Option<&'a [usize]>,
}

impl<'a> Target<'a> {
    /// For a source with these `axes`: its level for each level of the result, and the result's axes.
    pub fn resolve(
        self,
        axes: &Axes,
        index: &'static IndexType,
    ) -> Result<(Vec<usize>, Axes), Error> {
        let outline = Outline { kind: LayoutKind::Coo, index, axes: axes.clone(), entries: 0 };
        let none = untyped::empty(outline)?;
        let stream = Stream::of(&none, ArrayRef::units(0));
        stream.target(self.kind, self.request()).map(|(levels, target)| (levels, target.axes))
    }

    /// Sorts the `entries` into it.
    pub fn collect(self, entries: Ordered<'_>) -> Result<AnyTensor<'static>, Error> {
        entries.0.collect(self.kind, self.request(), &mut Stock::default())
    }

    fn request(self) -> Request<'a> {
        Request { axes: self.axes, order: self.order, ..Request::default() }
    }
}

/// Checks that a tensor of this `shape` and so many `entries` can have this `index` type.
pub fn check_sizes(index: &IndexType, shape: &[usize], entries: usize) -> Result<(), Error> {
    untyped::check_sizes(index, shape, entries)
}

/// A caller's column for each axis, checked as `from_entries` does, in the layout's natural order.
pub fn checked_columns<'a>(
    types: (LayoutKind, &'static IndexType),
    shape: &[usize],
    coords: &[ArrayRef<'a>],
    entries: usize,
) -> Result<Pattern<'a>, Error> {
    let coords = coords.iter().map(|&column| column.into()).collect();
    Ok(RawEntries::new(types, shape, coords, entries)?.columns)
}

/// The coordinates of a `view`.
pub fn pattern<'v, 'a, T, I>(view: &'v View<'a, T, I>) -> &'v Pattern<'a> {
    &view.pattern
}

/// A valid `tensor` of the layout `L`, with its types.
///
/// # Safety
/// Each of its values is a valid `T`.
#[allow(unsafe_code)]
pub unsafe fn typed<L: Layout, T>(tensor: AnyTensor<'static>) -> Tensor<L, T> {
    // SAFETY: the caller's promise.
    Tensor::new(tensor.pattern, unsafe { tensor.values.into_values() })
}

/// The map that takes these `sources` from so many `inputs`.
pub fn permutation<I: Index>(sources: Array<'static>, inputs: usize) -> Permutation<I> {
    Permutation::new(Origins { sources, images: None }, inputs)
}

/// The position of sample `number`, out of so many `samples` among `len` entries.
pub fn sampled(number: usize, samples: usize, len: usize) -> usize {
    engine::sampled(number, samples, len)
}

/// Appends `elements`, with an `offset` added, with wrapping, if they are indices.
pub fn shifted(elements: ArrayRef<'_>, offset: usize, out: &mut Filler<'_>) {
    adapt::shifted(elements, offset, out);
}
