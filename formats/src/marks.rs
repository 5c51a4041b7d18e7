//! Words of 64 marks, one for each of 64 consecutive elements, or for each level of a tensor.

/// Marks each of the first `len` places, at most 64, that is `marked`.
#[inline(always)]
pub fn of(len: usize, marked: impl Fn(usize) -> bool) -> u64 {
    let mut bytes = [0u8; 64];
    for (place, byte) in bytes[..len].iter_mut().enumerate() {
        *byte = if marked(place) { u8::MAX } else { 0 };
    }
    let sixteens = bytes.as_chunks().0.iter();
    sixteens.rfold(0, |marks, &bytes| marks << 16 | u64::from(top_bits(bytes)))
}

/// Marks these `places`, which are below 64.
#[inline]
pub fn at(places: impl IntoIterator<Item = usize>) -> u64 {
    places.into_iter().fold(0, |marks, place| marks | 1 << place)
}

/// The top bit of each byte.
#[inline(always)]
fn top_bits(bytes: [u8; 16]) -> u16 {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE2 is part of x86-64.
    return unsafe { std::arch::x86_64::_mm_movemask_epi8(bytemuck::cast(bytes)) as u16 };
    #[cfg(not(target_arch = "x86_64"))]
    bytes.iter().rfold(0, |bits, byte| bits << 1 | u16::from(byte >> 7))
}

/// The places of the marks, from the lowest.
#[inline(always)]
pub fn places(mut marks: u64) -> impl ExactSizeIterator<Item = usize> {
    (0..marks.count_ones()).map(move |_| {
        let place = marks.trailing_zeros() as usize;
        marks &= marks - 1;
        place
    })
}
