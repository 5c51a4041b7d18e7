//! Linearised keys: coordinates as the digits of a mixed-radix number.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::{Add, Mul, Range};

use strength_reduce::{StrengthReducedU64, StrengthReducedU128};

use crate::sealed::Sealed;
use crate::{Block, Buffer, Defect, Index, Isa, vectorised};

/// An integer type for the keys of an `Lco`: `u64` or `u128`. The trait is sealed.
pub trait Key:
    Sealed
    + bytemuck::Pod
    + Ord
    + Hash
    + Default
    + Debug
    + Display
    + Send
    + Sync
    + From<u64>
    + Into<u128>
    + Add<Output = Self>
    + Mul<Output = Self>
{
    /// The width of the type.
    #[doc(hidden)]
    const BITS: u32;
}

impl Key for u64 {
    const BITS: u32 = 64;
}

impl Sealed for u128 {}
impl Key for u128 {
    const BITS: u32 = 128;
}

/// The lengths of the levels, prepared for turning coordinates into keys and back.
#[derive(Clone, Debug)]
pub struct Radices {
    lens: Vec<usize>,
    divisors: Vec<StrengthReducedU64>,
    /// Runs of levels whose lengths multiply to less than 2^64, innermost first, each with that
    /// product. Division of `u128` is costly, so it only splits a key into these.
    groups: Vec<(Range<usize>, StrengthReducedU128)>,
    /// The greatest key, unless an axis is empty.
    last: Option<u128>,
}

impl PartialEq for Radices {
    fn eq(&self, other: &Self) -> bool {
        self.lens == other.lens
    }
}

impl Eq for Radices {}

impl Radices {
    /// Fails if a key would not fit `K`.
    pub fn new<K: Key>(lens: &[usize]) -> Result<Self, Defect> {
        let mut last = None;
        if !lens.contains(&0) {
            let append = |key: u128, &len: &usize| {
                key.checked_mul(len as u128)?.checked_add(len as u128 - 1)
            };
            let fits = |key: &u128| key.leading_zeros() >= 128 - K::BITS;
            let key = lens.iter().try_fold(0, append).filter(fits);
            last = Some(key.ok_or(Defect::KeyWidth { bits: K::BITS })?);
        }
        let radix = |level: usize| lens[level].max(1) as u64;
        let (mut groups, mut end) = (Vec::new(), lens.len());
        while end > 0 {
            let (mut start, mut product) = (end, 1u64);
            while let Some(more) =
                start.checked_sub(1).and_then(|up| product.checked_mul(radix(up)))
            {
                (start, product) = (start - 1, more);
            }
            groups.push((start..end, StrengthReducedU128::new(product.into())));
            end = start;
        }
        let divisors = (0..lens.len()).map(|level| StrengthReducedU64::new(radix(level))).collect();
        Ok(Self { lens: lens.to_vec(), divisors, groups, last })
    }

    pub(crate) fn rank(&self) -> usize {
        self.lens.len()
    }

    pub(crate) fn contains(&self, key: u128) -> bool {
        self.last.is_some_and(|last| key <= last)
    }

    /// The key of one entry, whose coordinates are in bounds.
    pub(crate) fn key<K: Key>(&self, coords: &[usize]) -> K {
        let digits = self.lens.iter().zip(coords);
        digits.fold(K::default(), |key, (&len, &coord)| append(key, len, coord))
    }

    /// Fills `keys` with those of `block`, whose level `levels[l]` gives digit `l`.
    pub fn linearise<I: Index, K: Key>(
        &self,
        block: Block<'_, I>,
        levels: impl Iterator<Item = usize>,
        keys: &mut [K],
        isa: Isa,
    ) {
        keys.fill(K::default());
        for (&len, level) in self.lens.iter().zip(levels) {
            let digits = keys.iter_mut().zip(block.level(level));
            vectorised!(
                isa,
                digits.for_each(|(key, coord)| *key = append(*key, len, coord.to_usize()))
            );
        }
    }

    /// Writes the `wanted` digits of `keys` into `buffer`, digit `l` at the level `top + l`.
    pub fn split<I: Index, K: Key>(
        &self,
        keys: &[K],
        wanted: u64,
        buffer: &mut Buffer<I>,
        top: usize,
    ) {
        let mut words = std::mem::take(&mut buffer.words);
        words.resize(keys.len(), 0);
        if self.last.is_some_and(|last| last <= u64::MAX.into()) {
            words.iter_mut().zip(keys).for_each(|(word, &key)| *word = key.into() as u64);
            self.split_words(&mut words, 0..self.rank(), wanted, buffer, top);
        } else {
            let mut rest: Vec<u128> = keys.iter().map(|&key| key.into()).collect();
            for (levels, product) in &self.groups {
                for (word, rest) in words.iter_mut().zip(&mut rest) {
                    let (quotient, remainder) = match levels.start {
                        0 => (0, *rest),
                        _ => StrengthReducedU128::div_rem(*rest, *product),
                    };
                    (*rest, *word) = (quotient, remainder as u64);
                }
                self.split_words(&mut words, levels.clone(), wanted, buffer, top);
            }
        }
        buffer.words = words;
    }

    /// Peels the digits of `levels` off `words`, innermost first.
    fn split_words<I: Index>(
        &self,
        words: &mut [u64],
        levels: Range<usize>,
        wanted: u64,
        buffer: &mut Buffer<I>,
        top: usize,
    ) {
        let isa = buffer.isa;
        for level in (levels.start.max(wanted.trailing_zeros() as usize)..levels.end).rev() {
            let digits = buffer.level_mut(top + level).iter_mut().zip(&mut *words);
            if level == levels.start {
                vectorised!(
                    isa,
                    digits.for_each(|(digit, word)| *digit = I::from_usize(*word as usize))
                );
                continue;
            }
            let divisor = self.divisors[level];
            for (digit, word) in digits {
                let (quotient, remainder) = StrengthReducedU64::div_rem(*word, divisor);
                (*word, *digit) = (quotient, I::from_usize(remainder as usize));
            }
        }
    }
}

#[inline(always)]
fn append<K: Key>(key: K, len: usize, coord: usize) -> K {
    key * K::from(len as u64) + K::from(coord as u64)
}
