//! The pattern of a view.

use std::ops::Deref;
use std::sync::Arc;

use quesadilla_engine::Checked;
use quesadilla_formats::layouts::Pattern;

/// A valid pattern, whose arrays last for `'a`. A clone is O(1).
#[derive(Clone)]
pub(crate) enum Lent<'a> {
    /// That of a tensor.
    Tensor(&'a Pattern<'a>),
    /// That of a caller's arrays.
    Checked(Arc<Checked<'a>>),
}

impl<'a> Deref for Lent<'a> {
    type Target = Pattern<'a>;

    #[inline]
    fn deref(&self) -> &Pattern<'a> {
        match self {
            Self::Tensor(pattern) => pattern,
            Self::Checked(pattern) => pattern,
        }
    }
}
