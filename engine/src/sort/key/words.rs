//! Keys as they are held: in as many 64-bit words as they need, from the top bit of the first on.

use std::ops::Range;

use quesadilla_formats::runtime::{ArrayRef, Fallible, Filler, Isa, memory};
use quesadilla_formats::{Index, by_width, vectorised};

/// A working array for each word of some keys.
#[derive(Default)]
pub(in crate::sort) struct Keys(Vec<Vec<u64>>);

impl Keys {
    /// Makes room for so many `entries`, of so many `words` each.
    pub(in crate::sort) fn reserve(&mut self, words: usize, entries: usize) -> Fallible {
        self.0.resize_with(words, Vec::new);
        self.0.iter_mut().try_for_each(|word| memory::at_least(word, entries).map(drop))
    }

    pub(in crate::sort) fn words(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub(in crate::sort) fn word(&self, word: usize) -> &[u64] {
        &self.0[word]
    }

    #[inline]
    pub(in crate::sort) fn word_mut(&mut self, word: usize) -> &mut [u64] {
        &mut self.0[word]
    }
}

/// A word whose top `bits` bits are set; all of them, from 64 up.
#[inline]
pub(in crate::sort) fn top_mask(bits: u32) -> u64 {
    !u64::MAX.unbounded_shr(bits)
}

/// The bits that the numbers up to `max` need.
#[inline]
pub(in crate::sort) fn bit_width(max: u64) -> u32 {
    u64::BITS - max.leading_zeros()
}

/// Puts each of the `numbers`, less `base`, into its one of the `words`, shifted left by `shift` or
/// else right. It clears the word's other bits unless it is to `keep` them.
pub(in crate::sort) fn insert(
    numbers: ArrayRef<'_>,
    (base, shift): (u64, i32),
    words: &mut [u64],
    keep: bool,
    isa: Isa,
) {
    fn run<W: Index + Into<u64>>(
        numbers: &[W],
        (base, shift): (u64, i32),
        words: &mut [u64],
        kept: u64,
        isa: Isa,
    ) {
        let (left, right, pairs) = (shift.max(0), (-shift).max(0), words.iter_mut().zip(numbers));
        let placed = move |number: &W| (*number).into().wrapping_sub(base) << left >> right;
        vectorised!(widest isa, pairs.for_each(|(word, number)| *word = *word & kept | placed(number)));
    }
    by_width!(numbers.element(), W => run::<W>(numbers.words(), (base, shift), words, if keep { u64::MAX } else { 0 }, isa));
}

/// A column of numbers, their base, and by how much they are shifted left into a word.
pub(super) type Part<'a> = (ArrayRef<'a>, u64, u32);

/// [`insert`] for several `parts` of one width, in one sweep.
pub(super) fn insert_all<const N: usize>(
    parts: [Part<'_>; N],
    words: &mut [u64],
    keep: bool,
    isa: Isa,
) {
    // The parts have different bits, so they can be added, and their bases taken off together.
    let bases = parts.iter().fold(0, |sum: u64, (_, base, shift)| sum.wrapping_sub(base << shift));
    let kept = if keep { u64::MAX } else { 0 };
    by_width!(parts[0].0.element(), W => {
        let parts = parts.map(|(numbers, _, shift)| (numbers.words::<W>(), shift));
        vectorised!(widest isa, {
            let columns: [_; N] = std::array::from_fn(|part| &parts[part].0[..words.len()]);
            for at in 0..words.len() {
                let add = |sum: u64, part: usize| sum.wrapping_add((columns[part][at] as u64) << parts[part].1);
                words[at] = (0..N).fold(bases.wrapping_add(words[at] & kept), add);
            }
        })
    });
}

/// Appends `base` plus these `bits`, at most 64, of each of the keys whose words `word` gives.
pub(in crate::sort) fn extract<'k>(
    word: &dyn Fn(usize) -> &'k [u64],
    bits: Range<u32>,
    base: u64,
    out: &mut Filler<'_>,
    isa: Isa,
) {
    if bits.is_empty() {
        return out.repeat(base as usize, word(0).len());
    }
    let (first, left, right) = (bits.start as usize / 64, bits.start % 64, 64 - bits.len() as u32);
    let high = word(first);
    by_width!(out.element(), W => {
        let number = move |aligned: u64| (aligned >> right).wrapping_add(base) as W;
        if left <= right {
            vectorised!(widest isa, out.extend(high.iter().map(|&high| number(high << left))));
        } else {
            out.extend(high.iter().zip(word(first + 1)).map(|(&high, &low)| number(high << left | low >> (64 - left))));
        }
    });
}
