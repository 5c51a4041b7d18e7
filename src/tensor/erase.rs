//! Where values lose their type, and get it back.
//!
//! Untyped code cannot make a value. It can only copy whole ones from array to array, or have them
//! merged by a closure from here. So the values that it returns have the type of those it was given.

use std::borrow::Cow;
use std::ops::Range;

use quesadilla_formats::layouts::{AnyTensor, Layout, Pattern};
use quesadilla_formats::runtime::{Array, ArrayMut, ArrayRef};

use super::types::{Tensor, Value};
use crate::error::Error;

impl<L: Layout, T: Value> Tensor<L, T> {
    /// The tensor that `work` makes by moving these `values`, or others of the same type.
    #[inline]
    pub(crate) fn moving<'a>(
        values: impl Erase<'a, T>,
        work: impl FnOnce(Array<'a>) -> Result<AnyTensor<'static>, Error>,
    ) -> Result<Self, Error> {
        moving(values, work).map(|(pattern, values)| Self::new(pattern, values))
    }

    /// Gives up its arrays, and is left with an `empty` pattern.
    pub(crate) fn emptied(&mut self, empty: Pattern<'static>) -> AnyTensor<'static> {
        let Self { pattern, values, .. } = std::mem::replace(self, Self::new(empty, Vec::new()));
        AnyTensor { pattern, values: values.erase() }
    }
}

/// [`Tensor::moving`], for a layout that is known only at run time.
#[inline]
pub(crate) fn moving<'a, T>(
    values: impl Erase<'a, T>,
    work: impl FnOnce(Array<'a>) -> Result<AnyTensor<'static>, Error>,
) -> Result<(Pattern<'static>, Vec<T>), Error> {
    let AnyTensor { pattern, values } = work(values.erase())?;
    // SAFETY: they are copies of values of the type `T`.
    Ok((pattern, unsafe { values.into_values() }))
}

/// Values of the type `T`, owned or borrowed for `'a`.
pub(crate) trait Erase<'a, T> {
    fn erase(self) -> Array<'a>;
}

impl<'a, T: Value> Erase<'a, T> for Vec<T> {
    #[inline]
    fn erase(self) -> Array<'a> {
        Array::from_values(self)
    }
}

impl<'a, T: Value> Erase<'a, T> for &'a [T] {
    #[inline]
    fn erase(self) -> Array<'a> {
        ArrayRef::of_values(self).into()
    }
}

impl<'a, T: Value> Erase<'a, T> for Cow<'a, [T]> {
    #[inline]
    fn erase(self) -> Array<'a> {
        match self {
            Cow::Borrowed(values) => values.erase(),
            Cow::Owned(values) => values.erase(),
        }
    }
}

/// The `Merge` that folds each run by `merge`, for use within a
/// [`Tensor::moving`] of the same `T`.
pub(crate) fn merging<T: Value>(
    merge: impl Fn(&[T]) -> Result<T, usize> + Sync,
) -> impl Fn(ArrayMut<'_>, &[Range<usize>]) -> Result<(), (usize, usize)> + Sync {
    move |values, runs| {
        // SAFETY: they are copies of values of the type `T`, and so not taken for integers.
        let values = unsafe { values.values::<T>() };
        for run in runs {
            values[run.start] =
                merge(&values[run.clone()]).map_err(|refused| (run.start, refused))?;
        }
        Ok(())
    }
}
