//! Allocation that gives an error where the standard library would abort.

use std::num::NonZeroUsize;

use super::pages;

/// An allocation that was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Refused {
    pub(crate) elements: usize,
    pub(crate) element_size: NonZeroUsize,
}

/// The result of work that can fail only for want of memory.
pub type Fallible<A = ()> = Result<A, Refused>;

impl Refused {
    /// The refusal of so many `elements`, each of `element_size` bytes.
    #[inline]
    pub fn new(elements: usize, element_size: usize) -> Self {
        Self {
            elements,
            element_size: NonZeroUsize::new(element_size).unwrap_or(NonZeroUsize::MIN),
        }
    }

    /// Panics, for a call that has no way to return an error.
    #[cold]
    #[track_caller]
    pub fn panic(self) -> ! {
        panic!("cannot allocate {} elements of {} bytes", self.elements, self.element_size)
    }
}

/// An empty vector with room for `len` elements, on huge pages if it is very large.
pub fn with_capacity<T>(len: usize) -> Fallible<Vec<T>> {
    let mut vec = Vec::new();
    vec.try_reserve_exact(len).map_err(|_| Refused::new(len, size_of::<T>()))?;
    let spare = vec.spare_capacity_mut();
    pages::advise_for_good(spare.as_ptr().addr(), size_of_val(spare));
    Ok(vec)
}

/// A vector of `len` copies of `item`.
pub fn filled<T: Copy>(len: usize, item: T) -> Fallible<Vec<T>> {
    let mut vec = with_capacity(len)?;
    vec.resize(len, item);
    Ok(vec)
}

/// Makes room in `vec` for so many `more` elements, in amortised O(`more`).
#[inline]
pub fn reserve<T>(vec: &mut Vec<T>, more: usize) -> Fallible {
    vec.try_reserve(more).map_err(|_| Refused::new(vec.len().saturating_add(more), size_of::<T>()))
}

/// Appends `item` to `vec`.
#[inline]
pub fn push<T>(vec: &mut Vec<T>, item: T) -> Fallible {
    reserve(vec, 1)?;
    vec.push(item);
    Ok(())
}

/// Appends `more` to `vec`.
pub fn extend<T: Copy>(vec: &mut Vec<T>, more: &[T]) -> Fallible {
    reserve(vec, more.len()).map(|()| vec.extend_from_slice(more))
}

/// The first `len` elements of a working array, which grows by defaults if it must.
pub fn at_least<T: Copy + Default>(vec: &mut Vec<T>, len: usize) -> Fallible<&mut [T]> {
    if vec.len() < len {
        reserve(vec, len - vec.len())?;
        vec.resize(len, T::default());
    }
    Ok(&mut vec[..len])
}
