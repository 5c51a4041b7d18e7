//! Words of 64 marks, one for each of 64 consecutive elements.

use crate::memory::Filler;
use crate::{Index, Isa};

/// The places of the marks, from the lowest.
#[inline(always)]
pub(super) fn places(mut marks: u64) -> impl ExactSizeIterator<Item = usize> {
    (0..marks.count_ones()).map(move |_| {
        let place = marks.trailing_zeros() as usize;
        marks &= marks - 1;
        place
    })
}

/// Marks each element that differs from the one before it, or has none. Returns how many marks
/// there are then.
#[inline(always)]
pub(super) fn mark_changes<I: Index>(column: &[I], marks: &mut [u64]) -> usize {
    let changes = |at: usize, len: usize| {
        let (before, after) = (&column[at - 1..][..len], &column[at..][..len]);
        (0..len).fold(0, |word, bit| word | u64::from(before[bit] != after[bit]) << bit)
    };
    for (word, at) in marks.iter_mut().zip((0..column.len()).step_by(64)) {
        *word |= match (at, column.len() - at) {
            (0, 65..) => changes(1, 64) << 1 | 1,
            (0, len) => changes(1, len - 1) << 1 | 1,
            (_, 64..) => changes(at, 64),
            (_, len) => changes(at, len),
        };
    }
    marks.iter().map(|word| word.count_ones() as usize).sum()
}

/// Renumbers `marks` by their places `among` others, which include them.
#[inline(always)]
pub(super) fn among(marks: u64, among: u64, isa: Isa) -> u64 {
    #[cfg(target_arch = "x86_64")]
    if isa.has_avx512() {
        // SAFETY: that set includes BMI2. Some CPUs with only AVX2 run this in microcode.
        return unsafe { std::arch::x86_64::_pext_u64(marks, among) };
    }
    let _ = isa;
    places(marks).fold(0, |word, place| word | 1 << (among & ((1 << place) - 1)).count_ones())
}

/// Appends the marked `elements`.
#[inline(always)]
pub(super) fn select<I: Index>(elements: &[I], marks: u64, out: &mut Filler<'_, I>, isa: Isa) {
    #[cfg(target_arch = "x86_64")]
    if isa.has_avx512()
        && let Ok(elements) = <&[I; 64]>::try_from(elements)
    {
        // SAFETY: the CPU has AVX-512, and `compress` writes a slot for each mark.
        return unsafe {
            out.extend_with(
                marks.count_ones() as usize,
                #[inline(always)]
                |slots| compress(elements, marks, slots),
            )
        };
    }
    let _ = isa;
    out.extend(places(marks).map(|place| elements[place]));
}

/// Writes the marked `elements` from `out` on, and nothing beyond them.
///
/// # Safety
/// The CPU has AVX-512 F, and `out` has room for them.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
unsafe fn compress<I: Index>(elements: &[I; 64], marks: u64, mut out: *mut I) {
    use std::arch::x86_64::*;
    let lanes = 64 / size_of::<I>();
    for (vector, first) in elements.chunks_exact(lanes).zip((0..).step_by(lanes)) {
        let marks = marks >> first & ((1 << lanes) - 1);
        let (count, front) = (marks.count_ones() as usize, (1u32 << marks.count_ones()) - 1);
        // SAFETY: an index has 4 or 8 bytes, so a chunk is a vector. The caller promises the rest.
        // Compressing straight to memory is microcoded on some CPUs, and far slower.
        unsafe {
            let vector = _mm512_loadu_si512(vector.as_ptr().cast());
            if size_of::<I>() == 4 {
                _mm512_mask_storeu_epi32(
                    out.cast(),
                    front as u16,
                    _mm512_maskz_compress_epi32(marks as u16, vector),
                );
            } else {
                _mm512_mask_storeu_epi64(
                    out.cast(),
                    front as u8,
                    _mm512_maskz_compress_epi64(marks as u8, vector),
                );
            }
            out = out.add(count);
        }
    }
}
