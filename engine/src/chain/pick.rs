//! The ways to name some indices of an axis.

use std::borrow::Cow;
use std::ops::{Bound, Range};

use quesadilla_formats::runtime::{ArrayRef, memory};
use quesadilla_formats::{IndexType, by_width, defect};

use crate::error::{Error, check_len};

/// Some indices of an axis. They are checked when they are used.
#[derive(Clone, Copy)]
pub enum Pick<'a> {
    /// These, in any order.
    Listed(&'a [usize]),
    /// The same, with an index type.
    Typed(&'static IndexType, ArrayRef<'a>),
    /// Those between two bounds.
    Between(Bound<usize>, Bound<usize>),
    /// Those that are true in a mask as long as the axis.
    Masked(&'a [bool]),
}

/// The indices of a [`Pick`], in bounds.
pub(super) enum Picked<'a> {
    Listed(Cow<'a, [usize]>),
    Range(Range<usize>),
}

impl<'a> Pick<'a> {
    /// Checks it for an `axis` of a tensor with this `shape`.
    pub(super) fn on(self, axis: usize, shape: &[usize]) -> Result<Picked<'a>, Error> {
        let &len = shape.get(axis).ok_or(Error::NoSuchAxis { axis, rank: shape.len() })?;
        let indices = match self {
            Self::Between(start, end) => return between(start, end, axis, len).map(Picked::Range),
            Self::Listed(indices) => Cow::Borrowed(indices),
            Self::Typed(index, indices) => {
                let mut list = memory::with_capacity(indices.len())?;
                by_width!(indices.element(), W => {
                    let words = indices.words::<W>();
                    // A negative index has the bits of a number above the limit.
                    if let Some(at) = words.iter().position(|&word| word > index.limit as W) {
                        let value = index.exact(indices, at);
                        return Err(defect::out_of_bounds(axis, at, value, len).into());
                    }
                    list.extend(words.iter().map(|&word| word as usize));
                });
                Cow::Owned(list)
            }
            Self::Masked(mask) => {
                check_len("mask", len, mask.len())?;
                let mut list = memory::with_capacity(mask.iter().filter(|&&kept| kept).count())?;
                list.extend((0..len).filter(|&index| mask[index]));
                Cow::Owned(list)
            }
        };
        match indices.iter().position(|&index| index >= len) {
            Some(position) => {
                Err(Error::NoSuchIndex { axis, position, index: indices[position], len })
            }
            None => Ok(Picked::Listed(indices)),
        }
    }
}

fn between(
    start: Bound<usize>,
    end: Bound<usize>,
    axis: usize,
    len: usize,
) -> Result<Range<usize>, Error> {
    let start = match start {
        Bound::Included(start) => start as u128,
        Bound::Excluded(before) => before as u128 + 1,
        Bound::Unbounded => 0,
    };
    let end = match end {
        Bound::Included(last) => last as u128 + 1,
        Bound::Excluded(end) => end as u128,
        Bound::Unbounded => len as u128,
    };
    if start > end || end > len as u128 {
        return Err(Error::NoSuchRange { axis, start, end, len });
    }
    Ok(start as usize..end as usize)
}
