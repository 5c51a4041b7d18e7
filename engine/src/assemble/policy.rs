//! The ways to merge duplicates that need no code of the caller's.

use quesadilla_formats::runtime::ArrayMut;

use super::merge::{Duplicate, Merge};
use super::number::{Add, Number, Overflow, WithAdd};

/// [`Policy::First`], as a [`Merge`].
pub(crate) const KEEP_FIRST: &Merge<'static> = &|values, all| Policy::First.merge(values, all);

/// [`Policy::Refuse`], as a [`Merge`].
pub const REFUSE: &Merge<'static> = &|values, all| Policy::Refuse.merge(values, all);

/// What becomes of the values of entries that have the same coordinates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Policy {
    /// They are summed, left to right. Their element must be an integer, with the number's bits.
    Sum(Number, Overflow),
    /// The first is kept.
    First,
    /// The last is kept.
    Last,
    /// The second is refused.
    Refuse,
}

impl Policy {
    /// Does what a [`Merge`] does.
    pub fn merge(
        self,
        mut values: ArrayMut<'_>,
        duplicates: &[Duplicate],
    ) -> Result<(), Duplicate> {
        match self {
            Self::Sum(number, overflow) => {
                number.with_add(overflow, Sums { values: values.plain_bytes(), duplicates })
            }
            Self::First => Ok(()),
            Self::Last => {
                for &Duplicate { first, next } in duplicates {
                    values.copy_within(next..next + 1, first);
                }
                Ok(())
            }
            Self::Refuse => duplicates.first().copied().map_or(Ok(()), Err),
        }
    }
}

/// Adds each of the `duplicates` to the first value at its place.
struct Sums<'a> {
    values: &'a mut [u8],
    duplicates: &'a [Duplicate],
}

impl WithAdd for Sums<'_> {
    type Output = Result<(), Duplicate>;

    fn call<const N: usize>(self, add: impl Add<N>) -> Self::Output {
        let (values, _) = self.values.as_chunks_mut::<N>();
        for &duplicate in self.duplicates {
            let Duplicate { first, next } = duplicate;
            values[first] = add(values[first], values[next]).ok_or(duplicate)?;
        }
        Ok(())
    }
}
