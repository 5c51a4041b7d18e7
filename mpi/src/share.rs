//! One process's entries.

use quesadilla_formats::stream::Unpack;

/// The entries of one process, whose coordinates at level 0 count from `first`.
#[derive(Clone, Copy)]
pub(crate) struct Share<'a> {
    pub entries: &'a dyn Unpack,
    pub first: usize,
}

impl Share<'_> {
    /// What makes the coordinates of a `column` global, if it is added to them.
    pub(crate) fn origin(self, column: usize) -> usize {
        if column == 0 { self.first } else { 0 }
    }
}
