//! Large arrays: allocated on huge pages, left uninitialised, and filled by many threads.

mod ahead;
mod output;
mod parts;

pub use ahead::{Ahead, prefetch, prefetch_far};
pub use output::{Output, Room, Scratch};
pub use parts::{Filler, Parts};

use crate::{Defect, Exec, Index};

const HUGE_PAGE: usize = 2 << 20;

/// An empty vector with room for `len` elements, on huge pages if it is large.
pub fn with_capacity<T>(len: usize) -> Vec<T> {
    let mut vec = Vec::with_capacity(len);
    advise_huge_pages(&mut vec);
    vec
}

/// [`with_capacity`], for a length that does not follow the entries.
pub fn try_with_capacity<T>(len: usize) -> Result<Vec<T>, Defect> {
    let mut vec = Vec::new();
    vec.try_reserve_exact(len).map_err(|_| too_large::<T>(len as u128))?;
    advise_huge_pages(&mut vec);
    Ok(vec)
}

/// The refusal of an array of `len` elements.
pub fn too_large<T>(len: u128) -> Defect {
    Defect::Allocation { elements: len, element_size: size_of::<T>() }
}

/// `source` with `f` applied to each element, in parallel.
pub fn mapped<A: Sync, B: Copy + Send>(
    exec: Exec,
    source: &[A],
    f: impl Fn(&A) -> B + Sync,
) -> Vec<B> {
    Parts::by_shares(exec, source.len(), |share, out| out.extend(source[share].iter().map(&f)))
}

/// A copy of `source`, made in parallel.
pub fn copied<T: Copy + Send + Sync>(exec: Exec, source: &[T]) -> Vec<T> {
    Parts::by_shares(exec, source.len(), |share, out| out.extend_from_slice(&source[share]))
}

/// Joins `parts`, in parallel.
pub fn concat<T: Send>(exec: Exec, parts: Vec<Vec<T>>) -> Vec<T> {
    let len = parts.iter().map(Vec::len).sum();
    let mut all = with_capacity::<T>(len);
    let mut rest = all.spare_capacity_mut();
    let place = |part: Vec<T>| (rest.split_off_mut(..part.len()).expect("there is room"), part);
    // SAFETY: each part moves to a place of its own length, and the places cover `len` elements.
    exec.map_items(parts.into_iter().map(place).collect(), |(place, mut part)| unsafe {
        place.as_mut_ptr().copy_from_nonoverlapping(part.as_ptr().cast(), part.len());
        part.set_len(0);
    });
    // SAFETY: as above.
    unsafe { all.set_len(len) };
    all
}

/// A copy of `source` in another index type, which must hold every element.
pub fn cast<I: Index, J: Index>(exec: Exec, source: &[I]) -> Vec<J> {
    mapped(exec, source, |index| J::of_usize(index.as_usize()))
}

/// Page faults are much of the cost of a fresh array, and huge pages take 512 times fewer.
#[cfg(all(target_os = "linux", not(miri)))]
fn advise_huge_pages<T>(vec: &mut Vec<T>) {
    let spare = vec.spare_capacity_mut();
    let start = spare.as_mut_ptr().cast::<u8>();
    let skip = start.addr().wrapping_neg() % HUGE_PAGE;
    let bytes = size_of_val(spare).saturating_sub(skip) / HUGE_PAGE * HUGE_PAGE;
    if bytes > 0 {
        // SAFETY: the range lies inside the allocation, and this advice changes no contents.
        // If the kernel refuses it, the array stays on small pages.
        unsafe { libc::madvise(start.add(skip).cast(), bytes, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(all(target_os = "linux", not(miri))))]
fn advise_huge_pages<T>(_: &mut Vec<T>) {}

/// For threads that fill an array in turns: if `turn` enters a new huge page, maps the one after it,
/// provided the array has that page among its `more` elements.
///
/// Otherwise they would all reach that page together, and the kernel would clear one for each.
pub fn map_ahead<T>(turn: &[T], more: usize) {
    let (start, end) = (turn.as_ptr_range().start.addr(), turn.as_ptr_range().end.cast::<u8>());
    let skip = HUGE_PAGE - end.addr() % HUGE_PAGE;
    if start / HUGE_PAGE != end.addr() / HUGE_PAGE && skip < more.saturating_mul(size_of::<T>()) {
        #[cfg(all(target_os = "linux", not(miri)))]
        // SAFETY: this advice changes no contents, and a kernel may refuse it.
        unsafe {
            libc::madvise(end.wrapping_add(skip).cast_mut().cast(), 1, libc::MADV_POPULATE_WRITE);
        }
    }
}
