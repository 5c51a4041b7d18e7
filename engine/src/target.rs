//! What to make of some entries.

use quesadilla_formats::layouts::{Axes, LayoutKind};

use crate::check::natural_order;
use crate::error::Error;
use crate::plan::{Strategy, order};

/// The layout and the order of a result. Its orders are checked when it is used.
#[derive(Clone, Copy, Debug)]
pub struct Target<'a> {
    /// The layout.
    pub kind: LayoutKind,
    /// The source's axis for each axis of the result, if it is a transposition.
    pub axes: Option<&'a [usize]>,
    /// The result's storage order. By default a transposition gets the natural one, and a mere
    /// conversion keeps that of the source if it can.
    pub order: Option<&'a [usize]>,
    /// How to sort.
    pub strategy: Strategy,
}

impl<'a> Target<'a> {
    /// The same tensor, in the layout `kind`.
    #[inline]
    pub fn new(kind: LayoutKind) -> Self {
        Self { kind, axes: None, order: None, strategy: Strategy::Auto }
    }

    /// The same tensor, in the layout `kind` and this storage `order`.
    #[inline]
    pub fn stored_in(kind: LayoutKind, order: &'a [usize]) -> Self {
        Self { order: Some(order), ..Self::new(kind) }
    }

    /// The tensor whose axis `k` is axis `axes[k]` of the source, in the layout `kind`.
    #[inline]
    pub fn transposed(kind: LayoutKind, axes: &'a [usize]) -> Self {
        Self { axes: Some(axes), ..Self::new(kind) }
    }

    /// For entries with the axes `source`: their level for each level of the result, and the
    /// result's axes.
    pub fn resolve(&self, source: &Axes) -> Result<(Vec<usize>, Axes), Error> {
        let rank = source.rank();
        for order in self.axes.into_iter().chain(self.order) {
            order::check(order, rank)?;
        }
        let natural = natural_order(self.kind, rank)?;
        let stored = match self.order {
            Some(other) if self.kind.is_compressed() && other != natural => {
                return Err(Error::FixedOrder { format: self.kind.name(), order: other.to_vec() });
            }
            Some(asked) => asked,
            None if self.kind.is_compressed() || self.axes.is_some() => natural,
            None => source.order(),
        };
        let source_axis = |axis: usize| self.axes.map_or(axis, |axes| axes[axis]);
        let source_level = |&axis: &usize| order::level_of(source.order(), source_axis(axis));
        let levels: Vec<_> = stored.iter().map(source_level).collect();
        let axes = source.rearranged(&levels, stored);
        Ok((levels, axes))
    }
}
