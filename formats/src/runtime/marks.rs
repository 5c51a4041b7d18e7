//! Words of 64 marks, one for each of 64 consecutive elements.

use super::array::ArrayRef;
use super::element::Integer;
use super::isa::Isa;
use super::simd::top_bits;
use crate::{by_width, vectorised};

/// Marks each of the `elements`, at most 64, that is `marked`.
#[inline(always)]
pub fn of<A>(elements: impl Iterator<Item = A>, marked: impl Fn(A) -> bool) -> u64 {
    let mut bytes = [0u8; 64];
    for (byte, element) in bytes.iter_mut().zip(elements) {
        *byte = if marked(element) { u8::MAX } else { 0 };
    }
    top_bits(&bytes)
}

/// The first `len` marks, up to 64.
#[inline]
pub fn first(len: usize) -> u64 {
    if len >= 64 { u64::MAX } else { (1 << len) - 1 }
}

/// Marks each of `len` elements, at least one, in just as many words as they need.
#[inline]
pub fn set_first(marks: &mut [u64], len: usize) {
    marks.fill(u64::MAX);
    marks[marks.len() - 1] = first(len - 64 * (marks.len() - 1));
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

/// How many marks there are.
pub fn count(marks: &[u64], isa: Isa) -> usize {
    vectorised!(isa, marks.iter().map(|word| word.count_ones() as usize).sum())
}

/// Adds a mark for each index of `column` that differs from the one before it, which for the first
/// is `before`.
pub fn add_changes(column: ArrayRef<'_>, before: usize, marks: &mut [u64], isa: Isa) {
    by_width!(column.element(), W => changes(column.words::<W>(), before as W, marks, isa));
}

fn changes<W: Integer>(column: &[W], before: W, marks: &mut [u64], isa: Isa) {
    let differing = |a: &[W; 64], b: &[W; 64]| of(0..64, |at| a[at] != b[at]);
    vectorised!(widest isa, {
        let mut padded = [before; 65];
        for (word, at) in marks.iter_mut().zip((0..column.len()).step_by(64)) {
            // The first and the last word lack some of their 65 elements.
            let len = (column.len() - at).min(64);
            let mut window = &column[at.saturating_sub(1)..at + len];
            if window.len() < 65 {
                padded[usize::from(at == 0)..=len].copy_from_slice(window);
                window = &padded;
            }
            if let (Some(a), Some(b)) = (window.first_chunk(), window[1..].first_chunk()) {
                *word |= differing(a, b) & first(len);
            }
        }
    });
}
