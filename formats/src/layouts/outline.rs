//! All that there is to a tensor but its arrays.

use std::ops::Range;

use super::markers::Layout;
use crate::IndexType;
use crate::runtime::Element;

/// A layout, as a run-time value. Each lists its arrays here, in the order that a pattern has them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LayoutKind {
    /// A column for each level.
    Coo,
    /// A `pos` array over level 0, and a column for each other level. Only the engine's own
    /// intermediate results have a rank other than 2.
    Csr,
    /// The same arrays, with axis 1 at level 0.
    Csc,
    /// The `pos` array of each level, and then the `crd` array of each.
    Csf,
    /// The keys, which have this element.
    Lco(Element),
}

impl LayoutKind {
    /// The format's name, for messages.
    pub fn name(self) -> &'static str {
        match self {
            Self::Coo => "Coo",
            Self::Csr => "Csr",
            Self::Csc => "Csc",
            Self::Csf => "Csf",
            Self::Lco(_) => "Lco",
        }
    }

    /// The only storage order, if the format has just one.
    #[inline]
    pub fn order(self) -> Option<&'static [usize]> {
        match self {
            Self::Csr => Some(&[0, 1]),
            Self::Csc => Some(&[1, 0]),
            _ => None,
        }
    }

    /// Whether it is `Csr` or `Csc`.
    #[inline]
    pub fn is_compressed(self) -> bool {
        matches!(self, Self::Csr | Self::Csc)
    }

    /// How many of the lowest levels it stores as columns. They are its last arrays.
    pub fn columns(self, rank: usize) -> usize {
        match self {
            Self::Coo => rank,
            Self::Csr | Self::Csc => rank - 1,
            Self::Csf => rank.min(1),
            Self::Lco(_) => 0,
        }
    }
}

/// A layout and an index type, as run-time values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Types {
    /// The layout.
    pub kind: LayoutKind,
    /// The type of its coordinates and positions.
    pub index: &'static IndexType,
}

impl Types {
    /// Those of `L`.
    #[inline]
    pub const fn of<L: Layout>() -> Self {
        Self { kind: L::LAYOUT_KIND, index: IndexType::of::<L::Index>() }
    }
}

/// A shape and a storage order, with the *extent* of each level: a range that holds all its
/// coordinates. Extents decide the widths of sort keys, and take no part in comparisons.
#[derive(Clone, Debug)]
pub struct Axes {
    /// The shape, the order, and the start and end of each extent, in one allocation.
    sizes: Vec<usize>,
}

impl Axes {
    /// The axes of `shape`, stored in `order`, which is a permutation of them. The extents are
    /// whole.
    pub fn new(shape: &[usize], order: &[usize]) -> Self {
        let mut sizes = Vec::with_capacity(4 * shape.len());
        sizes.extend_from_slice(shape);
        sizes.extend_from_slice(order);
        for &axis in order {
            sizes.extend_from_slice(&[0, shape[axis]]);
        }
        Self { sizes }
    }

    /// The axes of a stream whose level `l` is level `levels[l]` of these, and is called
    /// `order[l]`.
    pub fn rearranged(&self, levels: &[usize], order: &[usize]) -> Self {
        let mut axes = Self::new(&[0; crate::MAX_RANK][..levels.len()], order);
        for (level, &from) in levels.iter().enumerate() {
            axes.sizes[order[level]] = self.len(from);
            axes.set_extent(level, self.extent(from));
        }
        axes
    }

    /// [`Axes::rearranged`], for the two levels of a matrix exchanged.
    #[inline]
    pub fn exchanged(&self, [outer, inner]: [usize; 2]) -> Self {
        let lens = [self.len(1), self.len(0)];
        let old_top = self.extent(0);
        let old_bottom = self.extent(1);
        let sizes = [
            [lens[outer], lens[inner]],
            [outer, inner],
            [old_bottom.start, old_bottom.end],
            [old_top.start, old_top.end],
        ];
        Self { sizes: sizes.as_flattened().to_vec() }
    }

    /// The number of axes.
    #[inline]
    pub fn rank(&self) -> usize {
        self.sizes.len() / 4
    }

    /// The length of each axis.
    #[inline]
    pub fn shape(&self) -> &[usize] {
        &self.sizes[..self.rank()]
    }

    /// The axis at each level.
    #[inline]
    pub fn order(&self) -> &[usize] {
        &self.sizes[self.rank()..2 * self.rank()]
    }

    /// The length of `level`.
    #[inline]
    pub fn len(&self, level: usize) -> usize {
        self.shape()[self.order()[level]]
    }

    /// The length of each level.
    pub fn lens(&self) -> Vec<usize> {
        (0..self.rank()).map(|level| self.len(level)).collect()
    }

    /// A range that holds every coordinate of `level`.
    pub fn extent(&self, level: usize) -> Range<usize> {
        let at = 2 * (self.rank() + level);
        self.sizes[at]..self.sizes[at + 1]
    }

    /// Notes that every coordinate of `level` lies in `extent`.
    pub fn set_extent(&mut self, level: usize, extent: Range<usize>) {
        let at = 2 * (self.rank() + level);
        self.sizes[at] = extent.start;
        self.sizes[at + 1] = extent.end;
    }
}

impl PartialEq for Axes {
    fn eq(&self, other: &Self) -> bool {
        self.shape() == other.shape() && self.order() == other.order()
    }
}

impl Eq for Axes {}

/// What a pattern is, apart from its arrays. Each length and the entry count fit the index type.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outline {
    /// The layout.
    pub kind: LayoutKind,
    /// The type of its coordinates and positions.
    pub index: &'static IndexType,
    /// The shape and storage order.
    pub axes: Axes,
    /// The number of entries.
    pub entries: usize,
}

impl Outline {
    /// Its layout and index type.
    #[inline]
    pub fn types(&self) -> Types {
        Types { kind: self.kind, index: self.index }
    }
}
