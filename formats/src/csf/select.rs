//! Marks the entries that start nodes, and picks those out with vector instructions.

use crate::marks::{self, places};
use crate::memory::Filler;
use crate::{Index, Isa};

/// Marks each element that differs from the one before it, or has none. Returns how many marks
/// there are then.
#[inline(always)]
pub(super) fn mark_changes<I: Index>(column: &[I], marks: &mut [u64]) -> usize {
    let changes = |at: usize, len: usize| {
        let (before, after) = (&column[at - 1..][..len], &column[at..][..len]);
        marks::of(len, |place| before[place] != after[place])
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
    // AMD's CPUs ran `pext` in microcode until they gained VAES.
    #[cfg(target_arch = "x86_64")]
    if isa.has_avx512() || isa.has_avx2() && std::arch::is_x86_feature_detected!("vaes") {
        // SAFETY: either set includes BMI2.
        return unsafe { std::arch::x86_64::_pext_u64(marks, among) };
    }
    let _ = isa;
    marks::at(places(marks).map(|place| (among & ((1 << place) - 1)).count_ones() as usize))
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
    #[cfg(target_arch = "x86_64")]
    if isa.has_avx2()
        && size_of::<I>() == 4
        && out.vacant() >= 64
        && let Ok(elements) = <&[I; 64]>::try_from(elements)
    {
        // SAFETY: the CPU has AVX2, and there is room for the slots after those of the marks.
        return unsafe {
            out.extend_with(
                marks.count_ones() as usize,
                #[inline(always)]
                |slots| permute(elements, marks, slots),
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

/// Writes the marked `elements` from `out` on, and then any of the others.
///
/// # Safety
/// The CPU has AVX2, an index has 4 bytes, and `out` has room for all 64.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
unsafe fn permute<I: Index>(elements: &[I; 64], marks: u64, mut out: *mut I) {
    use std::arch::x86_64::*;
    /// The places of the marks of each byte.
    static PLACES: [[u8; 8]; 256] = {
        let (mut table, mut at) = ([[0; 8]; 256], 0usize);
        while at < 256 * 8 {
            let (byte, place) = (at / 8, at % 8);
            table[byte][(byte % (1 << place)).count_ones() as usize] = place as u8;
            at += 1;
        }
        table
    };
    for (vector, byte) in elements.chunks_exact(8).zip(marks.to_le_bytes()) {
        // SAFETY: a chunk is a vector, and `out` advances by a chunk at most.
        unsafe {
            let places =
                _mm256_cvtepu8_epi32(_mm_loadl_epi64(PLACES[usize::from(byte)].as_ptr().cast()));
            let vector = _mm256_loadu_si256(vector.as_ptr().cast());
            _mm256_storeu_si256(out.cast(), _mm256_permutevar8x32_epi32(vector, places));
            out = out.add(byte.count_ones() as usize);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{among, select};
    use crate::memory::Parts;
    use crate::{Index, Isa};

    fn marked(marks: u64) -> impl Iterator<Item = usize> + Clone {
        (0..64).filter(move |place| marks >> place & 1 == 1)
    }

    /// Every byte in every position, and then words that are full.
    fn words() -> impl Iterator<Item = u64> + Clone {
        (0..=255).map(|byte| u64::from_le_bytes([byte; 8])).chain([u64::MAX; 2])
    }

    #[test]
    fn every_instruction_set_selects_the_marked_elements() {
        fn check<I: Index>(isa: Isa) {
            let elements: [I; 64] = std::array::from_fn(I::of_usize);
            let expected = Vec::from_iter(words().flat_map(marked).map(I::of_usize));
            let parts = Parts::new([expected.len()]);
            let mut out = parts.claim(0);
            words().for_each(|marks| select(&elements, marks, &mut out, isa));
            drop(out);
            assert_eq!(parts.finish(), expected, "{isa:?}");
        }
        for isa in Isa::available() {
            check::<u32>(isa);
            check::<u64>(isa);
        }
    }

    #[test]
    fn every_instruction_set_renumbers_marks() {
        for (isa, others) in Isa::available().flat_map(|isa| words().map(move |word| (isa, word))) {
            let marks = others & 0x9e37_79b9_7f4a_7c15;
            let numbered = marked(others).enumerate().filter(|(_, place)| marks >> place & 1 == 1);
            assert!(marked(among(marks, others, isa)).eq(numbered.map(|(number, _)| number)));
        }
    }
}
