//! A tensor as arithmetic sees it: only its values have a type.

use std::borrow::Cow;

use quesadilla_formats::layouts::{Layout, LayoutKind, Pattern};

use crate::error::Error;
use crate::tensor::erase::moving;
use crate::tensor::untyped::{Request, rearrange};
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
        reordered(&self.pattern, &self.values, LayoutKind::Coo, order).map(Self::owning)
    }
}

/// The result of an operation: a valid pattern that owns its arrays, and a value for each entry.
pub(super) type Computed<T> = (Pattern<'static>, Vec<T>);

/// The tensor of a result that has the layout `L`.
pub(super) fn into_tensor<L: Layout, T>((pattern, values): Computed<T>) -> Tensor<L, T> {
    Tensor::new(pattern, values)
}

/// The same result, in the layout `kind` and this storage `order`, unless it has that order already.
pub(super) fn stored_as<T: Value>(
    result: Computed<T>,
    kind: LayoutKind,
    order: &[usize],
) -> Result<Computed<T>, Error> {
    if result.0.axes().order() == order {
        Ok(result)
    } else {
        reordered(&result.0, &result.1, kind, order)
    }
}

fn reordered<T: Value>(
    pattern: &Pattern<'_>,
    values: &[T],
    kind: LayoutKind,
    order: &[usize],
) -> Result<Computed<T>, Error> {
    moving(values, |values| rearrange(pattern, values.as_ref(), kind, Request::stored_in(order)))
}
