//! What to do with entries that have the same coordinates.

use std::fmt;
use std::ops::Add;

use quesadilla_engine::Duplicate;

use crate::tensor::types::Value;

/// How to merge input entries that have the same coordinates.
///
/// They are always met left to right, in input order, so the result is the same at any thread count.
///
/// ```
/// use quesadilla::{Coo, Duplicates};
///
/// let build = |policy| Coo::<f64>::from_entries_with(&[2], vec![vec![1, 1, 1]], vec![3., 5., 4.], policy);
/// assert_eq!(build(Duplicates::sum())?.values(), [12.]);
/// assert_eq!(build(Duplicates::last())?.values(), [4.]);
/// assert_eq!(build(Duplicates::with(f64::max))?.values(), [5.]);
/// assert!(build(Duplicates::error()).is_err());
/// # Ok::<(), quesadilla::Error>(())
/// ```
pub struct Duplicates<'a, T>(Policy<'a, T>);

/// Merges some duplicates in an array of values, or gives the one that is refused.
type MergeAll<'a, T> = dyn Fn(&mut [T], &[Duplicate]) -> Result<(), Duplicate> + Send + Sync + 'a;

enum Policy<'a, T> {
    Plain(fn(&mut [T], &[Duplicate]) -> Result<(), Duplicate>),
    Custom(Box<MergeAll<'a, T>>),
}

impl<'a, T: Copy> Duplicates<'a, T> {
    /// Adds them up, left to right. An integer overflow behaves as it does with `+`.
    pub fn sum() -> Self
    where
        T: Add<Output = T>,
    {
        Self(Policy::Plain(|values, list| merge_all(values, list, |sum, value| Some(sum + value))))
    }

    /// Keeps the first.
    pub fn first() -> Self {
        Self(Policy::Plain(|_, _| Ok(())))
    }

    /// Keeps the last.
    pub fn last() -> Self {
        Self(Policy::Plain(|values, list| merge_all(values, list, |_, next| Some(next))))
    }

    /// Refuses them with an [`Error::Duplicate`](crate::Error::Duplicate).
    pub fn error() -> Self {
        Self(Policy::Plain(|values, list| merge_all(values, list, |_, _| None)))
    }

    /// Folds them with `merge(so_far, next)`, left to right.
    pub fn with(merge: impl Fn(T, T) -> T + Send + Sync + 'a) -> Self {
        Self::try_with(move |so_far, next| Some(merge(so_far, next)))
    }

    /// As [`with`](Self::with), but `None` refuses the next one, as [`error`](Self::error) does:
    /// `Duplicates::try_with(i64::checked_add)`.
    pub fn try_with(merge: impl Fn(T, T) -> Option<T> + Send + Sync + 'a) -> Self {
        Self(Policy::Custom(Box::new(move |values, list| merge_all(values, list, &merge))))
    }
}

impl<T: Value> Duplicates<'_, T> {
    /// Merges a `list` of duplicates among the `values`, or gives the one that is refused.
    pub(crate) fn merge(&self, values: &mut [T], list: &[Duplicate]) -> Result<(), Duplicate> {
        match &self.0 {
            Policy::Plain(merge) => merge(values, list),
            Policy::Custom(merge) => merge(values, list),
        }
    }
}

#[inline]
fn merge_all<T: Copy>(
    values: &mut [T],
    list: &[Duplicate],
    merge: impl Fn(T, T) -> Option<T>,
) -> Result<(), Duplicate> {
    for &duplicate in list {
        let Duplicate { first, next } = duplicate;
        values[first] = merge(values[first], values[next]).ok_or(duplicate)?;
    }
    Ok(())
}

impl<T> fmt::Debug for Duplicates<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Duplicates").finish_non_exhaustive()
    }
}
