//! What applying either map takes: checking the caller's arrays, and sharing the output among threads.

use std::ops::Range;

use rayon::prelude::*;

use crate::Error;
use crate::tuning::Tuning;

pub(super) fn check_count<T>(
    array: &'static str,
    expected: usize,
    values: &[T],
) -> Result<(), Error> {
    let found = values.len();
    if found == expected { Ok(()) } else { Err(Error::ValueCount { array, expected, found }) }
}

/// Calls `fill` with each stretch of `output` and its range, without allocating. The number of
/// `inputs` decides whether threads are worth it.
pub(super) fn refill<T: Send>(
    inputs: usize,
    output: &mut [T],
    fill: impl Fn(Range<usize>, &mut [T]) + Sync,
) {
    let tuning = Tuning::get();
    if tuning.exec(inputs).threads == 1 {
        return fill(0..output.len(), output);
    }
    // Stretches of a grain of inputs on average. Idle threads steal them, which evens out the rest.
    let len = output.len().div_ceil(inputs / tuning.grain);
    output.par_chunks_mut(len).enumerate().for_each(|(number, stretch)| {
        fill(number * len..number * len + stretch.len(), stretch);
    });
}
