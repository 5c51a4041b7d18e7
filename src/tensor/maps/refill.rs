//! What applying either map takes: checking the caller's arrays, and sharing the output among threads.

use std::ops::Range;

use quesadilla_engine::tuning::Tuning;

use crate::error::{self, Error};

pub(super) fn check_count<T>(
    array: &'static str,
    expected: usize,
    values: &[T],
) -> Result<(), Error> {
    let found = values.len();
    if found == expected { Ok(()) } else { Err(error::value_count(array, expected, found)) }
}

/// Calls `fill` with each stretch of `output` and its range, without allocating. The number of
/// `inputs` decides whether threads are worth it.
pub(super) fn refill<T: Send>(
    inputs: usize,
    output: &mut [T],
    fill: impl Fn(Range<usize>, &mut [T]) + Sync,
) {
    let tuning = Tuning::get();
    if tuning.exec(inputs).threads() == 1 {
        return fill(0..output.len(), output);
    }
    // Stretches of a grain of inputs on average. Idle threads steal them, which evens out the rest.
    let len = output.len().div_ceil(inputs / tuning.grain).max(1);
    halve(0, output, len, &fill);
}

fn halve<T: Send>(
    start: usize,
    output: &mut [T],
    len: usize,
    fill: &(dyn Fn(Range<usize>, &mut [T]) + Sync),
) {
    if output.len() <= len {
        return fill(start..start + output.len(), output);
    }
    let middle = output.len() / 2;
    let (front, back) = output.split_at_mut(middle);
    both(&mut || halve(start, front, len, fill), &mut || halve(start + middle, back, len, fill));
}

/// Not generic, so rayon's plumbing is compiled once.
fn both(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
    rayon::join(first, second);
}
