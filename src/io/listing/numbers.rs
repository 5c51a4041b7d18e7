//! Coordinates as they arrive from a file, before their type is chosen.

use quesadilla_formats::{Index, memory};
use rayon::prelude::*;

use crate::io::tuning::TASK_NUMBERS;

/// The coordinates on one axis, in 32 bits for as long as they fit.
#[derive(Clone, Debug)]
pub(crate) enum Numbers {
    Narrow(Vec<u32>),
    Wide(Vec<u64>),
}

impl Default for Numbers {
    fn default() -> Self {
        Self::Narrow(Vec::new())
    }
}

/// Evaluates `$body` with `$vec` bound to the vector of either width.
macro_rules! either {
    ($column:expr, $vec:ident => $body:expr) => {
        match $column {
            Numbers::Narrow($vec) => $body,
            Numbers::Wide($vec) => $body,
        }
    };
}

impl Numbers {
    #[cfg(feature = "npz")]
    pub(crate) fn len(&self) -> usize {
        either!(self, vec => vec.len())
    }

    #[inline]
    pub(crate) fn get(&self, position: usize) -> u64 {
        match self {
            Self::Narrow(vec) => vec[position].into(),
            Self::Wide(vec) => vec[position],
        }
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        either!(self, vec => vec.truncate(len));
    }

    /// See [`grow`].
    pub(crate) fn grow(&mut self, needed: usize, expected: usize) {
        either!(self, vec => grow(vec, needed, expected));
    }

    #[inline]
    pub(crate) fn push(&mut self, coord: u64) {
        self.extend(std::iter::once(coord), coord);
    }

    /// Appends `coords`, none of which is above `max`.
    #[inline]
    pub(crate) fn extend(&mut self, coords: impl Iterator<Item = u64>, max: u64) {
        match self {
            Self::Narrow(vec) if max <= u32::MAX.into() => vec.extend(coords.map(|c| c as u32)),
            _ => self.widened().extend(coords),
        }
    }

    pub(crate) fn extend_from_slice(&mut self, coords: &[u64]) {
        self.extend(coords.iter().copied(), coords.iter().fold(0, |all, coord| all | coord));
    }

    pub(crate) fn append(&mut self, other: &Self) {
        match (&mut *self, other) {
            (Self::Narrow(vec), Self::Narrow(other)) => vec.extend_from_slice(other),
            (Self::Wide(vec), Self::Narrow(other)) => vec.extend(other.iter().map(|&c| c as u64)),
            (_, Self::Wide(other)) => self.widened().extend_from_slice(other),
        }
    }

    fn widened(&mut self) -> &mut Vec<u64> {
        if let Self::Narrow(narrow) = self {
            let mut wide = memory::with_capacity(narrow.len());
            wide.extend(narrow.iter().map(|&c| u64::from(c)));
            *self = Self::Wide(wide);
        }
        let Self::Wide(wide) = self else { unreachable!("it has just been widened") };
        wide
    }

    /// Turns one-based coordinates into zero-based ones.
    pub(crate) fn decrement(&mut self) {
        either!(self, vec => if vec.len() <= TASK_NUMBERS {
            vec.iter_mut().for_each(|c| *c -= 1);
        } else {
            vec.par_chunks_mut(TASK_NUMBERS).for_each(|portion| portion.iter_mut().for_each(|c| *c -= 1));
        });
    }

    /// The coordinates, each of which must fit `I`. They move if the widths agree.
    pub(crate) fn into_vec<I: Index>(self) -> Vec<I> {
        either!(self, vec => I::adopt_words(vec).unwrap_or_else(|vec| {
            let mut converted = memory::with_capacity(vec.len());
            converted.extend(vec.iter().map(|&c| I::of_usize(c as usize)));
            converted
        }))
    }
}

/// Makes room for `needed` elements in all, on huge pages. If that takes a new allocation, it is
/// sized for the `expected` number, which is a guess and may be refused.
pub(crate) fn grow<T: Copy>(vec: &mut Vec<T>, needed: usize, expected: usize) {
    if needed > vec.capacity() {
        let least = needed.max(2 * vec.len());
        let mut grown = memory::try_with_capacity(expected.max(least))
            .unwrap_or_else(|_| memory::with_capacity(least));
        grown.extend_from_slice(vec);
        *vec = grown;
    }
}
