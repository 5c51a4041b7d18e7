//! The processes that share a file, and what they tell each other.

use std::ops::Range;

use quesadilla_engine::Merge;
use quesadilla_formats::runtime::{Array, ArrayRef};

use super::error::{Error, Excerpt, Result};

/// The processes that share a file. All make the same calls, until one fails: then the next call
/// of the others gives `None`, and whoever implements this reports the failure.
pub trait Peers {
    /// The number of this process.
    fn process(&self) -> usize;

    /// How many there are.
    fn processes(&self) -> usize;

    /// The `bytes` of each process.
    fn all_gather(&self, bytes: &[u8]) -> Option<Vec<Vec<u8>>>;

    /// Gives `bytes` to one process, and returns what was given to this one, in the order of the givers.
    fn hand_over(&self, to: usize, bytes: &[u8]) -> Option<Vec<u8>>;

    /// Sorts the entries of all by their `columns`, which are within these `lens`, and divides them
    /// evenly. The `values` are integers or `()`.
    fn assemble(
        &self,
        lens: &[usize],
        columns: &[ArrayRef<'_>],
        values: ArrayRef<'_>,
        merge: &Merge<'_>,
    ) -> Option<Assembled>;
}

/// What comes of [`Peers::assemble`].
pub enum Assembled {
    /// This process's sorted entries: a column for each level, and the values.
    Share(Vec<Array<'static>>, Array<'static>),
    /// The process and the position of the first entry at some coordinates, and of one that was refused.
    Refused([(usize, usize); 2]),
}

impl dyn Peers + '_ {
    /// The `own` of each process.
    pub(crate) fn each<A: Wire>(&self, own: &A) -> Result<Vec<A>> {
        let mut bytes = Vec::new();
        own.put(&mut bytes);
        Ok(self
            .all_gather(&bytes)
            .ok_or_else(stopped)?
            .iter()
            .map(|bytes| A::take(&mut &bytes[..]))
            .collect())
    }

    /// Waits for all, and fails if any has.
    pub(crate) fn meet(&self) -> Result<()> {
        self.each(&false).map(drop)
    }
}

/// Takes a process out of its work when another has failed.
pub(crate) fn stopped() -> Error {
    Error::unsupported("another process has failed")
}

/// What can be told to another process of the same program.
pub(crate) trait Wire: Sized {
    fn put(&self, bytes: &mut Vec<u8>);

    /// Takes what [`put`](Self::put) wrote from the front of `bytes`.
    fn take(bytes: &mut &[u8]) -> Self;
}

/// Implements [`Wire`] for a struct, all of whose fields must be listed.
macro_rules! wire {
    ($name:ty { $($field:tt),* }) => {
        impl $crate::io::peers::Wire for $name {
            fn put(&self, bytes: &mut Vec<u8>) {
                $($crate::io::peers::Wire::put(&self.$field, bytes);)*
            }

            fn take(bytes: &mut &[u8]) -> Self {
                Self { $($field: $crate::io::peers::Wire::take(bytes)),* }
            }
        }
    };
}
pub(crate) use wire;

wire!(Excerpt { line, text });
wire!(Range<usize> { start, end });

macro_rules! integers {
    ($($int:ty)*) => {$(
        impl Wire for $int {
            fn put(&self, bytes: &mut Vec<u8>) {
                bytes.extend(self.to_le_bytes());
            }

            fn take(bytes: &mut &[u8]) -> Self {
                let (first, rest) = bytes.split_first_chunk().expect("it was put");
                *bytes = rest;
                Self::from_le_bytes(*first)
            }
        }
    )*};
}

integers!(u8 u64 usize);

impl Wire for bool {
    fn put(&self, bytes: &mut Vec<u8>) {
        u8::from(*self).put(bytes);
    }

    fn take(bytes: &mut &[u8]) -> Self {
        u8::take(bytes) == 1
    }
}

impl<A: Wire> Wire for Vec<A> {
    fn put(&self, bytes: &mut Vec<u8>) {
        self.len().put(bytes);
        self.iter().for_each(|item| item.put(bytes));
    }

    fn take(bytes: &mut &[u8]) -> Self {
        (0..usize::take(bytes)).map(|_| A::take(bytes)).collect()
    }
}

impl<A: Wire> Wire for Option<A> {
    fn put(&self, bytes: &mut Vec<u8>) {
        self.is_some().put(bytes);
        self.iter().for_each(|item| item.put(bytes));
    }

    fn take(bytes: &mut &[u8]) -> Self {
        bool::take(bytes).then(|| A::take(bytes))
    }
}

impl Wire for String {
    fn put(&self, bytes: &mut Vec<u8>) {
        self.as_bytes().to_vec().put(bytes);
    }

    fn take(bytes: &mut &[u8]) -> Self {
        Self::from_utf8_lossy(&Vec::take(bytes)).into()
    }
}
