//! Allocations that may be refused. Whatever can grow large grows through these.

use super::error::{Error, Result};

/// Makes room for `more` elements, in amortised constant time.
#[inline]
pub(crate) fn reserve<T>(vec: &mut Vec<T>, more: usize) -> Result<()> {
    vec.try_reserve(more).map_err(|_| refusal::<T>(vec.len().saturating_add(more)))
}

#[inline]
pub(crate) fn push<T>(vec: &mut Vec<T>, element: T) -> Result<()> {
    reserve(vec, 1).map(|()| vec.push(element))
}

#[inline(never)]
pub(crate) fn extend<T: Copy>(vec: &mut Vec<T>, more: &[T]) -> Result<()> {
    reserve(vec, more.len()).map(|()| vec.extend_from_slice(more))
}

/// Gives `vec` the length `len`. New elements are zero.
pub(crate) fn resize<T: Clone + Default>(vec: &mut Vec<T>, len: usize) -> Result<()> {
    reserve(vec, len.saturating_sub(vec.len())).map(|()| vec.resize(len, T::default()))
}

/// An empty vector with room for `len` elements, on huge pages if it is large.
pub(crate) fn with_capacity<T>(len: usize) -> Result<Vec<T>> {
    quesadilla_formats::runtime::memory::with_capacity(len).map_err(|_| refusal::<T>(len))
}

/// Makes room for `needed` elements in all, in one of a tensor's arrays. If that takes a new
/// allocation, it is sized for the `expected` number, which is a guess and may be refused.
#[inline(never)]
pub(crate) fn grow<T: Copy>(vec: &mut Vec<T>, needed: usize, expected: usize) -> Result<()> {
    if needed > vec.capacity() {
        let least = needed.max(vec.len() + vec.len() / 4);
        let mut grown = with_capacity(expected.max(least)).or_else(|_| with_capacity(least))?;
        grown.extend_from_slice(vec);
        *vec = grown;
    }
    Ok(())
}

/// Checks that there is room for the `bytes` that another crate is about to take without asking.
pub(crate) fn probe(bytes: usize) -> Result<()> {
    let mut room = Vec::<u8>::new();
    reserve(&mut room, bytes).map(|()| drop(std::hint::black_box(room)))
}

#[cold]
fn refusal<T>(len: usize) -> Error {
    Error::out_of_memory(len as u128 * size_of::<T>() as u128)
}
