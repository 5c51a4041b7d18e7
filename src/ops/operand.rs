//! A tensor as arithmetic sees it: only its values have a type.

use std::borrow::Cow;

use quesadilla_engine::Target;
use quesadilla_formats::layouts::{Layout, LayoutKind, Pattern};

use crate::error::Error;
pub(super) use crate::tensor::erase::Computed;
use crate::tensor::erase::{in_layout, rearranged};
use crate::tensor::{Tensor, Value, View};

/// A view, or the copy that replaces it once it has been sorted or summed.
pub(super) struct Operand<'a, T: Value> {
    pub pattern: Pattern<'a>,
    pub values: Cow<'a, [T]>,
}

impl<'a, T: Value> Operand<'a, T> {
    pub(super) fn of<L: Layout>(tensor: &'a Tensor<L, T>) -> Self {
        Self { pattern: tensor.pattern.lend(), values: Cow::Borrowed(tensor.values()) }
    }

    pub(super) fn viewed<I>(view: &'a View<'_, T, I>) -> Self {
        Self { pattern: view.pattern.lend(), values: Cow::Borrowed(view.values) }
    }

    pub(super) fn owning((pattern, values): Computed<T>) -> Self {
        Self { pattern, values: Cow::Owned(values) }
    }

    /// This operand if it is stored in `order`, and otherwise a `Coo` that is.
    pub(super) fn stored_in(self, order: &[usize]) -> Result<Self, Error> {
        if self.pattern.axes().order() == order {
            return Ok(self);
        }
        let target = Target::stored_in(LayoutKind::Coo, order);
        rearranged(&self.pattern, &self.values, target).map(Self::owning)
    }
}

/// The same `result`, in the layout `kind` and this storage `order`.
pub(super) fn stored_as<T: Value>(
    result: Computed<T>,
    kind: LayoutKind,
    order: &[usize],
) -> Result<Computed<T>, Error> {
    let (pattern, values) = result;
    if pattern.axes().order() != order {
        rearranged(&pattern, &values, Target::stored_in(kind, order))
    } else if pattern.outline().kind != kind {
        in_layout(pattern, values, kind)
    } else {
        Ok((pattern, values))
    }
}
