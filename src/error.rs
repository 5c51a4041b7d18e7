//! Why a tensor could not be built or rearranged.

use std::convert::Infallible;
use std::fmt;

use quesadilla_formats::{Defect, MAX_RANK};

/// Why a tensor could not be built or rearranged.
///
/// Axes are the caller's own, and positions count from 0.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's text names its fields")]
pub enum Error {
    /// Index arrays break a rule of their format, or are more than it can hold.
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
    /// A matrix `format` was asked to hold a tensor of another `rank` than 2.
    #[non_exhaustive]
    NotAMatrix { format: &'static str, rank: usize },
    /// A `format` that has only one storage order was asked for this other `order`.
    #[non_exhaustive]
    FixedOrder { format: &'static str, order: Vec<usize> },
    /// The entry at `position` has `found` coordinates in a tensor of this `rank`.
    #[non_exhaustive]
    EntryRank { position: usize, found: usize, rank: usize },
    /// An array has `found` values instead of `expected`.
    #[non_exhaustive]
    ValueCount { expected: usize, found: usize },
    /// The input's entries at the positions `first` and `second` both have these `coords`, and
    /// the [`Duplicates`](crate::Duplicates) policy refused to merge them.
    #[non_exhaustive]
    Duplicate { coords: Vec<usize>, first: usize, second: usize },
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
            Self::NotAMatrix { format, rank } => {
                write!(f, "a {format} has rank 2, but this tensor has rank {rank}")
            }
            Self::FixedOrder { format, order } => {
                write!(f, "a {format} cannot be stored in the order {order:?}")
            }
            Self::EntryRank { position, found, rank } => write!(
                f,
                "the entry at position {position} has {found} coordinates, but the rank is {rank}"
            ),
            Self::ValueCount { expected, found } => {
                write!(f, "expected {expected} values, but found {found}")
            }
            Self::Duplicate { coords, first, second } => write!(
                f,
                "duplicate entries at positions {first} and {second}: both have the coordinates {coords:?}"
            ),
        }
    }
}

impl std::error::Error for Error {}

impl From<Defect> for Error {
    fn from(defect: Defect) -> Self {
        Self::Layout(defect)
    }
}

/// Lets `?` follow a `try_from` that turns out to be infallible.
impl From<Infallible> for Error {
    fn from(never: Infallible) -> Self {
        match never {}
    }
}
