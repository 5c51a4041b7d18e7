//! The loops that move the values of blocks.
//!
//! A row of a block is a few bytes whose number is known only at run time, and a call of `memcpy`
//! would cost more than the copy. So each loop is compiled for a few ranges of lengths.

use quesadilla_formats::runtime::{ArrayRef, Byte, Filler};

use crate::tuning::{BLOCK_BATCH, LONG_LINE};

/// Copies some bytes.
trait Mover {
    /// # Safety
    /// As for `copy_nonoverlapping`, and [`by_length`] has chosen this type for `len`.
    unsafe fn copy(from: *const Byte, to: *mut Byte, len: usize);
}

/// For `N` bytes.
struct Exactly<const N: usize>;

/// For `N` to `2 * N` bytes. It copies the first `N` and the last `N`, which may overlap.
struct Ends<const N: usize>;

/// For any number.
struct Memcpy;

impl<const N: usize> Mover for Exactly<N> {
    #[inline(always)]
    unsafe fn copy(from: *const Byte, to: *mut Byte, _: usize) {
        // SAFETY: the caller's promise.
        unsafe { from.copy_to_nonoverlapping(to, N) }
    }
}

impl<const N: usize> Mover for Ends<N> {
    #[inline(always)]
    unsafe fn copy(from: *const Byte, to: *mut Byte, len: usize) {
        // SAFETY: the caller's promise.
        unsafe {
            from.copy_to_nonoverlapping(to, N);
            from.add(len - N).copy_to_nonoverlapping(to.add(len - N), N);
        }
    }
}

impl Mover for Memcpy {
    #[inline(always)]
    unsafe fn copy(from: *const Byte, to: *mut Byte, len: usize) {
        // SAFETY: the caller's promise.
        unsafe { from.copy_to_nonoverlapping(to, len) }
    }
}

/// The `$function` with the quickest [`Mover`] for so many `$bytes`.
macro_rules! by_length {
    ($bytes:expr, $function:ident) => {
        match $bytes {
            1 => $function::<Exactly<1>>,
            2 => $function::<Exactly<2>>,
            4 => $function::<Exactly<4>>,
            8 => $function::<Exactly<8>>,
            16 => $function::<Exactly<16>>,
            9..16 => $function::<Ends<8>>,
            17..=32 => $function::<Ends<16>>,
            33..=64 => $function::<Ends<32>>,
            _ => $function::<Memcpy>,
        }
    };
}

/// Which values to take from each block: a run of `len` at each of the `offsets`.
#[derive(Clone, Copy)]
pub(super) struct Runs<'a> {
    pub offsets: &'a [usize],
    pub len: usize,
    /// The offsets make so many *lines*, of equal length.
    pub lines: usize,
}

/// Appends the `runs` of the blocks that have these `starts` among the `values`: the first line of
/// every block, then the second, and so on. Panics if one is out of bounds, or `out` has no room.
#[inline]
pub(super) fn gather(
    values: ArrayRef<'_>,
    mut starts: impl ExactSizeIterator<Item = usize>,
    runs: Runs<'_>,
    out: &mut Filler<'_>,
) {
    let blocks = starts.len();
    if blocks == 0 {
        return;
    }
    let per_line = runs.offsets.len() / runs.lines;
    let total = [blocks, runs.lines, per_line].into_iter().try_fold(runs.len, usize::checked_mul);
    let total = total.filter(|&total| total <= out.vacant()).expect("there is room");
    assert!(out.element() == values.element());
    let last_offset = runs.offsets.iter().fold(0, |last, &offset| offset.max(last));
    let last_start = values.len().checked_sub(last_offset.saturating_add(runs.len));
    let last_start = last_start.expect("the runs are in bounds");

    let size = values.element().size();
    let bytes = runs.len * size;
    let copy_runs = by_length!(bytes, copy_runs);
    let from = values.bytes().as_ptr();
    let mut batch = [0; BLOCK_BATCH];
    for first in (0..blocks).step_by(BLOCK_BATCH) {
        let batch = &mut batch[..BLOCK_BATCH.min(blocks - first)];
        for start in batch.iter_mut() {
            *start = starts.next().filter(|&start| start <= last_start).expect("it is in bounds");
        }
        for line in 0..runs.lines {
            let offsets = &runs.offsets[line * per_line..][..per_line];
            // SAFETY: by the checks above, every run lies in `values`. Each goes to a slot of its own
            // among the first `total`.
            unsafe {
                let to = out.as_mut_ptr().add((line * blocks + first) * per_line * bytes);
                // The longer list is the inner loop.
                if per_line >= batch.len().min(LONG_LINE) {
                    for (block, start) in batch.iter().enumerate() {
                        let to = to.add(block * per_line * bytes);
                        copy_runs(from.add(start * size), offsets, size, to, bytes, bytes);
                    }
                } else {
                    for (run, offset) in offsets.iter().enumerate() {
                        let to = to.add(run * bytes);
                        copy_runs(
                            from.add(offset * size),
                            batch,
                            size,
                            to,
                            per_line * bytes,
                            bytes,
                        );
                    }
                }
            }
        }
    }
    // SAFETY: so many slots have got whole elements of `values`.
    unsafe { out.advance(total) }
}

/// Copies so many `bytes` from each of these `positions`, which count elements of this `size`, to
/// places that are `stride` bytes apart.
///
/// # Safety
/// As for [`Mover::copy`], for each of them.
unsafe fn copy_runs<M: Mover>(
    from: *const Byte,
    positions: &[usize],
    size: usize,
    to: *mut Byte,
    stride: usize,
    bytes: usize,
) {
    for (number, position) in positions.iter().enumerate() {
        // SAFETY: the caller's promise.
        unsafe { M::copy(from.add(position * size), to.add(number * stride), bytes) }
    }
}

/// Appends `len` elements: each of the `values` at its place among them, and the one value `zero`
/// at all others. Panics if a place is out of bounds, or `out` has no room.
pub(super) fn scatter(
    values: ArrayRef<'_>,
    places: &[usize],
    zero: ArrayRef<'_>,
    len: usize,
    out: &mut Filler<'_>,
) {
    by_length!(values.element().size(), scatter_with)(values, places, zero, len, out);
}

/// [`scatter`], with the mover for the size of a value.
fn scatter_with<M: Mover>(
    values: ArrayRef<'_>,
    places: &[usize],
    zero: ArrayRef<'_>,
    len: usize,
    out: &mut Filler<'_>,
) {
    assert!(out.element() == values.element() && out.element() == zero.element());
    assert!(zero.len() == 1 && places.len() == values.len() && len <= out.vacant());
    let size = values.element().size();
    let from = values.bytes().as_ptr();
    let to = out.as_mut_ptr();
    for place in 0..len {
        // SAFETY: `zero` has an element, and the slot is vacant.
        unsafe { M::copy(zero.bytes().as_ptr(), to.add(place * size), size) }
    }
    for (entry, &place) in places.iter().enumerate() {
        assert!(place < len, "an entry lies in a block");
        // SAFETY: both are in bounds by the assertions.
        unsafe { M::copy(from.add(entry * size), to.add(place * size), size) }
    }
    // SAFETY: each slot has got a whole element of `zero` or of `values`.
    unsafe { out.advance(len) }
}
