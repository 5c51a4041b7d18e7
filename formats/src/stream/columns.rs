//! Sets of a stream's columns.

use std::ops::{BitOr, Range};

use crate::MAX_RANK;

/// The number of the column of values. The columns of coordinates are numbered by level.
pub const VALUES: usize = MAX_RANK;

/// A set of columns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Columns(u128);

impl Columns {
    /// The coordinates at every level.
    pub const LEVELS: Self = Self(u64::MAX as u128);
    /// Those, and the values.
    pub const ALL: Self = Self(u128::MAX);

    /// Just this `column`.
    #[inline]
    pub fn one(column: usize) -> Self {
        Self(1 << column)
    }

    /// These `columns`.
    pub fn of(columns: &[usize]) -> Self {
        Self(columns.iter().fold(0, |set, column| set | 1 << column))
    }

    /// Consecutive `levels`.
    #[inline]
    pub fn range(levels: Range<usize>) -> Self {
        Self(((1 << levels.len()) - 1) << levels.start)
    }

    /// The same, less this `column`.
    #[inline]
    pub fn without(self, column: usize) -> Self {
        Self(self.0 & !(1 << column))
    }

    /// Whether `column` is among them.
    #[inline]
    pub fn has(self, column: usize) -> bool {
        self.0 >> column & 1 == 1
    }

    /// Each of them, in ascending order.
    #[inline]
    pub fn iter(mut self) -> impl Iterator<Item = usize> {
        std::iter::from_fn(move || {
            let column = self.0.trailing_zeros() as usize;
            self.0 &= self.0.checked_sub(1)?;
            Some(column)
        })
    }

    /// From the first of its levels to the last, below `rank`.
    #[inline]
    pub fn span(self, rank: usize) -> Range<usize> {
        let levels = self.0 as u64 & crate::runtime::marks::first(rank);
        let end = (u64::BITS - levels.leading_zeros()) as usize;
        end.min(levels.trailing_zeros() as usize)..end
    }
}

impl BitOr for Columns {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}
