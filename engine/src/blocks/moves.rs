//! The two loops that move the values of blocks.
//!
//! A row of a block is a few bytes whose number is known only at run time, and a call of `memcpy`
//! would cost more than the copy. So each loop is compiled for a few ranges of lengths.

use quesadilla_formats::runtime::{ArrayRef, Byte, Filler};

/// Evaluates `$body` with `$copy` as the quickest of the functions below for so many `$bytes`.
macro_rules! by_length {
    ($bytes:expr, $copy:ident => $body:expr) => {
        by_length!(@ $bytes, $copy, $body,
            1 => copy_exactly::<1>,
            2 => copy_exactly::<2>,
            4 => copy_exactly::<4>,
            8 => copy_exactly::<8>,
            16 => copy_exactly::<16>,
            9..16 => copy_ends::<8>,
            17..=32 => copy_ends::<16>,
            33..=64 => copy_ends::<32>,
            _ => std::ptr::copy_nonoverlapping::<Byte>,
        )
    };
    (@ $bytes:expr, $copy:ident, $body:expr, $($lengths:pat => $function:expr,)*) => {
        match $bytes {
            $($lengths => {
                let $copy = $function;
                $body
            })*
        }
    };
}

/// # Safety
/// As for `copy_nonoverlapping`, and the length is `N`.
#[inline(always)]
unsafe fn copy_exactly<const N: usize>(from: *const Byte, to: *mut Byte, _: usize) {
    // SAFETY: the caller's promise.
    unsafe { from.copy_to_nonoverlapping(to, N) }
}

/// Copies the first `N` bytes and the last `N`, which may overlap.
///
/// # Safety
/// As for `copy_nonoverlapping`, and `len` is from `N` to `2 * N`.
#[inline(always)]
unsafe fn copy_ends<const N: usize>(from: *const Byte, to: *mut Byte, len: usize) {
    // SAFETY: the caller's promise.
    unsafe {
        from.copy_to_nonoverlapping(to, N);
        from.add(len - N).copy_to_nonoverlapping(to.add(len - N), N);
    }
}

/// Which values to take, counted from a start: a run of `len` at each of the `offsets`.
#[derive(Clone, Copy)]
pub(super) struct Runs<'a> {
    pub offsets: &'a [usize],
    pub len: usize,
}

/// Appends the `runs` of `values` from each of the `starts`. Panics if one is out of bounds, or `out`
/// has no room for it.
#[inline]
pub(super) fn gather(
    values: ArrayRef<'_>,
    starts: impl ExactSizeIterator<Item = usize>,
    runs: Runs<'_>,
    out: &mut Filler<'_>,
) {
    let count = starts.len();
    if count == 0 {
        return;
    }
    let per_start = runs.offsets.len().checked_mul(runs.len).expect("the runs fit in memory");
    assert!(out.element() == values.element());
    assert!(count.checked_mul(per_start).is_some_and(|len| len <= out.vacant()));
    let last_offset = runs.offsets.iter().fold(0, |last, &offset| offset.max(last));
    let reach = last_offset.checked_add(runs.len);
    let last_start = reach.and_then(|reach| values.len().checked_sub(reach));
    let last_start = last_start.expect("the runs are in bounds");

    let size = values.element().size();
    let bytes = runs.len * size;
    let from = values.bytes().as_ptr();
    let mut to = out.as_mut_ptr();
    let mut done = 0;
    by_length!(bytes, copy => for start in starts.take(count) {
        assert!(start <= last_start, "a block is in bounds");
        for offset in runs.offsets {
            // SAFETY: by the assertions, the run lies in `values`, and there are vacant slots for it.
            unsafe {
                copy(from.add((start + offset) * size), to, bytes);
                to = to.add(bytes);
            }
        }
        done += per_start;
    });
    // SAFETY: so many slots have got whole elements of `values`.
    unsafe { out.advance(done) }
}

/// Appends `len` elements: each of the `values` at its place among them, and the one value `zero`
/// at all others. Panics if a place is out of bounds, or `out` has no room.
#[inline]
pub(super) fn scatter(
    values: ArrayRef<'_>,
    places: impl Iterator<Item = usize>,
    zero: ArrayRef<'_>,
    len: usize,
    out: &mut Filler<'_>,
) {
    assert!(out.element() == values.element() && out.element() == zero.element());
    assert!(zero.len() == 1 && len <= out.vacant());
    let size = values.element().size();
    let from = values.bytes().as_ptr();
    let to = out.as_mut_ptr();
    by_length!(size, copy => {
        for place in 0..len {
            // SAFETY: `zero` has an element, and the slot is vacant.
            unsafe { copy(zero.bytes().as_ptr(), to.add(place * size), size) }
        }
        places.enumerate().for_each(|(entry, place)| {
            assert!(entry < values.len() && place < len, "an entry lies in a block");
            // SAFETY: both are in bounds by the assertion.
            unsafe { copy(from.add(entry * size), to.add(place * size), size) }
        });
    });
    // SAFETY: each slot has got a whole element of `zero` or of `values`.
    unsafe { out.advance(len) }
}
