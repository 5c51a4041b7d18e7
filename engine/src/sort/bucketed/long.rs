//! Sorts a long segment: samples it, distributes it into buckets, and finishes each of those.

use std::ops::Range;

use quesadilla_formats::layouts::Window;
use quesadilla_formats::runtime::{Element, Exec, Fallible, Unfilled};
use quesadilla_formats::stream::{Reader, VALUES};

use super::bucket::Buckets;
use super::distribute::Distribution;
use super::records::RecordFormat;
use super::splitters::Splitters;
use super::workspace::{Context, expect_window};
use crate::sort::job::sampled;
use crate::tuning::{MOST_ITEMS, OVERSAMPLING, OVERSIZE, SWEEPS};

/// Fills `window`, which is one whole segment, on the threads of `exec`.
pub(super) fn sort(context: &Context<'_>, window: &mut Window<'_>, exec: Exec) -> Fallible {
    let Context { job, codec, .. } = *context;
    let range = window.range();
    let wanted_buckets = job.tuning.buckets(range.len());
    // The splitters look only at the first word of a key.
    let splitting_bits = codec.sorted_bits.min(64);

    // A record may leave out leading bits of its key, if no bucket spans two values of them. Each
    // such bit doubles the splitters that this takes, so there can be only a few.
    let omissible_bits = (wanted_buckets.ilog2() + 1).min(splitting_bits).min(codec.bits - 1);
    // The first filler is that of the values.
    let index_bytes = window.fillers().skip(1).map(|filler| filler.element().size()).sum();
    let value = job.source.element(VALUES);
    let format = RecordFormat::new(codec.bits, omissible_bits, index_bytes, value);

    let sample = sample(context, &range, wanted_buckets * OVERSAMPLING, exec)?;
    let splitters =
        Splitters::new(sample, wanted_buckets, splitting_bits, format.shared_bits, job.tuning)?;
    let resting =
        &Reader::new(job.source, exec.isa).coords(range.start, codec.resting_sources())?;

    let distribution = Distribution { context, range: range.clone(), splitters, format, exec };
    let (records, cuts, key_ranges) = distribution.run(resting, window)?;

    let buckets = Buckets { context, records, format, start: range.start, resting, exec };
    let mut parts = window.split(&cuts)?;
    let most_for_one_thread =
        job.tuning.local.max(range.len() / wanted_buckets * OVERSIZE).min(MOST_ITEMS);
    for (part, &keys) in parts.iter_mut().zip(&key_ranges) {
        if part.range().len() > most_for_one_thread {
            buckets.finish_oversized(keys, part)?;
        }
    }
    exec.share_out(&mut parts, &|tasks| {
        context.with_workspace(&mut |workspace| {
            let finisher = &mut workspace.finisher;
            while let Some((number, part)) = tasks.next() {
                finisher.ahead.clear();
                if let Some(next) = tasks.peek() {
                    expect_window(next, &mut finisher.ahead);
                }
                finisher.ahead.pace(SWEEPS * part.range().len());
                // The window of an oversized bucket has no positions left.
                if !part.range().is_empty() {
                    buckets.finish(key_ranges[number], part, finisher)?;
                }
            }
            Ok(())
        })
    })?;
    parts.into_iter().try_for_each(|part| window.join(part))
}

/// The first words of so many keys, one from each of as many equal parts of `range`.
fn sample(
    context: &Context<'_>,
    range: &Range<usize>,
    size: usize,
    exec: Exec,
) -> Fallible<Vec<u64>> {
    let codec = context.codec;
    let size = size.min(range.len());
    let bits = codec.sorted_bits.min(64);
    let levels = codec.sources(bits);
    let sample = Unfilled::new(Element::integer::<u64>(), size)?;
    let sample = sample.by_shares(exec, &|numbers, out| {
        let mut reader = Reader::new(context.job.source, exec.isa);
        let mut word = [0];
        for number in numbers {
            let entry = range.start + sampled(number, size, range.len());
            codec.encode_first_word(reader.read(entry..entry + 1, levels)?, bits, &mut word)?;
            out.extend(word.into_iter());
        }
        Ok(())
    })?;
    Ok(sample.into_words())
}
