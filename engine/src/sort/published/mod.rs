//! The named strategies of the papers, whose every pass sweeps all the entries.

mod comparison;
mod table;

use quesadilla_formats::layouts::Window;
use quesadilla_formats::runtime::{ArrayRef, Fallible};
use quesadilla_formats::stream::{Columns, Reader, VALUES};

pub(super) use self::table::Table;
use super::job::Job;
use super::key::{Codec, Frame, Keys};
use crate::tuning::RADIX_BITS;

/// Fills `window` by the planned passes of the first `levels`, and then by comparison. The `codec`
/// gives every level a field.
pub(super) fn quesadilla(
    job: &Job<'_>,
    codec: &Codec<'_>,
    levels: usize,
    window: &mut Window<'_>,
) -> Fallible {
    let mut table = load(job, codec)?;
    // The threads' histograms together may have as many cells as there are entries.
    let widest = (job.target.entries / job.exec.threads()).max(1).ilog2().clamp(RADIX_BITS, 30);
    for (level, within) in job.unsorted.top(levels).passes() {
        let bits = codec.bits_above(level)..codec.bits_above(level + 1);
        match codec.bits_above(within) {
            0 => table.sort_by_bits(bits, widest)?,
            within => table.sort_by_bits_within(bits, widest, within)?,
        }
    }
    if levels < job.unsorted.span().end {
        comparison::sort_within(&mut table, codec.bits_above(levels))?;
    }
    table.pack(codec, Frame::default(), &[], window)
}

/// Fills `window` by a radix sort of the whole keys.
pub(super) fn radix(job: &Job<'_>, codec: &Codec<'_>, window: &mut Window<'_>) -> Fallible {
    let mut table = load(job, codec)?;
    table.sort_by_bytes(0..codec.bits)?;
    table.pack(codec, Frame::default(), &[], window)
}

fn load(job: &Job<'_>, codec: &Codec<'_>) -> Fallible<Table> {
    let exec = job.exec;
    let words = codec.words(Frame::default());
    let value = job.source.element(VALUES);
    Table::load(words, value, job.target.entries, exec, &|share, columns| {
        let mut reader = Reader::new(job.source, exec.isa);
        let mut keys = Keys::default();
        for range in exec.blocks(share) {
            let block = reader.read(range.clone(), Columns::ALL)?;
            codec.encode(block, Frame::default(), &mut keys, 0)?;
            for (word, column) in columns[..words].iter_mut().enumerate() {
                column.copy(ArrayRef::of(&keys.word(word)[..range.len()]));
            }
            columns[words].copy(block.column(VALUES));
        }
        Ok(())
    })
}
