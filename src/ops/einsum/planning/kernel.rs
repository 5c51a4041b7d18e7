//! The ways to multiply two flattened tensors.

use std::fmt;

/// How a contraction runs. [`Kernel::Auto`] is the one to use; choose another with
/// [`einsum_with`](crate::einsum_with), to compare them.
///
/// Each entry of one operand looks up a row of the other, the *table*, whose rows are the indices
/// that the operands share and whose columns are its own. A length is *hypersparse* if it is more
/// than three times the table's entries.
///
/// Every kernel gives the same entries. Only the rounding of their values can differ, and only if
/// several indices are summed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kernel {
    /// The kernel that fits the operands. Time and memory never follow a hypersparse length.
    #[default]
    Auto,
    /// Finds rows in a `pos` array, and sums them in a dense accumulator: CSR or CSC. Memory
    /// follows the table's rows, and its columns for each thread.
    Compressed,
    /// Finds rows among those that have entries, and sums them in a dense accumulator: DCSR or
    /// DCSC. Memory follows the table's columns for each thread.
    DoublyCompressed,
    /// Sorts the products of each row of the result, and sums their runs: CSRNA or CSCNA. It finds
    /// rows in a `pos` array unless they are hypersparse, so memory follows no length.
    NoAccumulator,
    /// Lists the entries of all the outer products, sorts them and sums their runs: SOP. Memory
    /// follows the number of multiplications.
    OuterProducts,
}

impl fmt::Display for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Auto => "automatic",
            Self::Compressed => "compressed",
            Self::DoublyCompressed => "doubly compressed",
            Self::NoAccumulator => "no accumulator",
            Self::OuterProducts => "outer products",
        })
    }
}
