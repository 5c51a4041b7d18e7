//! The text of each error.

use std::fmt;

use quesadilla_formats::MAX_RANK;

use super::Error;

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
            Self::BlockSize { block: [rows, columns], axis, len } => write!(
                f,
                "blocks of {rows} x {columns} do not divide the length {len} of axis {axis}"
            ),
            Self::BlockMismatch { block: [rows, columns], unknowns } => write!(
                f,
                "the matrix has blocks of {rows} x {columns}, but a node has {unknowns} unknowns"
            ),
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
            Self::SliceTooShort { array, needed, found } => {
                write!(f, "the {array} slice has {found} elements, but the result needs {needed}")
            }
            Self::NotOneBased { array, axis, position, value } => write!(
                f,
                "the {array} array of axis {axis} has {value} at position {position}, but counts from 1"
            ),
            Self::ElementSize { len, per_element } => write!(
                f,
                "the connectivity has {len} nodes, which cannot be cut into elements of {per_element}"
            ),
            Self::NoSuchNode { element, position, node, nodes } => write!(
                f,
                "element {element} names node {node}, at position {position} of the connectivity, but the mesh has {nodes} nodes"
            ),
            Self::MeshShape { found, expected } => {
                write!(
                    f,
                    "the matrix has the shape {found:?}, but the mesh has {expected} unknowns"
                )
            }
            Self::OutsidePattern { row, column } => {
                write!(f, "the pattern has no entry in row {row} and column {column}")
            }
            Self::NoSuchRange { axis, start, end, len } => {
                write!(f, "{start}..{end} is no range of axis {axis}, which has length {len}")
            }
            Self::MirroredTwice => {
                f.write_str("a map can mirror values by one function, but this conversion has two")
            }
            Self::DroppedEntry { position } => {
                write!(f, "the entry at position {position} was dropped, so it has no destination")
            }
            Self::RepeatedEntry { position, first, second } => write!(
                f,
                "the entry at position {position} was repeated: it went to both {first} and {second}"
            ),
            Self::CornerRank { part, found, rank } => {
                write!(
                    f,
                    "the corner of part {part} has {found} coordinates, but the rank is {rank}"
                )
            }
            Self::PartOutside { part, axis, end, len } => {
                write!(f, "part {part} ends at {end} on axis {axis}, which has length {len}")
            }
            Self::Gap { lane } => {
                write!(f, "lane {lane} is followed by a gap, which a view cannot have")
            }
        }
    }
}
