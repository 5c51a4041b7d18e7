//! What to do with entries that have the same coordinates.

use std::fmt;
use std::ops::Add;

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

/// Merges a run of values, or gives the position in it of the one that is refused.
type Fold<'a, T> = dyn Fn(&[T]) -> Result<T, usize> + Send + Sync + 'a;

enum Policy<'a, T> {
    Plain(fn(&[T]) -> Result<T, usize>),
    Custom(Box<Fold<'a, T>>),
}

impl<'a, T: Copy> Duplicates<'a, T> {
    /// Adds them up, left to right. An integer overflow behaves as it does with `+`.
    pub fn sum() -> Self
    where
        T: Add<Output = T>,
    {
        Self(Policy::Plain(|run| fold(run, |sum, value| Some(sum + value))))
    }

    /// Keeps the first.
    pub fn first() -> Self {
        Self(Policy::Plain(|run| Ok(run[0])))
    }

    /// Keeps the last.
    pub fn last() -> Self {
        Self(Policy::Plain(|run| Ok(run[run.len() - 1])))
    }

    /// Refuses them with an [`Error::Duplicate`](crate::Error::Duplicate).
    pub fn error() -> Self {
        Self(Policy::Plain(|run| fold(run, |_, _| None)))
    }

    /// Folds them with `merge(so_far, next)`, left to right.
    pub fn with(merge: impl Fn(T, T) -> T + Send + Sync + 'a) -> Self {
        Self::try_with(move |so_far, next| Some(merge(so_far, next)))
    }

    /// As [`with`](Self::with), but `None` refuses the next one, as [`error`](Self::error) does:
    /// `Duplicates::try_with(i64::checked_add)`.
    pub fn try_with(merge: impl Fn(T, T) -> Option<T> + Send + Sync + 'a) -> Self {
        Self(Policy::Custom(Box::new(move |run| fold(run, &merge))))
    }
}

impl<T: Value> Duplicates<'_, T> {
    /// Merges a `run`, or gives the position in it of the value that is refused.
    pub(crate) fn fold(&self, run: &[T]) -> Result<T, usize> {
        match &self.0 {
            Policy::Plain(fold) => fold(run),
            Policy::Custom(fold) => fold(run),
        }
    }
}

#[inline]
fn fold<T: Copy>(run: &[T], merge: impl Fn(T, T) -> Option<T>) -> Result<T, usize> {
    (1..run.len()).try_fold(run[0], |so_far, at| merge(so_far, run[at]).ok_or(at))
}

impl<T> fmt::Debug for Duplicates<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Duplicates").finish_non_exhaustive()
    }
}
