//! What can be wrong with index arrays.

use std::fmt;

use crate::runtime::Refused;

/// A broken rule of a format, or a size that it cannot hold.
///
/// Axes are the caller's own. Positions count from 0 in the array concerned. The `pos` array of a
/// `Csr` or `Csc` has the `pointers` of each `"row"` or `"column"`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's text names its fields")]
pub enum Defect {
    /// The coordinate `value` at `position` is negative, or not below the `len` of its `axis`.
    #[non_exhaustive]
    OutOfBounds { axis: usize, position: usize, value: i128, len: usize },
    /// The coordinate `value` at `position` on `axis` follows the greater `previous`.
    #[non_exhaustive]
    Unsorted { axis: usize, position: usize, value: usize, previous: usize },
    /// The coordinate `value` at `position` on `axis` repeats the entry or node before it.
    #[non_exhaustive]
    Repeated { axis: usize, position: usize, value: usize },
    /// The entry at `position` repeats the only one that a tensor of rank 0 can hold.
    #[non_exhaustive]
    RepeatedScalar { position: usize },
    /// There are `found` arrays of this kind where the rank calls for `expected`.
    #[non_exhaustive]
    ArrayCount { array: &'static str, expected: usize, found: usize },
    /// The `array` of `axis` has `found` elements instead of `expected`. For a `pos` array, that is one
    /// more than the lanes or nodes of the axis `parent`.
    #[non_exhaustive]
    ArrayLength {
        array: &'static str,
        axis: usize,
        expected: usize,
        found: usize,
        parent: Option<usize>,
        pointers: Option<&'static str>,
    },
    /// There are `found` keys for `expected` values.
    #[non_exhaustive]
    KeyCount { expected: usize, found: usize },
    /// The `pos` array of `axis` starts at `value` instead of 0.
    #[non_exhaustive]
    PosStart { axis: usize, value: i128, pointers: Option<&'static str> },
    /// The `pos` array of `axis` ends at `value` instead of `expected`, the length of its `crd`.
    #[non_exhaustive]
    PosEnd { axis: usize, value: i128, expected: usize, pointers: Option<&'static str> },
    /// The `pos` array of `axis` falls from `previous` to `value` at `position`.
    #[non_exhaustive]
    PosDecreases {
        axis: usize,
        position: usize,
        value: i128,
        previous: i128,
        pointers: Option<&'static str>,
    },
    /// The lane at `position`, which runs along `axis`, counts `value` entries but has `room` for
    /// fewer, or its count is negative.
    #[non_exhaustive]
    LaneCount { axis: usize, position: usize, value: i128, room: usize },
    /// The CSF `pos` array of `axis` stays at `value` at `position`: a node has no children.
    #[non_exhaustive]
    EmptyFibre { axis: usize, position: usize, value: i128 },
    /// The key `value` at `position` lies outside the shape.
    #[non_exhaustive]
    KeyOutOfBounds { position: usize, value: u128 },
    /// The key `value` at `position` is not greater than the `previous` one.
    #[non_exhaustive]
    KeyNotIncreasing { position: usize, value: u128, previous: u128 },
    /// The product of the axis lengths is beyond keys of `bits` bits.
    #[non_exhaustive]
    KeyWidth { bits: u32 },
    /// An array of so many `elements`, each of `element_size` bytes, could not be allocated.
    #[non_exhaustive]
    Allocation { elements: u128, element_size: usize },
}

// Another crate cannot write out a variant, as each may gain fields.

/// [`Defect::OutOfBounds`].
pub fn out_of_bounds(axis: usize, position: usize, value: i128, len: usize) -> Defect {
    Defect::OutOfBounds { axis, position, value, len }
}

/// [`Defect::Allocation`].
pub fn allocation(elements: u128, element_size: usize) -> Defect {
    Defect::Allocation { elements, element_size }
}

/// Checks that there are as many arrays of one kind as are `expected`.
pub fn check_count(array: &'static str, expected: usize, found: usize) -> Result<(), Defect> {
    if found == expected { Ok(()) } else { Err(Defect::ArrayCount { array, expected, found }) }
}

impl From<Refused> for Defect {
    fn from(Refused { elements, element_size }: Refused) -> Self {
        Self::Allocation { elements: elements as u128, element_size: element_size.get() }
    }
}

impl fmt::Display for Defect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OutOfBounds { axis, position, value, len } => write!(
                f,
                "coordinate {value} at position {position} is out of bounds for axis {axis} of length {len}"
            ),
            Self::Unsorted { axis, position, value, previous } => write!(
                f,
                "axis {axis} is unsorted: coordinate {value} at position {position} follows {previous}"
            ),
            Self::Repeated { axis, position, value } => write!(
                f,
                "axis {axis} has a duplicate: coordinate {value} is repeated at position {position}"
            ),
            Self::RepeatedScalar { position } => write!(
                f,
                "the value at position {position} is a duplicate: a tensor of rank 0 holds at most one"
            ),
            Self::ArrayCount { array, expected, found } => {
                write!(
                    f,
                    "expected {expected} {array} arrays, one for each axis, but found {found}"
                )
            }
            Self::ArrayLength { array, axis, expected, found, parent, pointers } => {
                write!(
                    f,
                    "the {array} array of axis {axis} has {found} elements, but needs {expected}"
                )?;
                let parents = expected.saturating_sub(1);
                match (parent, pointers) {
                    (Some(parent), Some(lane)) => {
                        write!(
                            f,
                            ": one for each {lane}, and one more (axis {parent} has length {parents})"
                        )
                    }
                    (Some(parent), None) => {
                        write!(
                            f,
                            ": one for each of the {parents} nodes of axis {parent}, and one more"
                        )
                    }
                    (None, _) => Ok(()),
                }
            }
            Self::KeyCount { expected, found } => {
                write!(f, "there are {found} keys for {expected} values")
            }
            Self::PosStart { axis, value, .. } => {
                write!(f, "the pos array of axis {axis} starts at {value}, but must start at 0")
            }
            Self::PosEnd { axis, value, expected, .. } => write!(
                f,
                "the pos array of axis {axis} ends at {value}, but its crd array has {expected} elements"
            ),
            Self::PosDecreases { axis, position, value, previous, .. } => write!(
                f,
                "the pos array of axis {axis} decreases from {previous} to {value} at position {position}"
            ),
            Self::LaneCount { axis, position, value, room } => write!(
                f,
                "the counts array of axis {axis} has {value} at position {position}, but that lane has room for {room}"
            ),
            Self::EmptyFibre { axis, position, value } => write!(
                f,
                "the pos array of axis {axis} repeats {value} at position {position}, but CSF has no empty fibres"
            ),
            Self::KeyOutOfBounds { position, value } => {
                write!(f, "key {value} at position {position} is out of bounds for the shape")
            }
            Self::KeyNotIncreasing { position, value, previous } => write!(
                f,
                "keys must increase, but key {value} at position {position} follows {previous}"
            ),
            Self::KeyWidth { bits } => {
                write!(f, "the product of the axis lengths does not fit keys of {bits} bits")
            }
            Self::Allocation { elements, element_size } => {
                write!(f, "cannot allocate {elements} elements of {element_size} bytes")
            }
        }?;
        match self {
            Self::PosStart { pointers: Some(lanes), .. }
            | Self::PosEnd { pointers: Some(lanes), .. }
            | Self::PosDecreases { pointers: Some(lanes), .. } => {
                write!(f, " (these are the {lanes} pointers)")
            }
            _ => Ok(()),
        }
    }
}

impl std::error::Error for Defect {}
