//! Keys as they are held: in as many 64-bit words as they need, from the top bit of the first on.

use std::ops::Range;

use quesadilla_formats::runtime::{ArrayRef, Fallible, Filler, Isa, memory};
use quesadilla_formats::{by_width, vectorised};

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
#[allow(clippy::unnecessary_cast, reason = "the cast serves either width")]
pub(in crate::sort) fn insert(
    numbers: ArrayRef<'_>,
    base: u64,
    shift: i32,
    words: &mut [u64],
    keep: bool,
    isa: Isa,
) {
    let kept = if keep { u64::MAX } else { 0 };
    let left = shift.max(0);
    let right = (-shift).max(0);
    by_width!(numbers.element(), W => {
        let numbers = numbers.words::<W>();
        vectorised!(widest isa, for (word, &number) in words.iter_mut().zip(numbers) {
            *word = *word & kept | (number as u64).wrapping_sub(base) << left >> right;
        })
    });
}

/// A column of `numbers` that go into words less their `base`, and shifted left by `shift`.
#[derive(Clone, Copy)]
pub(super) struct Part<'a> {
    pub numbers: ArrayRef<'a>,
    pub base: u64,
    pub shift: u32,
}

/// [`insert`] for several `parts` of one width, in one sweep.
#[allow(clippy::unnecessary_cast, reason = "the cast serves either width")]
pub(super) fn insert_all<const N: usize>(
    parts: [Part<'_>; N],
    words: &mut [u64],
    keep: bool,
    isa: Isa,
) {
    // The parts have different bits, so they can be added, and their bases taken off together.
    let bases = parts.iter().fold(0, |sum: u64, part| sum.wrapping_sub(part.base << part.shift));
    let kept = if keep { u64::MAX } else { 0 };
    let shifts = parts.map(|part| part.shift);
    by_width!(parts[0].numbers.element(), W => {
        let columns = parts.map(|part| part.numbers.words::<W>());
        vectorised!(widest isa, {
            let columns: [_; N] = std::array::from_fn(|part| &columns[part][..words.len()]);
            for at in 0..words.len() {
                let mut word = bases.wrapping_add(words[at] & kept);
                for part in 0..N {
                    word = word.wrapping_add((columns[part][at] as u64) << shifts[part]);
                }
                words[at] = word;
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
    let first = bits.start as usize / 64;
    let left = bits.start % 64;
    let right = 64 - bits.len() as u32;
    let high = word(first);
    by_width!(out.element(), W => {
        let number = move |aligned: u64| (aligned >> right).wrapping_add(base) as W;
        if left <= right {
            vectorised!(widest isa, out.extend(high.iter().map(|&high| number(high << left))));
        } else {
            // The bits go on in the next word.
            let pairs = high.iter().zip(word(first + 1));
            out.extend(pairs.map(|(&high, &low)| number(high << left | low >> (64 - left))));
        }
    });
}
