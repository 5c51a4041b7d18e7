//! Linearised keys: coordinates as the digits of a mixed-radix number.

use std::ops::Range;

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
    /// Runs of levels whose lengths multiply to less than 2^64, outermost first, each with that
    /// product. Arithmetic on `u128` is costly, so it only joins and parts these.
    groups: Vec<(Range<usize>, u64)>,
    /// The greatest key, unless an axis is empty.
    last: Option<u128>,
}

impl Radices {
    /// Fails if a key would not fit the element `key`, that of `u64` or `u128`.
    pub fn new(lens: &[usize], key: Element) -> Result<Self, Defect> {
        let (bits, mut last) = (8 * key.size() as u32, None);
        if !lens.contains(&0) {
            let append = |key: u128, &len: &usize| {
                key.checked_mul(len as u128)?.checked_add(len as u128 - 1)
            };
            let key =
                lens.iter().try_fold(0, append).filter(|key| key.leading_zeros() >= 128 - bits);
            last = Some(key.ok_or(Defect::KeyWidth { bits })?);
        }
        let radices: Vec<_> = lens.iter().map(|&len| len.max(1) as u64).collect();
        let (mut groups, mut places, mut value) =
            (Vec::<(Range<usize>, u64)>::new(), Some(Vec::new()), 1u128);
        for (level, &radix) in radices.iter().enumerate().rev() {
            match groups.first_mut().and_then(|group| Some((group.1.checked_mul(radix)?, group))) {
                Some((product, group)) => *group = (level..group.0.end, product),
                None => groups.insert(0, (level..level + 1, radix)),
            }
            match (&mut places, PlaceValue::new(value, radix)) {
                _ if level + 1 == lens.len() => {}
                (Some(places), Some(place)) => places.insert(0, place),
                _ => places = None,
            }
            value = value.saturating_mul(radix.into());
        }
        Ok(Self { radices, places, groups, last })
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
        let (mut words, mut wide) = (
            [0; STACK_BATCH],
            vec![0u128; if joins { STACK_BATCH.min(block.entries()) } else { 0 }],
        );
        for start in (0..block.entries()).step_by(STACK_BATCH) {
            let batch = block.slice(start..block.entries().min(start + STACK_BATCH));
            let words = &mut words[..batch.entries()];
            wide.truncate(words.len());
            for (group, product) in &self.groups {
                for level in group.clone() {
                    let (digits, radix) = (
                        batch.column(levels[level]),
                        if level == group.start { 0 } else { self.radices[level] },
                    );
                    by_width!(digits.element(), W => append_digits::<W>(words, radix, digits.words(), isa));
                }
                if joins {
                    let radix = if group.start == 0 { 0 } else { u128::from(*product) };
                    wide.iter_mut()
                        .zip(&*words)
                        .for_each(|(key, &word)| *key = *key * radix + u128::from(word));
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
        (top, wanted): (usize, Columns),
        element: Element,
        buffer: &mut Buffer,
    ) -> Fallible {
        let (digits, isa) =
            (wanted.span(top + self.radices.len()).end.saturating_sub(top), buffer.isa);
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
                let (mut column, rest) = (
                    buffer.column_mut(top + level, element)?,
                    rest.at_least(Element::integer::<u64>(), range.len())?,
                );
                let out = column.slice(range.clone());
                match places.get(level) {
                    Some(&place) => {
                        by_width!(element, W => divide::<W>(from, place, out.words(), rest.words(), isa))
                    }
                    None if from.element().size() > 8 => {
                        by_width!(element, W => Filler::from(out).extend(from.words::<u128>().iter().map(|&key| key as W)))
                    }
                    None => Filler::from(out).resize_from(from),
                }
            }
        }
        buffer.spare = [rest, spare];
        Ok(())
    }

    /// Peels every digit off the keys, innermost first, by way of one word for each group.
    fn split_by_groups(
        &self,
        keys: ArrayRef<'_>,
        top: usize,
        element: Element,
        buffer: &mut Buffer,
    ) -> Fallible {
        for start in (0..keys.len()).step_by(STACK_BATCH) {
            let (range, mut rest, mut words) =
                (start..keys.len().min(start + STACK_BATCH), [0; STACK_BATCH], [0; STACK_BATCH]);
            range.clone().zip(&mut rest).for_each(|(at, rest)| *rest = key_at(keys, at));
            for (levels, product) in self.groups.iter().rev() {
                for (word, rest) in words.iter_mut().zip(&mut rest[..range.len()]) {
                    let quotient = if levels.start == 0 { 0 } else { *rest / u128::from(*product) };
                    (*word, *rest) = ((*rest - quotient * u128::from(*product)) as u64, quotient);
                }
                for level in levels.clone().rev() {
                    let (radix, mut digits) = (self.radices[level], [0; STACK_BATCH]);
                    for (digit, word) in digits.iter_mut().zip(&mut words[..range.len()]) {
                        (*digit, *word) = (*word % radix, *word / radix);
                    }
                    let mut column = buffer.column_mut(top + level, element)?;
                    Filler::from(column.slice(range.clone()))
                        .resize_from(ArrayRef::of(&digits[..range.len()]));
                }
            }
        }
        Ok(())
    }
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
    match W::of_usize(radix as usize) {
        _ if radix == 0 => {
            vectorised!(isa, pairs.for_each(|(word, digit)| *word = digit.as_usize() as u64))
        }
        // A radix is as narrow as a digit, which saves AVX2 one of three multiplications.
        radix => {
            vectorised!(widest isa, pairs.for_each(|(word, digit)| *word = *word * radix.as_usize() as u64 + digit.as_usize() as u64))
        }
    }
}

/// The quotients and remainders of `keys`.
fn divide<W: Index>(
    keys: ArrayRef<'_>,
    place: PlaceValue,
    quotients: &mut [W],
    remainders: &mut [u64],
    isa: Isa,
) {
    let results = quotients.iter_mut().zip(remainders);
    let put = |(digit, rest): (&mut W, &mut u64), (quotient, remainder): (u64, u64)| {
        (*digit, *rest) = (W::of_usize(quotient as usize), remainder);
    };
    if keys.element().size() > 8 {
        // Loops over words vectorise, and those that shift a `u128` do not.
        let (high, keys) = (
            usize::from(cfg!(target_endian = "little")),
            keys.split_words::<u64>().as_chunks::<2>().0,
        );
        vectorised!(widest isa, results.zip(keys).for_each(|(to, key)| put(to, place.divide(Some(key[high]), key[1 - high]))));
    } else if place.small {
        vectorised!(widest isa, results.zip(keys.words()).for_each(|(to, &key)| put(to, place.divide_small(key))));
    } else {
        vectorised!(widest isa, results.zip(keys.words()).for_each(|(to, &key)| put(to, place.divide(None, key))));
    }
}
