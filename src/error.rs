//! Why a tensor could not be built or rearranged.

use std::convert::Infallible;
use std::fmt;
use std::io::ErrorKind;

use quesadilla_formats::runtime::Refused;
use quesadilla_formats::{Defect, MAX_RANK};

/// Why a tensor could not be built, rearranged or combined with another.
///
/// Axes are the caller's own, and positions count from 0.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's text names its fields")]
pub enum Error {
    /// Arrays break a rule of their format, or are more than it or the memory can hold.
    Layout(Defect),
    /// A shape has `rank` axes, more than [`MAX_RANK`].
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
    /// the [`Duplicates`](crate::Duplicates) policy refused to merge them.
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
    /// The one-based `array` of `axis` has this `value` at `position`: it is below 1, or it starts a
    /// `pos` array and is above.
    #[non_exhaustive]
    NotOneBased { array: &'static str, axis: usize, position: usize, value: i128 },
    /// Another crate's matrix has a gap after its `lane`, and so cannot be viewed.
    #[non_exhaustive]
    Gap { lane: usize },
}

impl Error {
    pub(crate) fn check_len(
        array: &'static str,
        expected: usize,
        found: usize,
    ) -> Result<(), Self> {
        if found == expected { Ok(()) } else { Err(Self::SliceLength { array, expected, found }) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Layout(defect) => defect.fmt(f),
            Self::RankTooHigh { rank } => write!(f, "rank {rank} is above the limit of {MAX_RANK}"),
            Self::AxisTooLong { axis, len, index } => {
                write!(f, "the length {len} of axis {axis} does not fit the index type {index}")
            }
            Self::TooManyEntries { entries, index } => {
                write!(f, "the count of {entries} entries does not fit the index type {index}")
            }
            Self::NoSuchAxis { axis, rank } => {
                write!(f, "there is no axis {axis} in a tensor of rank {rank}")
            }
            Self::RepeatedAxis { axis, position } => {
                write!(f, "axis {axis} is named twice, the second time at position {position}")
            }
            Self::OrderLength { found, rank } => {
                write!(f, "the order lists {found} axes, but the tensor has {rank}")
            }
            Self::FixedOrder { format, order } => {
                write!(f, "a {format} cannot be stored in the order {order:?}")
            }
            Self::EntryRank { position, found, rank } => write!(
                f,
                "the entry at position {position} has {found} coordinates, but the rank is {rank}"
            ),
            Self::ValueCount { array, expected, found } => {
                write!(f, "the {array} of this map must have {expected} values, but has {found}")
            }
            Self::ProductTooLarge { axes, index } => {
                write!(
                    f,
                    "the product of the lengths of axes {axes:?} does not fit the type {index}"
                )
            }
            Self::Reshape { from, to } => {
                write!(f, "cannot reshape {from:?} to {to:?}: the products of their lengths differ")
            }
            Self::Fold { found, expected } => write!(
                f,
                "cannot fold the shape {found:?}: the tensor asked for unfolds to {expected:?}"
            ),
            Self::WrongRank { format, expected, rank } => {
                write!(f, "a {format} has rank {expected}, but this tensor has rank {rank}")
            }
            Self::Duplicate { coords, first, second } => write!(
                f,
                "duplicate entries at positions {first} and {second}: both have the coordinates {coords:?}"
            ),
            Self::ShapeMismatch { left, right } => {
                write!(f, "the shapes {left:?} and {right:?} differ ")?;
                match left.iter().zip(right).position(|(a, b)| a != b) {
                    Some(axis) if left.len() == right.len() => write!(f, "on axis {axis}"),
                    _ => write!(f, "in rank"),
                }
            }
            Self::EinsumSyntax { position, found: '.' } => write!(
                f,
                "unexpected '.' at position {position}: an ellipsis is not supported, so give each axis a letter"
            ),
            Self::EinsumSyntax { position, found } => write!(
                f,
                "unexpected {found:?} at position {position}: an expression is like \"ij,jk->ik\""
            ),
            Self::EinsumOperands { found } => {
                write!(f, "expected the indices of 2 operands, but the expression has {found}")
            }
            Self::EinsumRank { operand, indices, rank } => {
                let operand = if *operand == 0 { "first" } else { "second" };
                write!(f, "the {operand} operand has rank {rank}, but the indices {indices:?}")
            }
            Self::UnknownIndex { index } => {
                write!(f, "index {index:?} of the result is in neither operand")
            }
            Self::RepeatedIndex { index } => write!(f, "index {index:?} is in the result twice"),
            Self::IndexLength { index, first, second } => {
                write!(f, "index {index:?} has length {first} on one axis and {second} on another")
            }
            Self::NoSuchIndex { axis, position, index, len } => write!(
                f,
                "index {index} at position {position} of the selection is out of bounds for axis {axis} of length {len}"
            ),
            Self::NotSquare { shape } => write!(
                f,
                "a symmetric matrix is square, but this one has the shape {:?}",
                &shape[..]
            ),
            Self::OutsideTriangle { position, coords: [row, column], triangle } => write!(
                f,
                "the entry at position {position}, in row {row} and column {column}, is outside the {triangle} triangle"
            ),
            Self::MirrorNeeded => {
                f.write_str("this map mirrors values by a function: give that to `apply_mirrored`")
            }
            Self::NoParts => f.write_str("a stack needs at least one part"),
            Self::RaggedBlocks { row, found, expected } => {
                write!(f, "row {row} has {found} blocks, but row 0 has {expected}")
            }
            Self::PartRank { part, rank, expected } => {
                write!(f, "part {part:?} has rank {rank}, but needs rank {expected}")
            }
            Self::PartLength { part, axis, len, expected } => write!(
                f,
                "part {part:?} has length {len} on axis {axis}, but the parts beside it have {expected}"
            ),
            Self::NoSuchPart { part, parts } => {
                write!(f, "there is no part {part:?} in a stack of {parts:?} parts")
            }
            Self::SliceLength { array, expected, found } => {
                write!(f, "the {array} must have {expected} elements, but there are {found}")
            }
            Self::NotOneBased { array, axis, position, value } => write!(
                f,
                "the {array} array of axis {axis} has {value} at position {position}, but counts from 1"
            ),
            Self::Gap { lane } => {
                write!(f, "lane {lane} is followed by a gap, which a view cannot have")
            }
        }
    }
}

impl std::error::Error for Error {}

impl From<Defect> for Error {
    fn from(defect: Defect) -> Self {
        Self::Layout(defect)
    }
}

#[doc(hidden)]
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

/// The value, or a panic with the error's message.
#[track_caller]
#[inline]
pub(crate) fn or_panic<A>(result: Result<A, impl Into<Error>>) -> A {
    #[cold]
    #[track_caller]
    fn fail(error: Error) -> ! {
        panic!("{error}")
    }
    match result {
        Ok(value) => value,
        Err(error) => fail(error.into()),
    }
}
