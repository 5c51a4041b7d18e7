//! Numbers as programs print them, read eight digits at a time.
//!
//! Each function gives `None` for whatever is unusual, and leaves it to a general parser.

const TENS: [u64; 9] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];

/// The number of 1 to 16 digits that starts `text`, and what follows.
#[inline(always)]
pub(crate) fn natural(text: &[u8]) -> Option<(u64, &[u8])> {
    let (high, len) = up_to_eight(*text.first_chunk()?);
    if len < 8 {
        return (len > 0).then(|| (high, &text[len..]));
    }
    let (low, len) = up_to_eight(*text[8..].first_chunk()?);
    Some((high * TENS[len] + low, &text[8 + len..]))
}

/// The value and count of the digits that lead these `bytes`. It has no branch on the
/// count, which varies too much to be predicted.
#[inline(always)]
fn up_to_eight(bytes: [u8; 8]) -> (u64, usize) {
    const EACH: u64 = u64::MAX / 0xFF;
    let bytes = u64::from_le_bytes(bytes) ^ (EACH * b'0' as u64);
    // A carry out of a byte that is no digit can only disturb later bytes.
    let others = (bytes.wrapping_add(EACH * (0x80 - 10)) | bytes) & (EACH * 0x80);
    let len = others.trailing_zeros() / 8;
    let ones = bytes.unbounded_shl(64 - 8 * len);
    let tens = (ones.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let myriads = (tens.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    (myriads.wrapping_mul(10_000 << 32 | 1) >> 32, len as usize)
}

/// The bits of the float nearest to the decimal that starts `text`, and the length of that. The
/// float has so many `BITS`, 32 or 64.
#[inline(always)]
pub(crate) fn float<const BITS: u32>(text: &[u8]) -> Option<(u64, usize)> {
    // A sign, 7 + 23 digits, a point and an exponent all fit, with a word to spare.
    let text: &[u8; 48] = text.first_chunk()?;
    let eight = |at: usize| Some(up_to_eight(*text.get(at..)?.first_chunk()?));
    let negative = text[0] == b'-';
    let whole = match text[negative.into()..] {
        [digit @ b'0'..=b'9', b'.', ..] => (u64::from(digit - b'0'), 1),
        _ => eight(negative.into())?,
    };
    let (mut digits, len @ 1..8) = whole else { return None };
    let mut at = usize::from(negative) + len;
    let mut power = 0;
    if text[at] == b'.' {
        let (first, mut len) = eight(at + 1)?;
        digits = digits * TENS[len] + first;
        if len == 8 {
            // Whether there are 15, 16 or 17 digits is a toss-up, so no branch depends on it.
            let (second, more) = eight(at + 9)?;
            let third = eight(at + 17)?;
            let (third, most @ ..8) = std::hint::select_unpredictable(more == 8, third, (0, 0))
            else {
                return None;
            };
            let rest = second * TENS[most] + third;
            digits = digits.checked_mul(TENS[more] * TENS[most])?.checked_add(rest)?;
            len += more + most;
        }
        at = at + 1 + len;
        power = -(len as i32);
    }
    if matches!(text[at], b'e' | b'E') {
        let sign = text[at + 1];
        at += 1 + usize::from(matches!(sign, b'+' | b'-'));
        let (exponent, len @ 1..=3) = eight(at)? else { return None };
        at += len;
        power += if sign == b'-' { -(exponent as i32) } else { exponent as i32 };
    }
    let magnitude = if digits == 0 { 0 } else { nearest::<BITS>(digits, power)? };
    Some((u64::from(negative) << (BITS - 1) | magnitude, at))
}

/// The powers of ten that [`SIGNIFICANDS`] holds, either way. Five to this power fits 127 bits.
const MAX_POWER: i32 = 54;

/// The first 64 bits of each power of ten, rounded down.
const SIGNIFICANDS: [u64; 2 * MAX_POWER as usize + 1] = {
    let mut table = [1 << 63; 2 * MAX_POWER as usize + 1];
    let mut power = 1;
    while power <= MAX_POWER {
        let five = 5_u128.pow(power as u32);
        table[(MAX_POWER + power) as usize] = (five << five.leading_zeros() >> 64) as u64;
        // Long division of 1 by it, until the quotient has 64 bits.
        let mut quotient = 0_u64;
        let mut remainder = 1_u128;
        while quotient >> 63 == 0 {
            quotient = quotient << 1 | (2 * remainder / five) as u64;
            remainder = 2 * remainder % five;
        }
        table[(MAX_POWER - power) as usize] = quotient;
        power += 1;
    }
    table
};

/// The bits of the normal float nearest to `digits` × 10^`power`, by the first step of Eisel and
/// Lemire's method: one product, unless that falls too near the middle of two floats to tell.
#[inline(always)]
fn nearest<const BITS: u32>(digits: u64, power: i32) -> Option<u64> {
    let (stored, bias) = if BITS == 32 { (23, 127) } else { (52, 1023) };
    let significand = *SIGNIFICANDS.get((power + MAX_POWER) as usize)?;
    let shift = digits.leading_zeros();
    // The exact product lies in `product..product + 2`, and has 63 or 64 bits.
    let product = ((u128::from(digits << shift) * u128::from(significand)) >> 64) as u64;
    let top = (product >> 63) as u32;
    let dropped = 62 + top - stored;
    let half = 1 << (dropped - 1);
    if (product & (2 * half - 1)).wrapping_sub(half - 1) < 2 {
        return None;
    }
    // 217,706 / 2^16 is log2(10), nearly enough to give its whole part for any of these powers.
    let exponent = ((217_706 * power) >> 16) + 63 + top as i32 - shift as i32 + bias;
    // The leading bit adds 1 to the exponent, and so does a carry out of the rounding.
    let rounded = ((product >> (dropped - 1)) + 1) >> 1;
    (1..2 * bias).contains(&exponent).then(|| ((exponent as u64 - 1) << stored) + rounded)
}

#[cfg(test)]
mod tests {
    use super::float;

    #[test]
    fn floats_agree_with_the_standard_library() {
        let mut state = 1_u64;
        let mut bits = || {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            state ^ state >> 29
        };
        let mut taken = 0;
        let mut tried = 0;
        for _ in 0..50_000 {
            let x = f64::from_bits(bits() & !(0x7FF << 52) | (850 + bits() % 340) << 52);
            // The middles of two floats are the hard cases.
            let middle = (f64::from(x as f32) + f64::from((x as f32).next_up())) / 2.0;
            let odd = (1 << 53 | bits() >> 11 | 1).to_string();
            let places = bits() as usize % 24;
            let small = (bits() >> 11) as f64 / 2_f64.powi(30 + (bits() % 40) as i32);
            let tie = format!("{}.{}e15", &odd[..odd.len() - 15], &odd[odd.len() - 15..]);
            for number in [
                format!("{x:e}"),
                format!("{x:.places$E}"),
                format!("{middle:.18e}"),
                format!("{small:.places$}"),
                tie,
            ] {
                let text = format!("{number}{}", " 1".repeat(30));
                let double = (number.parse::<f64>().unwrap().to_bits(), number.len());
                let single = (number.parse::<f32>().unwrap().to_bits().into(), number.len());
                for (found, expected) in
                    [(float::<64>(text.as_bytes()), double), (float::<32>(text.as_bytes()), single)]
                {
                    assert!(found.is_none_or(|found| found == expected), "{number}");
                    taken += usize::from(found.is_some());
                    tried += 1;
                }
            }
        }
        assert!(2 * taken > tried, "{taken} of {tried}");
    }
}
