//! Axes as people list them.

use crate::error::refused;
use crate::listing::check_rank;
use crate::{Error, Result};

/// The permutation that `axes` stands for, where `-1` is the last axis, as in NumPy.
///
/// ```
/// # use quesadilla_files::order_of;
/// assert_eq!(order_of([-1, 0, 1])?, [2, 0, 1]);
/// # Ok::<(), quesadilla_files::Error>(())
/// ```
///
/// # Errors
/// Unless it lists each axis once. Its length tells the rank.
pub fn order_of(axes: impl AsRef<[isize]>) -> Result<Vec<usize>> {
    let rank = axes.as_ref().len();
    let axes = axes.as_ref();
    let resolve = |&axis: &isize| {
        let resolved = if axis < 0 { rank.checked_add_signed(axis) } else { Some(axis as usize) };
        resolved.ok_or_else(|| {
            Error::out_of_range(format!("there is no axis {axis} in a tensor of rank {rank}"))
        })
    };
    let order = axes.iter().map(resolve).collect::<Result<Vec<_>>>()?;
    check_rank(rank)?;
    quesadilla_engine::plan::order::check(&order, rank).map(|()| order).map_err(refused)
}
