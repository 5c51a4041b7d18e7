//! What a caller can ask for.

/// How the entries of a tensor are divided among the processes. Each gets consecutive entries of the
/// storage order, so a range of the *leading axis*, the first of that order.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ownership {
    /// Process `p` has the slices `starts[p]..starts[p + 1]`, as in PETSc and hypre. The starts climb
    /// from 0 to the length of the leading axis, which counts as 1 at rank 0.
    Ranges(Vec<usize>),
    /// Whole slices, so that the busiest process has about as few entries as it can.
    Slices,
    /// About as many entries on each process. A heavy slice is split among neighbours, and is in the
    /// range of each.
    Entries,
}
