//! Every threshold of this crate, with its reason.

/// The bytes of a huge page.
pub(crate) const HUGE_PAGE: usize = 2 << 20;

/// glibc gives an allocation of more bytes a mapping of its own, which ends when it is freed.
pub(crate) const OWN_MAPPING: usize = 32 << 20;

/// A CSF level is sparse while at most one entry in so many starts a node. Its nodes then wait on
/// the heap, so that the pages of a whole column are never touched.
pub(crate) const SPARSE_LEVEL: usize = 16;

/// It is not if more than one in so many entries of a block does.
pub(crate) const DENSE_BLOCK: usize = 4;

/// A CSF level has no column at all if the extents allow at most one node for so many entries.
pub(crate) const COLUMN_SHARE: usize = 8;

/// A spent column is kept for an array that has at least one element for so many entries.
pub(crate) const RECYCLED_SHARE: usize = 4;

/// How many runs ahead a gather asks for memory.
pub(crate) const RUN_LOOKAHEAD: usize = 8;

/// The elements of a working array on the stack, which stays in L1.
pub(crate) const STACK_BATCH: usize = 512;
