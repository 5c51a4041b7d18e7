//! Why a tensor could not be built or rearranged.

mod constructors;
mod message;

use std::convert::Infallible;
use std::io::ErrorKind;

use quesadilla_formats::Defect;
use quesadilla_formats::runtime::Refused;

pub use self::constructors::*;

/// Why a tensor could not be built, rearranged or combined with another.
///
/// Axes are the caller's own, and positions count from 0.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's text names its fields")]
pub enum Error {
    /// Arrays break a rule of their format, or are more than it or the memory can hold.
    Layout(Defect),
    /// A shape has `rank` axes, more than `MAX_RANK`.
    #[non_exhaustive]
    RankTooHigh { rank: usize },
    /// The `len` of `axis` is beyond the `index` type.
    #[non_exhaustive]
    AxisTooLong { axis: usize, len: usize, index: &'static str },
    /// The number of `entries` is beyond the `index` type.
    #[non_exhaustive]
    TooManyEntries { entries: usize, index: &'static str },
    /// There is no `axis` in a tensor of this `rank`.
    #[non_exhaustive]
    NoSuchAxis { axis: usize, rank: usize },
    /// A list of axes names `axis` again at `position`.
    #[non_exhaustive]
    RepeatedAxis { axis: usize, position: usize },
    /// An order lists `found` axes for a tensor of this `rank`.
    #[non_exhaustive]
    OrderLength { found: usize, rank: usize },
    /// A `format` that has the rank `expected`, such as a matrix, was asked to hold this `rank`.
    #[non_exhaustive]
    WrongRank { format: &'static str, expected: usize, rank: usize },
    /// A `format` that has only one storage order was asked for this other `order`.
    #[non_exhaustive]
    FixedOrder { format: &'static str, order: Vec<usize> },
    /// The entry at `position` has `found` coordinates in a tensor of this `rank`.
    #[non_exhaustive]
    EntryRank { position: usize, found: usize, rank: usize },
    /// The input or output `array` of a map has `found` values instead of `expected`.
    #[non_exhaustive]
    ValueCount { array: &'static str, expected: usize, found: usize },
    /// The lengths of these `axes` multiply to more than the `index` type holds.
    #[non_exhaustive]
    ProductTooLarge { axes: Vec<usize>, index: &'static str },
    /// A tensor of the shape `from` has another number of places than the shape `to`.
    #[non_exhaustive]
    Reshape { from: Vec<usize>, to: Vec<usize> },
    /// A tensor of the shape `found` was to be folded into one whose unfolding is `expected`.
    #[non_exhaustive]
    Fold { found: Vec<usize>, expected: [usize; 2] },
    /// The input's entries at the positions `first` and `second` both have these `coords`, and
    /// the `Duplicates` policy refused to merge them.
    #[non_exhaustive]
    Duplicate { coords: Vec<usize>, first: usize, second: usize },
    /// An entrywise operation was given tensors of the different shapes `left` and `right`.
    #[non_exhaustive]
    ShapeMismatch { left: Vec<usize>, right: Vec<usize> },
    /// The character `found` at `position` has no place in an `einsum` expression.
    #[non_exhaustive]
    EinsumSyntax { position: usize, found: char },
    /// An `einsum` expression has indices for `found` operands instead of two.
    #[non_exhaustive]
    EinsumOperands { found: usize },
    /// The `indices` of an `operand`, 0 or 1, are not as many as its `rank`.
    #[non_exhaustive]
    EinsumRank { operand: usize, indices: String, rank: usize },
    /// An `einsum` expression gives its result an `index` that neither operand has.
    #[non_exhaustive]
    UnknownIndex { index: char },
    /// An `einsum` expression gives its result an `index` twice.
    #[non_exhaustive]
    RepeatedIndex { index: char },
    /// An `index` stands for axes of the different lengths `first` and `second`.
    #[non_exhaustive]
    IndexLength { index: char, first: usize, second: usize },
    /// The `index` at `position` in a selection is not below the `len` of its `axis`.
    #[non_exhaustive]
    NoSuchIndex { axis: usize, position: usize, index: usize, len: usize },
    /// A matrix of this `shape` was said to be symmetric.
    #[non_exhaustive]
    NotSquare { shape: [usize; 2] },
    /// The entry at `position`, whose row and column are `coords`, is outside the `triangle` that
    /// was said to be stored.
    #[non_exhaustive]
    OutsideTriangle { position: usize, coords: [usize; 2], triangle: &'static str },
    /// A map whose mirror images have values of their own was applied without their function.
    #[non_exhaustive]
    MirrorNeeded,
    /// A `block` of so many rows and columns does not divide the `len` of `axis`, or has a side of 0.
    #[non_exhaustive]
    BlockSize { block: [usize; 2], axis: usize, len: usize },
    /// A matrix with a `block` of this size was to be assembled for so many `unknowns` at a node.
    #[non_exhaustive]
    BlockMismatch { block: [usize; 2], unknowns: usize },
    /// A stack has no parts.
    #[non_exhaustive]
    NoParts,
    /// A `row` of blocks has `found` of them, where the first has `expected`.
    #[non_exhaustive]
    RaggedBlocks { row: usize, found: usize, expected: usize },
    /// A `part` of a stack, named by its number or by its row and column, has this `rank` instead
    /// of `expected`.
    #[non_exhaustive]
    PartRank { part: Vec<usize>, rank: usize, expected: usize },
    /// A `part` of a stack has the length `len` on `axis`, where an earlier one calls for `expected`.
    #[non_exhaustive]
    PartLength { part: Vec<usize>, axis: usize, len: usize, expected: usize },
    /// A stack that has `parts` in a line, or in rows and columns, has no such `part`.
    #[non_exhaustive]
    NoSuchPart { part: Vec<usize>, parts: Vec<usize> },
    /// A caller's `array` has `found` elements instead of `expected`.
    #[non_exhaustive]
    SliceLength { array: &'static str, expected: usize, found: usize },
    /// The caller's slice for this `array` of a result has `found` elements, fewer than are `needed`.
    #[non_exhaustive]
    SliceTooShort { array: &'static str, needed: usize, found: usize },
    /// The one-based `array` of `axis` has this `value` at `position`: it is below 1, or it starts a
    /// `pos` array and is above.
    #[non_exhaustive]
    NotOneBased { array: &'static str, axis: usize, position: usize, value: i128 },
    /// Another crate's matrix has a gap after its `lane`, and so cannot be viewed.
    #[non_exhaustive]
    Gap { lane: usize },
    /// A mesh's connectivity has `len` nodes, which are no whole number of elements with so many
    /// `per_element`.
    #[non_exhaustive]
    ElementSize { len: usize, per_element: usize },
    /// An `element` names this `node`, at `position` in the connectivity of a mesh of so many `nodes`.
    #[non_exhaustive]
    NoSuchNode { element: usize, position: usize, node: i128, nodes: usize },
    /// A matrix has the shape `found`, where a mesh has the `expected` number of unknowns.
    #[non_exhaustive]
    MeshShape { found: [usize; 2], expected: usize },
    /// A value is to be added in this `row` and `column`, where the matrix has no entry.
    #[non_exhaustive]
    OutsidePattern { row: usize, column: usize },
    /// The range `start..end` runs backwards, or beyond the `len` of its `axis`.
    #[non_exhaustive]
    NoSuchRange { axis: usize, start: u128, end: u128, len: usize },
    /// A map was asked of a conversion that is mirrored by a function in two of its stages.
    #[non_exhaustive]
    MirroredTwice,
    /// The source's entry at `position` has no destination, as the result lacks it.
    #[non_exhaustive]
    DroppedEntry { position: usize },
    /// The source's entry at `position` has no one destination, as the result has it at the positions
    /// `first` and `second`.
    #[non_exhaustive]
    RepeatedEntry { position: usize, first: usize, second: usize },
    /// The corner of a `part` has `found` coordinates in a tensor of this `rank`.
    #[non_exhaustive]
    CornerRank { part: usize, found: usize, rank: usize },
    /// A `part` has this `end` on an `axis` of the whole, which has only the length `len`.
    #[non_exhaustive]
    PartOutside { part: usize, axis: usize, end: u128, len: usize },
}

impl std::error::Error for Error {}

impl From<Defect> for Error {
    fn from(defect: Defect) -> Self {
        Self::Layout(defect)
    }
}

impl From<Refused> for Error {
    fn from(refused: Refused) -> Self {
        Self::Layout(refused.into())
    }
}

/// Lets `?` pass it on from a function that returns an `io::Result`. The kind is `OutOfMemory` for a
/// refused allocation, and otherwise `InvalidData`.
impl From<Error> for std::io::Error {
    #[inline]
    fn from(error: Error) -> Self {
        let refused = matches!(error, Error::Layout(Defect::Allocation { .. }));
        Self::new(if refused { ErrorKind::OutOfMemory } else { ErrorKind::InvalidData }, error)
    }
}

/// Lets `?` follow a `try_from` that turns out to be infallible.
impl From<Infallible> for Error {
    fn from(never: Infallible) -> Self {
        match never {}
    }
}
