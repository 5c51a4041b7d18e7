//! Linearised keys: coordinates as the digits of a mixed-radix number.

use std::ops::Range;

use strength_reduce::{StrengthReducedU64, StrengthReducedU128};

use super::place::PlaceValue;
use crate::runtime::{ArrayRef, Element, Fallible, Filler, Isa};
use crate::stream::{Block, Buffer, Columns};
use crate::tuning::STACK_BATCH;
use crate::{Defect, Index, by_width, vectorised};

/// The lengths of the levels, prepared for turning coordinates into keys and back.
#[derive(Clone, Debug)]
pub struct Radices {
    /// The length of each level, or 1 for an empty one.
    radices: Vec<u64>,
    /// The place value of each level but the last, if they all allow estimated division.
    places: Option<Vec<PlaceValue>>,
    /// The levels in groups, outermost first.
    groups: Vec<Group>,
    /// The greatest key, unless an axis is empty.
    last: Option<u128>,
}

/// Consecutive levels whose lengths multiply to less than 2^64. Arithmetic on `u128` is costly, so
/// it only joins and parts these.
#[derive(Clone, Debug)]
struct Group {
    levels: Range<usize>,
    product: u64,
}

impl Radices {
    /// Fails if a key would not fit the element `key`, that of `u64` or `u128`.
    pub fn new(lens: &[usize], key: Element) -> Result<Self, Defect> {
        let bits = 8 * key.size() as u32;
        let mut last = None;
        if !lens.contains(&0) {
            let append = |key: u128, &len: &usize| {
                key.checked_mul(len as u128)?.checked_add(len as u128 - 1)
            };
            let key = lens.iter().try_fold(0, append);
            let fitting = key.filter(|key| key.leading_zeros() >= 128 - bits);
            last = Some(fitting.ok_or(Defect::KeyWidth { bits })?);
        }
        let radices = Vec::from_iter(lens.iter().map(|&len| len.max(1) as u64));
        Ok(Self { places: place_values(&radices), groups: groups(&radices), radices, last })
    }

    pub(super) fn contains(&self, key: u128) -> bool {
        self.last.is_some_and(|last| key <= last)
    }

    /// The key of one entry, whose coordinates are in bounds.
    pub(super) fn key(&self, coords: &[usize]) -> u128 {
        self.radices
            .iter()
            .zip(coords)
            .fold(0, |key, (&radix, &coord)| key * u128::from(radix) + coord as u128)
    }

    /// Appends to `keys` those of `block`, whose level `levels[l]` gives digit `l`.
    pub fn linearise(&self, block: Block<'_>, levels: &[usize], keys: &mut Filler<'_>, isa: Isa) {
        let joins = self.groups.len() > 1 || keys.element().size() > 8;
        let mut words = [0; STACK_BATCH];
        let mut wide = vec![0u128; if joins { STACK_BATCH.min(block.entries()) } else { 0 }];
        for start in (0..block.entries()).step_by(STACK_BATCH) {
            let batch = block.slice(start..block.entries().min(start + STACK_BATCH));
            let words = &mut words[..batch.entries()];
            wide.truncate(words.len());
            for group in &self.groups {
                for level in group.levels.clone() {
                    let digits = batch.column(levels[level]);
                    let radix = if level == group.levels.start { 0 } else { self.radices[level] };
                    by_width!(digits.element(), W => {
                        append_digits::<W>(words, radix, digits.words(), isa)
                    });
                }
                if joins {
                    let radix = if group.levels.start == 0 { 0 } else { u128::from(group.product) };
                    for (key, &word) in wide.iter_mut().zip(&*words) {
                        *key = *key * radix + u128::from(word);
                    }
                }
            }
            match (keys.element().size(), self.groups.len()) {
                (8, ..=1) => keys.copy(ArrayRef::of(words)),
                (8, _) => keys.extend(wide.iter().map(|&key| key as u64)),
                _ => keys.copy(ArrayRef::of(&wide)),
            }
        }
    }

    /// Writes the `wanted` levels of `buffer`, as indices of this `element`. The level `top + l` is
    /// digit `l` of the `keys`.
    pub fn split(
        &self,
        keys: ArrayRef<'_>,
        top: usize,
        wanted: Columns,
        element: Element,
        buffer: &mut Buffer,
    ) -> Fallible {
        let digits = wanted.span(top + self.radices.len()).end.saturating_sub(top);
        let isa = buffer.isa;
        let Some(places) = &self.places else {
            return self.split_by_groups(keys, top, element, buffer);
        };
        // Peels the digits off, outermost first. What remains of the keys goes to and fro.
        let [mut rest, mut spare] = std::mem::take(&mut buffer.spare);
        for start in (0..keys.len()).step_by(STACK_BATCH) {
            let range = start..keys.len().min(start + STACK_BATCH);
            for level in 0..digits {
                std::mem::swap(&mut rest, &mut spare);
                let from = if level == 0 {
                    keys.slice(range.clone())
                } else {
                    spare.as_ref().slice(0..range.len())
                };
                let rest = rest.at_least(Element::integer::<u64>(), range.len())?;
                let mut column = buffer.column_mut(top + level, element)?;
                let out = column.slice(range.clone());
                match places.get(level) {
                    Some(&place) => by_width!(element, W => {
                        divide::<W>(from, place, out.words(), rest.words(), isa)
                    }),
                    None if from.element().size() > 8 => by_width!(element, W => {
                        Filler::from(out).extend(from.words::<u128>().iter().map(|&key| key as W))
                    }),
                    None => Filler::from(out).resize_from(from),
                }
            }
        }
        buffer.spare = [rest, spare];
        Ok(())
    }

    /// Peels every digit off the keys, innermost first, by way of one word for each group. This
    /// serves the shapes that are beyond the limits of a [`PlaceValue`].
    fn split_by_groups(
        &self,
        keys: ArrayRef<'_>,
        top: usize,
        element: Element,
        buffer: &mut Buffer,
    ) -> Fallible {
        for start in (0..keys.len()).step_by(STACK_BATCH) {
            let range = start..keys.len().min(start + STACK_BATCH);
            let rests = &mut [0; STACK_BATCH][..range.len()];
            let words = &mut [0; STACK_BATCH][..range.len()];
            let digits = &mut [0; STACK_BATCH][..range.len()];
            for (rest, at) in rests.iter_mut().zip(range.clone()) {
                *rest = key_at(keys, at);
            }
            for group in self.groups.iter().rev() {
                group.split_off(rests, words);
                for level in group.levels.clone().rev() {
                    let radix = StrengthReducedU64::new(self.radices[level]);
                    for (digit, word) in digits.iter_mut().zip(&mut *words) {
                        (*word, *digit) = StrengthReducedU64::div_rem(*word, radix);
                    }
                    let mut out = buffer.part_filler(top + level, element, range.clone())?;
                    out.resize_from(ArrayRef::of(digits));
                }
            }
        }
        Ok(())
    }
}

impl Group {
    /// Moves its digits, which are the lowest that are left of the `keys`, into `words`.
    fn split_off(&self, keys: &mut [u128], words: &mut [u64]) {
        let pairs = keys.iter_mut().zip(words);
        if self.levels.start == 0 {
            return pairs.for_each(|(key, word)| *word = *key as u64);
        }
        let product = StrengthReducedU128::new(self.product.into());
        for (key, word) in pairs {
            let (quotient, remainder) = StrengthReducedU128::div_rem(*key, product);
            *key = quotient;
            *word = remainder as u64;
        }
    }
}

/// The fewest groups that the levels with these `radices` make, outermost first.
fn groups(radices: &[u64]) -> Vec<Group> {
    let mut groups = Vec::<Group>::new();
    for (level, &radix) in radices.iter().enumerate().rev() {
        if let Some(group) = groups.first_mut()
            && let Some(product) = group.product.checked_mul(radix)
        {
            *group = Group { levels: level..group.levels.end, product };
        } else {
            groups.insert(0, Group { levels: level..level + 1, product: radix });
        }
    }
    groups
}

/// The place value of each level but the last, if they all allow estimated division.
fn place_values(radices: &[u64]) -> Option<Vec<PlaceValue>> {
    let mut places = Vec::new();
    let mut value = 1u128;
    for pair in radices.windows(2).rev() {
        value = value.saturating_mul(pair[1].into());
        places.insert(0, PlaceValue::new(value, pair[0])?);
    }
    Some(places)
}

/// The key at `position`, of either width.
#[inline]
pub(super) fn key_at(keys: ArrayRef<'_>, position: usize) -> u128 {
    if keys.element().size() == 8 {
        keys.words::<u64>()[position].into()
    } else {
        keys.words::<u128>()[position]
    }
}

/// Appends a digit to each of the `words`, which a `radix` of 0 clears first.
fn append_digits<W: Index>(words: &mut [u64], radix: u64, digits: &[W], isa: Isa) {
    let pairs = words.iter_mut().zip(digits);
    if radix == 0 {
        return vectorised!(isa, pairs.for_each(|(word, digit)| *word = digit.as_usize() as u64));
    }
    // A radix is as narrow as a digit, which saves AVX2 one of three multiplications.
    let radix = W::of_usize(radix as usize);
    vectorised!(widest isa, for (word, digit) in pairs {
        *word = *word * radix.as_usize() as u64 + digit.as_usize() as u64;
    })
}

/// The quotients and remainders of `keys`.
fn divide<W: Index>(
    keys: ArrayRef<'_>,
    place: PlaceValue,
    quotients: &mut [W],
    remainders: &mut [u64],
    isa: Isa,
) {
    if keys.element().size() > 8 {
        // Loops over words vectorise, and those that shift a `u128` do not.
        let keys = keys.split_words::<u64>().as_chunks::<2>().0;
        let high = usize::from(cfg!(target_endian = "little"));
        let divide = move |key: &[u64; 2]| place.divide(Some(key[high]), key[1 - high]);
        divide_each(keys, divide, quotients, remainders, isa);
    } else if place.small {
        divide_each(keys.words(), move |&key| place.divide_small(key), quotients, remainders, isa);
    } else {
        divide_each(keys.words(), move |&key| place.divide(None, key), quotients, remainders, isa);
    }
}

#[inline(always)]
fn divide_each<K, W: Index>(
    keys: &[K],
    divide: impl Fn(&K) -> (u64, u64),
    quotients: &mut [W],
    remainders: &mut [u64],
    isa: Isa,
) {
    let results = quotients.iter_mut().zip(remainders);
    vectorised!(widest isa, for ((digit, rest), key) in results.zip(keys) {
        let (quotient, remainder) = divide(key);
        *digit = W::of_usize(quotient as usize);
        *rest = remainder;
    });
}
