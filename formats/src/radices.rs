//! Linearised keys: coordinates as the digits of a mixed-radix number.

use std::ops::Range;

use strength_reduce::{StrengthReducedU64, StrengthReducedU128};

use crate::{Block, Buffer, Defect, Index, Isa, Key, vectorised};

/// Keys are built so many at a time, on the stack.
const BATCH: usize = 256;

/// The lengths of the levels, prepared for turning coordinates into keys and back.
#[derive(Clone, Debug)]
pub struct Radices {
    lens: Vec<usize>,
    /// The place value of each level but the last, if they all allow estimated division.
    places: Option<Vec<Place>>,
    divisors: Vec<StrengthReducedU64>,
    /// Runs of levels whose lengths multiply to less than 2^64, innermost first, each with that
    /// product. Arithmetic on `u128` is costly, so it only joins and parts these.
    groups: Vec<(Range<usize>, StrengthReducedU128)>,
    /// The greatest key, unless an axis is empty.
    last: Option<u128>,
}

/// A place value, for exact division by way of a floating-point estimate. Unlike the high half of
/// a 64-bit product, that has vector instructions, and it serves keys of either width.
#[derive(Clone, Copy, Debug)]
struct Place {
    value: u64,
    inverse: f64,
    /// Whether every key that is divided here is below [`Place::SMALL_LIMIT`].
    small: bool,
}

/// Adding it to a smaller number leaves that number, rounded, in the low bits of the sum.
const TWO_52: f64 = (1u64 << 52) as f64;

impl Place {
    /// An estimate is off by five roundings of 2^-53 at most, so up to here by less than a half.
    const RADIX_LIMIT: u64 = 1 << 48;
    /// Up to here, two roundings move a quotient by less than a half of the divisor's inverse.
    const SMALL_LIMIT: u128 = 1 << 50;

    /// The place of a digit below `radix`, unless the estimate or the remainder would not do.
    fn new(value: u128, radix: u64) -> Option<Self> {
        let value = i64::try_from(value).ok().filter(|_| radix <= Self::RADIX_LIMIT)? as u64;
        let small = u128::from(value) * u128::from(radix) <= Self::SMALL_LIMIT;
        Some(Self { value, inverse: 1. / value as f64, small })
    }

    /// The quotient and remainder of a key, given by its words, whose quotient is a digit here.
    #[inline(always)]
    fn divide(self, high: Option<u64>, low: u64) -> (u64, u64) {
        let rough = high.map_or(low as f64, |high| high as f64 * (TWO_52 * 4096.) + low as f64);
        // Rounding to a whole number gives the quotient, or one more.
        let quotient = (rough * self.inverse + TWO_52).to_bits() - TWO_52.to_bits();
        let remainder = low.wrapping_sub(quotient.wrapping_mul(self.value));
        let over = (remainder as i64 >> 63) as u64;
        (quotient.wrapping_add(over), remainder.wrapping_add(over & self.value))
    }

    /// [`Place::divide`] for a small place. It needs no correction, and no 64-bit product.
    #[inline(always)]
    fn divide_small(self, key: u64) -> (u64, u64) {
        const SIGNED: f64 = 1.5 * TWO_52;
        let (value, shifted) = (self.value as f64, f64::from_bits(key | TWO_52.to_bits()));
        // The keys of one quotient, centred on its multiple, all round to it.
        let quotient = (shifted - TWO_52 + (0.5 - value / 2.)) * self.inverse + SIGNED;
        let remainder = shifted - (quotient - SIGNED) * value;
        (quotient.to_bits() - SIGNED.to_bits(), remainder.to_bits() - TWO_52.to_bits())
    }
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
            let fits = |key: &u128| key.leading_zeros() >= 128 - K::KEY_BITS;
            let key = lens.iter().try_fold(0, append).filter(fits);
            last = Some(key.ok_or(Defect::KeyWidth { bits: K::KEY_BITS })?);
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
        let place = |level: usize| {
            let below = (level + 1..lens.len()).map(|below| u128::from(radix(below)));
            Place::new(below.fold(1, u128::saturating_mul), radix(level))
        };
        let places = lens.len().checked_sub(1).and_then(|upper| (0..upper).map(place).collect());
        let divisors = (0..lens.len()).map(|level| StrengthReducedU64::new(radix(level))).collect();
        Ok(Self { lens: lens.to_vec(), places, divisors, groups, last })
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
        digits.fold(K::default(), |key, (&len, &coord)| key.appended(len as u64, coord as u64))
    }

    /// Replaces `keys` with those of `block`, whose level `levels[l]` gives digit `l`.
    pub fn linearise<I: Index, K: Key>(
        &self,
        block: Block<'_, I>,
        levels: impl Iterator<Item = usize> + Clone,
        keys: &mut [K],
        isa: Isa,
    ) {
        let mut words = [0u64; BATCH];
        for (keys, start) in keys.chunks_mut(BATCH).zip((0..).step_by(BATCH)) {
            let mut columns = levels.clone().map(|level| &block.level(level)[start..]);
            for (group, product) in self.groups.iter().rev() {
                for (level, column) in group.clone().zip(&mut columns) {
                    let digits = words.iter_mut().zip(column.iter().map(|c| c.as_usize() as u64));
                    if level == group.start {
                        vectorised!(isa, digits.for_each(|(word, digit)| *word = digit));
                    } else {
                        let radix = self.lens[level] as u64;
                        vectorised!(
                            isa,
                            digits.for_each(|(word, digit)| *word = word.appended(radix, digit))
                        );
                    }
                }
                let (words, product) = (keys.iter_mut().zip(&words), product.get() as u64);
                if group.start == 0 {
                    vectorised!(
                        isa,
                        words.for_each(|(key, &word)| *key = K::default().appended(0, word))
                    );
                } else {
                    vectorised!(
                        isa,
                        words.for_each(|(key, &word)| *key = key.appended(product, word))
                    );
                }
            }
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
        match &self.places {
            Some(places) => split_by_places(places, keys, &mut words, wanted, buffer, top),
            None => self.split_by_groups(keys, &mut words, wanted, buffer, top),
        }
        buffer.words = words;
    }

    /// Peels the digits off the keys, innermost first, by way of one word for each group.
    fn split_by_groups<I: Index, K: Key>(
        &self,
        keys: &[K],
        words: &mut [u64],
        wanted: u64,
        buffer: &mut Buffer<I>,
        top: usize,
    ) {
        let mut rest: Vec<u128> = keys.iter().map(|key| key.as_u128()).collect();
        for (levels, product) in &self.groups {
            for (word, rest) in words.iter_mut().zip(&mut rest) {
                let (quotient, remainder) = match levels.start {
                    0 => (0, *rest),
                    _ => StrengthReducedU128::div_rem(*rest, *product),
                };
                (*rest, *word) = (quotient, remainder as u64);
            }
            for level in (levels.start.max(wanted.trailing_zeros() as usize)..levels.end).rev() {
                let divisor = self.divisors[level];
                for (digit, word) in buffer.level_mut(top + level).iter_mut().zip(&mut *words) {
                    let (quotient, remainder) = StrengthReducedU64::div_rem(*word, divisor);
                    (*word, *digit) = (quotient, I::of_usize(remainder as usize));
                }
            }
        }
    }
}

/// Peels the digits off the keys, outermost first, and leaves what remains in `words`.
fn split_by_places<I: Index, K: Key>(
    places: &[Place],
    keys: &[K],
    words: &mut [u64],
    wanted: u64,
    buffer: &mut Buffer<I>,
    top: usize,
) {
    let (isa, deepest) = (buffer.isa, (u64::BITS - wanted.leading_zeros()) as usize);
    for level in 0..deepest.min(places.len() + 1) {
        let digits = buffer.level_mut(top + level).iter_mut().zip(&mut *words);
        let put = |(digit, word): (&mut I, &mut u64), (quotient, remainder): (u64, u64)| {
            (*digit, *word) = (I::of_usize(quotient as usize), remainder);
        };
        match (level, places.get(level).copied()) {
            (0, None) => digits.zip(keys).for_each(|(to, &key)| put(to, (key.as_words().1, 0))),
            (_, None) => vectorised!(
                isa,
                digits.for_each(|(digit, word)| *digit = I::of_usize(*word as usize))
            ),
            (0, Some(place)) if place.small => {
                let divide = move |key: &K| place.divide_small(key.as_words().1);
                vectorised!(isa, digits.zip(keys).for_each(|(to, key)| put(to, divide(key))));
            }
            (0, Some(place)) => {
                let divide = move |key: &K| {
                    let (high, low) = key.as_words();
                    place.divide(high, low)
                };
                vectorised!(isa, digits.zip(keys).for_each(|(to, key)| put(to, divide(key))));
            }
            (_, Some(place)) if place.small => {
                let divided = digits.map(move |to| (place.divide_small(*to.1), to));
                vectorised!(isa, divided.for_each(|(parts, to)| put(to, parts)));
            }
            (_, Some(place)) => {
                let divided = digits.map(move |to| (place.divide(None, *to.1), to));
                vectorised!(isa, divided.for_each(|(parts, to)| put(to, parts)));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Place;

    #[test]
    fn estimated_division_is_exact_at_its_limits() {
        let near = |limit: u64| [1, 2, 3, 1000, limit / 3, limit / 2 + 1, limit - 1, limit];
        for value in near(i64::MAX as u64) {
            let place = Place::new(value.into(), Place::RADIX_LIMIT).unwrap();
            for quotient in near(Place::RADIX_LIMIT).map(|radix| radix - 1) {
                for remainder in [0, value / 2, value.div_ceil(2) % value, value - 1] {
                    let key = u128::from(quotient) * u128::from(value) + u128::from(remainder);
                    assert_eq!(
                        place.divide(Some((key >> 64) as u64), key as u64),
                        (quotient, remainder),
                        "{key} / {value}"
                    );
                }
            }
        }
        assert!(
            Place::new(1 << 63, 2).is_none() && Place::new(2, Place::RADIX_LIMIT + 1).is_none()
        );
    }

    #[test]
    fn small_division_is_exact_at_its_limits() {
        let limit = Place::SMALL_LIMIT as u64;
        for value in [1, 2, 3, 7, 49, (1 << 25) - 1, (1 << 32) + 1, limit / 3, limit - 1, limit] {
            let radix = Place::RADIX_LIMIT.min(limit / value);
            let place = Place::new(value.into(), radix).unwrap();
            assert!(place.small);
            for quotient in (0..radix.min(99)).flat_map(|step| [step, radix - 1 - step]) {
                for remainder in [0, value / 2, value - 1] {
                    let key = quotient * value + remainder;
                    assert_eq!(place.divide_small(key), (quotient, remainder), "{key} / {value}");
                }
            }
        }
        assert!(!Place::new(Place::SMALL_LIMIT / 2 + 1, 2).unwrap().small);
    }
}
