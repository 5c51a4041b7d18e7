//! Sort keys: strings of bits, held in as many 64-bit words as they need.

use std::cmp::Ordering;
use std::ops::Range;

use quesadilla_formats::{Isa, vectorised};

/// The keys of some entries, an array for each word. A key starts at the top bit of word 0.
#[derive(Default)]
pub(super) struct Keys {
    pub words: Vec<Vec<u64>>,
}

impl Keys {
    /// Room for keys of so many bits, as yet for no entries.
    pub(super) fn new(bits: u32) -> Self {
        Self { words: vec![Vec::new(); bits.div_ceil(64).max(1) as usize] }
    }

    /// Makes room for at least `entries` keys.
    pub(super) fn reserve(&mut self, entries: usize) {
        for word in self.words.iter_mut().filter(|word| word.len() < entries) {
            word.resize(entries, 0);
        }
    }

    /// Compares the keys of two entries.
    pub(super) fn compare(&self, a: usize, b: usize) -> Ordering {
        let key = |entry: usize| self.words.iter().map(move |word| word[entry]);
        key(a).cmp(key(b))
    }

    /// Whether two entries agree in their first `bits` bits.
    pub(super) fn agree(&self, a: usize, b: usize, bits: u32) -> bool {
        let mut words = self.words.iter().zip((0..bits).step_by(64));
        words.all(|(word, start)| (word[a] ^ word[b]) & top_mask(bits - start) == 0)
    }
}

/// A word whose top `bits` bits are set; all of them, from 64 up.
#[inline]
pub(super) fn top_mask(bits: u32) -> u64 {
    !u64::MAX.checked_shr(bits).unwrap_or(0)
}

/// The bits that the numbers up to `max` need.
#[inline]
pub(super) fn width(max: u64) -> u32 {
    u64::BITS - max.leading_zeros()
}

/// A stretch of at most 64 bits in a key. It may straddle two words.
#[derive(Clone, Copy, Debug)]
pub(super) struct Field {
    pub start: u32,
    pub bits: u32,
}

impl Field {
    pub(super) fn end(self) -> u32 {
        self.start + self.bits
    }

    /// Sets this field in the keys from `at` on. Fields are set from first to last: the one that
    /// opens a word clears the rest of it.
    #[inline]
    pub(super) fn insert<A: Copy>(
        self,
        column: &[A],
        widen: impl Fn(A) -> u64 + Copy,
        (keys, at): (&mut Keys, usize),
        isa: Isa,
    ) {
        if self.bits == 0 {
            return;
        }
        let (word, end) = (self.start as usize / 64, self.start % 64 + self.bits);
        let slots = keys.words[word][at..at + column.len()].iter_mut().zip(column);
        if self.start.is_multiple_of(64) {
            vectorised!(isa, slots.for_each(|(key, &a)| *key = widen(a) << (64 - end)));
        } else if end <= 64 {
            vectorised!(isa, slots.for_each(|(key, &a)| *key |= widen(a) << (64 - end)));
        } else {
            vectorised!(isa, slots.for_each(|(key, &a)| *key |= widen(a) >> (end - 64)));
            let slots = keys.words[word + 1][at..at + column.len()].iter_mut().zip(column);
            vectorised!(isa, slots.for_each(|(key, &a)| *key = widen(a) << (128 - end)));
        }
    }

    /// Reads this field of the keys in `range`.
    #[inline]
    pub(super) fn extract<A: Copy>(
        self,
        (keys, range): (&Keys, Range<usize>),
        narrow: impl Fn(u64) -> A + Copy,
        column: &mut [A],
        isa: Isa,
    ) {
        if self.bits == 0 {
            return column.fill(narrow(0));
        }
        let (word, left, right) = (self.start as usize / 64, self.start % 64, 64 - self.bits);
        let slots = column.iter_mut().zip(&keys.words[word][range.clone()]);
        if left <= right {
            vectorised!(isa, slots.for_each(|(a, &key)| *a = narrow(key << left >> right)));
        } else {
            let slots = slots.zip(&keys.words[word + 1][range]);
            let joined = move |high: u64, low: u64| (high << left | low >> (64 - left)) >> right;
            vectorised!(isa, slots.for_each(|((a, &high), &low)| *a = narrow(joined(high, low))));
        }
    }
}
