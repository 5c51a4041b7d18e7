//! Exact division by a place value, in vector instructions.
//!
//! It takes the place of strength_reduce, which is scalar, wherever its limits allow. On a Zen 5 it
//! measured 5 to 11 times as fast with AVX-512, and 1.1 to 2.8 times with AVX2.

/// A place value, for exact division by way of a floating-point estimate. Unlike the high half of
/// a 64-bit product, that has vector instructions, and it serves keys of either width.
#[derive(Clone, Copy, Debug)]
pub(super) struct PlaceValue {
    value: u64,
    inverse: f64,
    /// Whether every key that is divided here is below [`PlaceValue::SMALL_LIMIT`].
    pub small: bool,
}

/// Adding it to a smaller number leaves that number, rounded, in the low bits of the sum.
const TWO_52: f64 = (1u64 << 52) as f64;

impl PlaceValue {
    /// An estimate is off by five roundings of 2^-53 at most, so up to here by less than a half.
    const RADIX_LIMIT: u64 = 1 << 48;
    /// Up to here, two roundings move a quotient by less than a half of the divisor's inverse.
    const SMALL_LIMIT: u128 = 1 << 50;

    /// The place of a digit below `radix`, unless the estimate or the remainder would not do.
    pub(super) fn new(value: u128, radix: u64) -> Option<Self> {
        let value = i64::try_from(value).ok().filter(|_| radix <= Self::RADIX_LIMIT)? as u64;
        let small = u128::from(value) * u128::from(radix) <= Self::SMALL_LIMIT;
        Some(Self { value, inverse: 1. / value as f64, small })
    }

    /// The quotient and remainder of a key, given by its words, whose quotient is a digit here.
    #[inline(always)]
    pub(super) fn divide(self, high: Option<u64>, low: u64) -> (u64, u64) {
        let rough = high.map_or(low as f64, |high| high as f64 * (TWO_52 * 4096.) + low as f64);
        // Rounding to a whole number gives the quotient, or one more.
        let quotient = (rough * self.inverse + TWO_52).to_bits() - TWO_52.to_bits();
        let remainder = low.wrapping_sub(quotient.wrapping_mul(self.value));
        let over = (remainder as i64 >> 63) as u64;
        (quotient.wrapping_add(over), remainder.wrapping_add(over & self.value))
    }

    /// [`PlaceValue::divide`] for a small place. It needs no correction, and no 64-bit product.
    #[inline(always)]
    pub(super) fn divide_small(self, key: u64) -> (u64, u64) {
        const SIGNED: f64 = 1.5 * TWO_52;
        let value = self.value as f64;
        let shifted = f64::from_bits(key | TWO_52.to_bits());
        // The keys of one quotient, centred on its multiple, all round to it.
        let quotient = (shifted - TWO_52 + (0.5 - value / 2.)) * self.inverse + SIGNED;
        let remainder = shifted - (quotient - SIGNED) * value;
        (quotient.to_bits() - SIGNED.to_bits(), remainder.to_bits() - TWO_52.to_bits())
    }
}

#[cfg(test)]
mod tests {
    use super::PlaceValue;

    #[test]
    fn estimated_division_is_exact_at_its_limits() {
        let near = |limit: u64| [1, 2, 3, 1000, limit / 3, limit / 2 + 1, limit - 1, limit];
        for value in near(i64::MAX as u64) {
            let place = PlaceValue::new(value.into(), PlaceValue::RADIX_LIMIT).unwrap();
            for quotient in near(PlaceValue::RADIX_LIMIT).map(|radix| radix - 1) {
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
            PlaceValue::new(1 << 63, 2).is_none()
                && PlaceValue::new(2, PlaceValue::RADIX_LIMIT + 1).is_none()
        );
    }

    #[test]
    fn small_division_is_exact_at_its_limits() {
        let limit = PlaceValue::SMALL_LIMIT as u64;
        for value in [1, 2, 3, 7, 49, (1 << 25) - 1, (1 << 32) + 1, limit / 3, limit - 1, limit] {
            let radix = PlaceValue::RADIX_LIMIT.min(limit / value);
            let place = PlaceValue::new(value.into(), radix).unwrap();
            assert!(place.small);
            for quotient in (0..radix.min(99)).flat_map(|step| [step, radix - 1 - step]) {
                for remainder in [0, value / 2, value - 1] {
                    let key = quotient * value + remainder;
                    assert_eq!(place.divide_small(key), (quotient, remainder), "{key} / {value}");
                }
            }
        }
        assert!(!PlaceValue::new(PlaceValue::SMALL_LIMIT / 2 + 1, 2).unwrap().small);
    }
}
