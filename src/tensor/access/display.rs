//! Tensors as text.

use std::fmt;

use quesadilla_formats::Index;
use quesadilla_formats::layouts::Layout;

use super::iter::Coords;
use crate::tensor::types::Tensor;
use crate::tensor::view::View;

/// The entries shown at each end of a long tensor.
const EDGE: usize = 10;

impl<T, I: Index> View<'_, T, I> {
    /// The first entries, how many are left out after them, and the last entries.
    fn abridged(
        &self,
        whole: bool,
    ) -> (impl Iterator<Item = (Coords, &T)>, usize, impl Iterator<Item = (Coords, &T)>) {
        let hidden = if whole { 0 } else { self.nnz().saturating_sub(2 * EDGE) };
        (self.iter().take(EDGE), hidden, self.iter().skip(EDGE + hidden))
    }
}

/// A heading, then an entry on each line. A long tensor shows only its ends, unless the format is
/// `{:#}`. Other options, such as a precision, apply to the values.
impl<L: Layout, T: fmt::Display> fmt::Display for Tensor<L, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.view(), f)
    }
}

/// As the tensor of its format.
impl<T: fmt::Display, I: Index> fmt::Display for View<'_, T, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = self.pattern.outline().kind;
        let entries = if self.nnz() == 1 { "entry" } else { "entries" };
        write!(f, "{} of shape {:?}, {} {entries}", kind.name(), self.shape(), self.nnz())?;
        if !kind.is_compressed() && !self.order().is_sorted() {
            write!(f, ", stored in the order {:?}", self.order())?;
        }
        let line = |f: &mut fmt::Formatter<'_>, (coords, value): (Coords, &T)| {
            write!(f, "\n  {coords:?} ").and_then(|()| value.fmt(f))
        };
        let (mut first, hidden, mut last) = self.abridged(f.alternate());
        first.try_for_each(|entry| line(f, entry))?;
        if hidden > 0 {
            write!(f, "\n  ... {hidden} more")?;
        }
        last.try_for_each(|entry| line(f, entry))
    }
}

/// The format, shape, order and entries. A long tensor shows only its ends, unless the format is
/// `{:#?}`.
impl<L: Layout, T: fmt::Debug> fmt::Debug for Tensor<L, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.view(), f)
    }
}

/// As the tensor of its format.
impl<T: fmt::Debug, I: Index> fmt::Debug for View<'_, T, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(self.pattern.outline().kind.name())
            .field("index", &format_args!("{}", I::INDEX_TYPE.name))
            .field("shape", &format_args!("{:?}", self.shape()))
            .field("order", &format_args!("{:?}", self.order()))
            .field("entries", &EntryMap(self))
            .finish()
    }
}

struct EntryMap<'a, T, I>(&'a View<'a, T, I>);

impl<T: fmt::Debug, I: Index> fmt::Debug for EntryMap<'_, T, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (first, hidden, last) = self.0.abridged(f.alternate());
        let mut map = f.debug_map();
        map.entries(first);
        if hidden > 0 {
            map.entry(&format_args!("..."), &format_args!("{hidden} more"));
        }
        map.entries(last).finish()
    }
}
