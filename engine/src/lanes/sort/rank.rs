//! Sorting the distinct coordinates of one lane.
//!
//! The *rank* of a coordinate is the number of those below it. Counting them compares every pair, but
//! a vector at a time and without a branch on the data, which beats insertion on all but sorted lanes.

use quesadilla_formats::runtime::simd::{RANKED_TOGETHER, ranks};
use quesadilla_formats::runtime::{Fallible, Isa, memory};

use crate::lanes::tuning::MOST_RANKED;

/// Room for a sorted lane: its coordinates, and as many positions at which they came.
pub(super) struct Sorted<'a> {
    pub coords: &'a mut [u32],
    pub order: &'a mut [u32],
}

/// Fills `sorted` from the start of `coords`, given the `origin` of each of those. There are
/// [`RANKED_TOGETHER`] more of them, which may be anything. `spare` is working space.
#[inline(always)]
pub(super) fn sort_distinct(
    coords: &[u32],
    origin: impl Fn(usize) -> u32,
    sorted: Sorted<'_>,
    spare: &mut Vec<u64>,
    isa: Isa,
) -> Fallible {
    let len = sorted.coords.len();
    let coords = &coords[..len + RANKED_TOGETHER];
    let order = &mut sorted.order[..len];
    if len > MOST_RANKED {
        return sort_long(coords, &origin, sorted, spare);
    }
    let mut first = 0;
    while let Some(group) = coords[first..].first_chunk().filter(|_| first < len) {
        let ranks = ranks(group, &coords[..len], isa);
        for at in 0..RANKED_TOGETHER.min(len - first) {
            sorted.coords[ranks[at] as usize] = group[at];
            order[ranks[at] as usize] = origin(first + at);
        }
        first += RANKED_TOGETHER;
    }
    Ok(())
}

#[inline(never)]
fn sort_long(
    coords: &[u32],
    origin: &dyn Fn(usize) -> u32,
    sorted: Sorted<'_>,
    spare: &mut Vec<u64>,
) -> Fallible {
    let pairs = memory::at_least(spare, sorted.coords.len())?;
    for (at, (pair, &coord)) in pairs.iter_mut().zip(coords).enumerate() {
        *pair = u64::from(coord) << 32 | u64::from(origin(at));
    }
    pairs.sort_unstable();
    for ((&pair, coord), position) in pairs.iter().zip(sorted.coords).zip(sorted.order) {
        *coord = (pair >> 32) as u32;
        *position = pair as u32;
    }
    Ok(())
}
