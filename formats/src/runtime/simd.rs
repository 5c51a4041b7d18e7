//! What the compiler does not find by itself: prefetches, ranks, and moving elements by their marks.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use super::element::Integer;
use super::isa::Isa;

/// Asks for the cache line at `address`, which need not be valid.
#[inline(always)]
pub fn prefetch(address: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and SSE is part of x86-64.
    unsafe {
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::without_provenance(address));
    }
    let _ = address;
}

/// [`prefetch`], only as far as L2, which can wait for many more lines at once than L1.
#[inline(always)]
pub fn prefetch_far(address: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and SSE is part of x86-64.
    unsafe {
        _mm_prefetch::<_MM_HINT_T1>(std::ptr::without_provenance(address));
    }
    let _ = address;
}

/// The address of the element at `position`, which need not be in bounds.
#[inline(always)]
pub fn address<A>(array: &[A], position: usize) -> usize {
    array.as_ptr().wrapping_add(position).addr()
}

/// The top bit of each byte.
#[inline(always)]
pub(crate) fn top_bits(bytes: &[u8; 64]) -> u64 {
    #[cfg(target_arch = "x86_64")]
    return bytes.as_chunks::<16>().0.iter().rfold(0, |bits, sixteen| {
        // SAFETY: it reads those bytes, and SSE2 is part of x86-64.
        bits << 16 | unsafe { _mm_movemask_epi8(_mm_loadu_si128(sixteen.as_ptr().cast())) } as u64
    });
    #[cfg(not(target_arch = "x86_64"))]
    bytes.iter().rfold(0, |bits, byte| bits << 1 | u64::from(byte >> 7))
}

/// Whether `pext` and `pdep` are there, and quick. AMD's CPUs ran them in microcode until they
/// gained VAES.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn moves_bits(isa: Isa) -> bool {
    isa.has_avx512() || isa.has_avx2() && is_x86_feature_detected!("vaes")
}

/// Keeps those of the `marks` whose number among them is a set one of `bits`.
#[inline(always)]
pub(crate) fn deposit(mut bits: u64, mut marks: u64, isa: Isa) -> u64 {
    #[cfg(target_arch = "x86_64")]
    if moves_bits(isa) {
        // SAFETY: the CPU has BMI2.
        return unsafe { _pdep_u64(bits, marks) };
    }
    let (mut kept, _) = (0, isa);
    while marks != 0 {
        kept |= marks & marks.wrapping_neg() & (bits & 1).wrapping_neg();
        (bits, marks) = (bits >> 1, marks & (marks - 1));
    }
    kept
}

/// Renumbers `marks` by their places `among` others, which include them.
#[inline(always)]
pub(crate) fn among(mut marks: u64, among: u64, isa: Isa) -> u64 {
    #[cfg(target_arch = "x86_64")]
    if moves_bits(isa) {
        // SAFETY: the CPU has BMI2.
        return unsafe { _pext_u64(marks, among) };
    }
    let (mut renumbered, _) = (0, isa);
    while marks != 0 {
        renumbered |= 1 << (among & (marks - 1) & !marks).count_ones();
        marks &= marks - 1;
    }
    renumbered
}

/// The numbers that [`ranks`] takes at a time: one vector of AVX-512, or two of AVX2.
pub const RANKED_TOGETHER: usize = 16;

/// How many of `all` are below each number of a `group`, of which at most `all.len()` matter.
#[inline(always)]
pub fn ranks(group: &[u32; RANKED_TOGETHER], all: &[u32], isa: Isa) -> [u32; RANKED_TOGETHER] {
    #[cfg(target_arch = "x86_64")]
    if isa.has_avx512() {
        // SAFETY: the CPU has AVX-512.
        return unsafe { ranks_avx512(group, all) };
    } else if isa.has_avx2() {
        // SAFETY: the CPU has AVX2.
        return unsafe { ranks_avx2(group, all) };
    }
    let _ = isa;
    let mut ranks = [0; RANKED_TOGETHER];
    for (rank, &number) in ranks.iter_mut().zip(group).take(all.len()) {
        *rank = all.iter().map(|&other| u32::from(other < number)).sum();
    }
    ranks
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f")]
#[inline]
fn ranks_avx512(group: &[u32; RANKED_TOGETHER], all: &[u32]) -> [u32; RANKED_TOGETHER] {
    // SAFETY: both are 64 bytes of integers.
    let group: __m512i = unsafe { std::mem::transmute(*group) };
    let mut ranks = _mm512_setzero_si512();
    for &other in all {
        let above = _mm512_cmpgt_epu32_mask(group, _mm512_set1_epi32(other as i32));
        ranks = _mm512_mask_add_epi32(ranks, above, ranks, _mm512_set1_epi32(1));
    }
    // SAFETY: as above.
    unsafe { std::mem::transmute(ranks) }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
#[inline]
fn ranks_avx2(group: &[u32; RANKED_TOGETHER], all: &[u32]) -> [u32; RANKED_TOGETHER] {
    // AVX2 compares only signed numbers. Flipping the top bits gives those the same order.
    let top = _mm256_set1_epi32(i32::MIN);
    // SAFETY: both are 64 bytes of integers.
    let [low, high]: [__m256i; 2] = unsafe { std::mem::transmute(*group) };
    let halves = [_mm256_xor_si256(low, top), _mm256_xor_si256(high, top)];
    let mut ranks = [_mm256_setzero_si256(); 2];
    for &other in all {
        let other = _mm256_xor_si256(_mm256_set1_epi32(other as i32), top);
        for (ranks, half) in ranks.iter_mut().zip(halves) {
            *ranks = _mm256_sub_epi32(*ranks, _mm256_cmpgt_epi32(half, other));
        }
    }
    // SAFETY: as above.
    unsafe { std::mem::transmute(ranks) }
}

/// Starts `out` with the marked `elements`, which have 4 or 8 bytes, and returns their number. The
/// rest of `out` may change too.
#[inline(always)]
pub fn select<W: Integer>(elements: &[W; 64], marks: u64, out: &mut [W; 64], isa: Isa) -> usize {
    const { assert!(size_of::<W>() == 4 || size_of::<W>() == 8) };
    #[cfg(target_arch = "x86_64")]
    if isa.has_avx512() {
        // SAFETY: the CPU has AVX-512.
        return unsafe { compress(elements, marks, out) };
    } else if isa.has_avx2() && size_of::<W>() == 4 {
        // SAFETY: the CPU has AVX2.
        return unsafe { permute(elements, marks, out) };
    }
    let (mut marks, mut len, _) = (marks, 0, isa);
    while marks != 0 {
        out[len % 64] = elements[marks.trailing_zeros() as usize];
        (marks, len) = (marks & (marks - 1), len + 1);
    }
    len
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f,popcnt")]
#[inline]
fn compress<W: Integer>(elements: &[W; 64], marks: u64, out: &mut [W; 64]) -> usize {
    let (lanes, mut len) = (64 / size_of::<W>(), 0);
    for number in 0..size_of::<W>() {
        let marks = marks >> (number * lanes) & ((1 << lanes) - 1);
        // SAFETY: the vector is one of those of `elements`, and `len` is no further on.
        // Compressing straight to memory is microcoded on some CPUs, and far slower.
        unsafe {
            let vector = _mm512_loadu_si512(elements.as_ptr().add(number * lanes).cast());
            let marked = match size_of::<W>() {
                4 => _mm512_maskz_compress_epi32(marks as u16, vector),
                _ => _mm512_maskz_compress_epi64(marks as u8, vector),
            };
            _mm512_storeu_si512(out.as_mut_ptr().add(len).cast(), marked);
        }
        len += marks.count_ones() as usize;
    }
    len
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,popcnt")]
#[inline]
fn permute<W: Integer>(elements: &[W; 64], marks: u64, out: &mut [W; 64]) -> usize {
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
    let mut len = 0;
    for (vector, byte) in elements.as_chunks::<8>().0.iter().zip(marks.to_le_bytes()) {
        // SAFETY: eight elements have at least a vector's bytes, and `len` is no further on.
        unsafe {
            let places =
                _mm256_cvtepu8_epi32(_mm_loadl_epi64(PLACES[usize::from(byte)].as_ptr().cast()));
            let marked =
                _mm256_permutevar8x32_epi32(_mm256_loadu_si256(vector.as_ptr().cast()), places);
            _mm256_storeu_si256(out.as_mut_ptr().add(len).cast(), marked);
        }
        len += byte.count_ones() as usize;
    }
    len
}

/// Fills `out` with the first of the `elements`, which have 4 or 8 bytes, and with the next one from
/// each mark on.
#[inline(always)]
pub(crate) fn spread<W: Integer>(elements: &[W], marks: u64, out: &mut [W; 64], isa: Isa) {
    if marks == 0 {
        return out.fill(elements[0]);
    }
    #[cfg(target_arch = "x86_64")]
    if let (true, 4 | 8, Some(elements)) = (isa.has_avx2(), size_of::<W>(), elements.first_chunk())
    {
        // SAFETY: the CPU has AVX2.
        return unsafe { repeat(elements, marks, out) };
    }
    let (mut at, _) = (0, isa);
    for (place, slot) in out.iter_mut().enumerate() {
        at += (marks >> place & 1) as usize;
        *slot = elements[at];
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,popcnt")]
#[inline]
fn repeat<W: Integer>(elements: &[W; 72], marks: u64, out: &mut [W; 64]) {
    /// For the marks of a vector's elements, but the first's: which 4 bytes of the source each 4 take.
    const fn origins<const ROWS: usize>(halves: usize) -> [[u32; 8]; ROWS] {
        let (mut table, mut at) = ([[0; 8]; ROWS], 0);
        while at < ROWS * 8 {
            let (marks, part) = (at / 8, at % 8);
            table[marks][part] = (marks % (1 << (part / halves))).count_ones() * halves as u32
                + (part % halves) as u32;
            at += 1;
        }
        table
    }
    static NARROW: [[u32; 8]; 128] = origins(1);
    static WIDE: [[u32; 8]; 8] = origins(2);
    let (lanes, table) = if size_of::<W>() == 4 { (8, &NARROW[..]) } else { (4, &WIDE[..]) };
    for first in (0..64 / lanes).map(|vector| vector * lanes) {
        let (from, later) = (
            (marks << (63 - first)).count_ones() as usize,
            (marks >> (first + 1)) as usize % table.len(),
        );
        // SAFETY: a vector has `lanes` elements, at most 8, and `from` is at most 64.
        unsafe {
            let source = _mm256_loadu_si256(elements.as_ptr().add(from).cast());
            let spread = _mm256_permutevar8x32_epi32(
                source,
                _mm256_loadu_si256(table[later].as_ptr().cast()),
            );
            _mm256_storeu_si256(out.as_mut_ptr().add(first).cast(), spread);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Isa, among, deposit, select, spread};

    fn marked(marks: u64) -> impl Iterator<Item = usize> + Clone {
        (0..64).filter(move |place| marks >> place & 1 == 1)
    }

    /// Every instruction set, with every byte in every position.
    fn cases() -> impl Iterator<Item = (Isa, u64)> {
        let bytes = || (0..=255).step_by(if cfg!(miri) { 85 } else { 1 });
        Isa::available()
            .flat_map(move |isa| bytes().map(move |byte| (isa, u64::from_le_bytes([byte; 8]))))
    }

    #[test]
    fn every_instruction_set_selects_the_marked_elements() {
        for (isa, marks) in cases() {
            let (mut narrow, mut wide) = ([0u32; 64], [0u64; 64]);
            let len = select(&std::array::from_fn(|at| at as u32), marks, &mut narrow, isa);
            assert!(narrow[..len].iter().map(|&at| at as usize).eq(marked(marks)), "{isa:?}");
            let len = select(&std::array::from_fn(|at| at as u64), marks, &mut wide, isa);
            assert!(wide[..len].iter().map(|&at| at as usize).eq(marked(marks)), "{isa:?}");
        }
    }

    #[test]
    fn every_instruction_set_spreads_elements_from_their_marks_on() {
        for (isa, marks) in cases() {
            let expected: [u64; 64] =
                std::array::from_fn(|at| marked(marks).filter(|&place| place <= at).count() as u64);
            let (mut narrow, mut wide) = ([0u32; 64], [0u64; 64]);
            spread(&Vec::from_iter(0..72), marks, &mut narrow, isa);
            spread(&Vec::from_iter(0..72), marks, &mut wide, isa);
            assert_eq!((narrow.map(u64::from), wide), (expected, expected), "{isa:?}");
        }
    }

    #[test]
    fn every_instruction_set_renumbers_marks() {
        for (isa, others) in cases() {
            let marks = others & 0x9e37_79b9_7f4a_7c15;
            let numbered = marked(others).enumerate().filter(|(_, place)| marks >> place & 1 == 1);
            assert!(marked(among(marks, others, isa)).eq(numbered.map(|(number, _)| number)));
            assert_eq!(deposit(among(marks, others, isa), others, isa), marks);
        }
    }
}
