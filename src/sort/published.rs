//! The published strategies, whose every pass sweeps all the entries.

use quesadilla_formats::Index;

use super::codec::Resting;
use super::pipeline::{Pipeline, Workspace};
use super::records::{DIGIT_BITS, Records};
use crate::Value;

/// Finishes every position by the planned passes of the first `levels`, and then by comparison.
///
/// # Safety
/// The job is valid, nothing is finished yet, and the codec gives every level a field.
pub(super) unsafe fn quesadilla<I: Index, T: Value>(pipeline: &Pipeline<'_, I, T>, levels: usize) {
    let (job, codec, mut records) = (pipeline.job, pipeline.codec, load(pipeline));
    // The threads' histograms together may have as many cells as there are entries.
    let widest = (pipeline.values.len() / job.exec.threads).max(1).ilog2().clamp(DIGIT_BITS, 30);
    for (level, within) in job.unsorted.top(levels).passes() {
        let bits = codec.bits_above(level)..codec.bits_above(level + 1);
        match codec.bits_above(within) {
            0 => records.sort_by_bits(bits, widest),
            within => records.sort_by_bits_within(bits, widest, within),
        }
    }
    if levels < job.unsorted.span().end {
        records.sort_by_comparison_within(codec.bits_above(levels));
    }
    // SAFETY: the caller's promise, and the plan has put the records in order.
    unsafe { records.finish(pipeline, 0, Resting::Shared(&[])) }
}

/// Finishes every position by a radix sort of the whole keys.
///
/// # Safety
/// As for [`quesadilla`].
pub(super) unsafe fn radix<I: Index, T: Value>(pipeline: &Pipeline<'_, I, T>) {
    let mut records = load(pipeline);
    records.sort_by_bits(0..pipeline.codec.bits, DIGIT_BITS);
    // SAFETY: the caller's promise, and the records are in order.
    unsafe { records.finish(pipeline, 0, Resting::Shared(&[])) }
}

fn load<I: Index, T: Value>(pipeline: &Pipeline<'_, I, T>) -> Records<T> {
    let (codec, exec) = (pipeline.codec, pipeline.job.exec);
    Records::load(
        pipeline,
        0..pipeline.values.len(),
        exec,
        |block, Workspace { reader, piece, .. }| {
            codec.encode(reader.read(block.clone()), codec.bits, &mut piece.keys);
            piece.load_values(&pipeline.values[block]);
        },
    )
}
