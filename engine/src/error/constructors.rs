//! Another crate cannot write out a variant of [`Error`], as each may gain fields. So those that
//! the layers above raise are made by a function of the same name, which takes the fields in order.

use super::Error;

macro_rules! constructors {
    ($($name:ident => $variant:ident { $($field:ident: $type:ty),* })*) => {$(
        #[doc = concat!("[`Error::", stringify!($variant), "`].")]
        #[inline]
        pub fn $name($($field: $type),*) -> Error {
            Error::$variant { $($field),* }
        }
    )*};
}

constructors! {
    rank_too_high => RankTooHigh { rank: usize }
    axis_too_long => AxisTooLong { axis: usize, len: usize, index: &'static str }
    too_many_entries => TooManyEntries { entries: usize, index: &'static str }
    no_such_axis => NoSuchAxis { axis: usize, rank: usize }
    wrong_rank => WrongRank { format: &'static str, expected: usize, rank: usize }
    fixed_order => FixedOrder { format: &'static str, order: Vec<usize> }
    entry_rank => EntryRank { position: usize, found: usize, rank: usize }
    value_count => ValueCount { array: &'static str, expected: usize, found: usize }
    shape_mismatch => ShapeMismatch { left: Vec<usize>, right: Vec<usize> }
    einsum_syntax => EinsumSyntax { position: usize, found: char }
    einsum_operands => EinsumOperands { found: usize }
    einsum_rank => EinsumRank { operand: usize, indices: String, rank: usize }
    unknown_index => UnknownIndex { index: char }
    repeated_index => RepeatedIndex { index: char }
    index_length => IndexLength { index: char, first: usize, second: usize }
    no_such_part => NoSuchPart { part: Vec<usize>, parts: Vec<usize> }
    not_one_based => NotOneBased { array: &'static str, axis: usize, position: usize, value: i128 }
    block_mismatch => BlockMismatch { block: [usize; 2], unknowns: usize }
    gap => Gap { lane: usize }
    mirror_needed => MirrorNeeded {}
}

/// Checks that a caller's `array` has the `expected` length.
#[inline]
pub fn check_len(array: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if found == expected { Ok(()) } else { Err(Error::SliceLength { array, expected, found }) }
}
