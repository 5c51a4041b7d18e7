//! Sorts a long segment: one distribution into the output's memory, then each bucket in cache.

use std::ops::Range;

use quesadilla_formats::layouts::{Cut, Window};
use quesadilla_formats::runtime::{
    ArrayMut, ArrayRef, Element, Exec, Fallible, Filler, Unfilled, map_pages, memory,
};
use quesadilla_formats::stream::{Columns, Reader, VALUES};

use super::records::{RecordFormat, Records, Stretch, Writer, sums};
use super::splitters::Splitters;
use super::workspace::{Context, Workspace, expect_window};
use crate::sort::job::sampled;
use crate::sort::key::{Frame, Resting, top_mask};
use crate::sort::local::Finisher;
use crate::sort::published::Table;
use crate::tuning::{MEMO_SHARE, MOST_ITEMS, OVERSAMPLING, OVERSIZE, Path, SWEEPS};

/// The bucket of each entry of a thread's share, from the count to the distribution.
const MEMO: Element = Element::integer::<u16>();

/// One segment on its way through the buckets.
struct Segment<'c, 'a> {
    context: &'c Context<'a>,
    range: Range<usize>,
    /// Its coordinates at the resting levels.
    resting: Vec<usize>,
    splitters: Splitters,
    format: RecordFormat,
    exec: Exec,
}

/// A bucket to sort, or a stretch of one that needs no sorting.
#[derive(Clone, Copy)]
struct Bucket {
    /// The least first word that its keys can have, and the greatest.
    least: u64,
    last: u64,
    /// Whether its keys agree in every bit that needs sorting.
    in_order: bool,
}

/// Fills `window`, which is one whole segment, on the threads of `exec`.
pub(super) fn sort(context: &Context<'_>, window: &mut Window<'_>, exec: Exec) -> Fallible {
    let (codec, tuning, range) = (context.codec, context.job.tuning, window.range());
    let (wanted, bits) = (tuning.buckets(range.len()), codec.sorted_bits.min(64));
    // Each bit that is left out of the records doubles the number of cuts that are forced.
    let omissible = (wanted.ilog2() + 1).min(bits).min(codec.bits - 1);
    let room = window.fillers().skip(1).map(|filler| filler.element().size()).sum();
    let format = RecordFormat::new(codec.bits, omissible, room, context.job.source.element(VALUES));
    let splitters = Splitters::new(
        sample(context, &range, wanted * OVERSAMPLING, exec)?,
        wanted,
        bits,
        format.shared,
        tuning,
    )?;
    let resting = coords(
        &mut Reader::new(context.job.source, exec.isa),
        codec.resting_sources(),
        range.start,
    )?;
    let segment = Segment { context, range, resting, splitters, format, exec };

    let (records, cuts, buckets) = segment.distribute(window)?;
    let mut parts = window.split(&cuts)?;
    let limit = tuning.local.max(segment.range.len() / wanted * OVERSIZE).min(MOST_ITEMS);
    for (part, &bucket) in
        parts.iter_mut().zip(&buckets).filter(|(part, _)| part.range().len() > limit)
    {
        segment.finish_oversized(bucket, &records, part)?;
    }
    exec.share_out(&mut parts, &|tasks| {
        context.with_workspace(&mut |Workspace { finisher, .. }| {
            while let Some((number, part)) = tasks.next() {
                finisher.ahead.clear();
                tasks.peek().into_iter().for_each(|next| expect_window(next, &mut finisher.ahead));
                finisher.ahead.pace(SWEEPS * part.range().len());
                if !part.range().is_empty() {
                    segment.finish(buckets[number], &records, part, finisher)?;
                }
            }
            Ok(())
        })
    })?;
    parts.into_iter().try_for_each(|part| window.join(part))
}

/// The coordinates of one `entry` at the source's `levels`.
pub(super) fn coords(
    reader: &mut Reader<'_>,
    levels: &[usize],
    entry: usize,
) -> Fallible<Vec<usize>> {
    let block = reader.read(entry..entry + 1, Columns::of(levels))?;
    Ok(levels.iter().map(|&level| block.column(level).index(0)).collect())
}

/// The first words of so many keys, one from each of as many equal parts of `range`.
fn sample(
    context: &Context<'_>,
    range: &Range<usize>,
    size: usize,
    exec: Exec,
) -> Fallible<Vec<u64>> {
    let (codec, size) = (context.codec, size.min(range.len()));
    let (bits, all) = (codec.sorted_bits.min(64), Unfilled::new(Element::integer::<u64>(), size)?);
    let sample = all.by_shares(exec, &|numbers, out| {
        let (mut reader, mut word, levels) =
            (Reader::new(context.job.source, exec.isa), [0], codec.sources(bits));
        for entry in numbers.map(|number| range.start + sampled(number, size, range.len())) {
            codec.encode_word(reader.read(entry..entry + 1, levels)?, (0, bits), &mut word)?;
            out.extend(word.into_iter());
        }
        Ok(())
    })?;
    Ok(sample.into_words())
}

impl Segment<'_, '_> {
    fn share(&self, thread: usize) -> Range<usize> {
        let share = self.exec.share(self.range.len(), thread);
        self.range.start + share.start..self.range.start + share.end
    }

    /// Counts the entries of each bucket, and then moves them there, in the scratch of `window`.
    fn distribute(&self, window: &mut Window<'_>) -> Fallible<(Records, Vec<Cut>, Vec<Bucket>)> {
        let (len, exec, tuning) = (self.range.len(), self.exec, self.context.job.tuning);
        let (mut arrays, mut spare, mut room) = (Vec::new(), None, 0);
        for filler in window.fillers().filter(|filler| filler.element().size() > 0) {
            let (size, is_needed) = (filler.element().size(), room < self.format.stride());
            room += size;
            if is_needed { arrays.push(filler.scratch()) } else { spare = spare.or(Some(filler)) }
        }
        // The memo takes an array that the records leave free. Fresh memory for it is slower than
        // a second lookup, but quicker than a second search.
        let affordable = room >= self.format.stride().max(MEMO_SHARE * MEMO.size());
        let mut fresh = Unfilled::new(
            MEMO,
            if spare.is_none() && affordable && self.splitters.searches() { len } else { 0 },
        )?;
        let mut memo = spare.map_or_else(|| fresh.filler(), |spare| spare.reused(MEMO));
        let remembers = memo.vacant() > 0;

        let mut shares = Vec::new();
        let mut unmapped: Vec<_> =
            arrays.iter_mut().map(|array| (array.len() / len, &mut **array)).collect();
        for size in exec.share_sizes(len) {
            let pages: Vec<_> = unmapped
                .iter_mut()
                .filter_map(|(bytes, rest)| rest.split_off_mut(..size * *bytes))
                .collect();
            shares.push((memo.split_off(if remembers { size } else { 0 }), pages, Vec::new()));
        }
        exec.for_each_mut(&mut shares, &|thread, (memo, pages, counts)| {
            *counts = self.count(self.share(thread), remembers.then_some(memo))?;
            pages.iter_mut().for_each(|pages| map_pages(pages));
            Ok(())
        })?;
        let (mut memos, mut counts) = (Vec::new(), Vec::new());
        for (memo, _, own) in shares {
            memos.push(memo.written().words::<u16>());
            counts.push(own);
        }

        let (cuts, buckets) = self.buckets(&counts)?;
        let records = Records::distribute(
            (self.format, &mut arrays),
            (&counts, &cuts),
            exec,
            &|thread, writer| self.scatter(self.share(thread), memos[thread], writer),
        )?;
        tuning.reach_if(remembers, Path::Memo);
        tuning.reach_if(self.format.shared > 0, Path::SharedBits);
        tuning.reach_if(records.overflow(), Path::Overflow);
        Ok((records, cuts, buckets))
    }

    /// How many entries of `share` fall in each bucket.
    fn count(
        &self,
        share: Range<usize>,
        mut memo: Option<&mut Filler<'_>>,
    ) -> Fallible<Vec<usize>> {
        let (codec, exec, bits) = (self.context.codec, self.exec, self.splitters.precision);
        // The lanes take turns: neighbours often share a bucket, and would each wait for the last count.
        let mut tally = memory::filled(self.splitters.buckets(), [0usize; 4])?;
        let (mut found, levels) = (memory::filled(exec.block(), 0u16)?, codec.sources(bits));
        self.context.with_workspace(&mut |Workspace {
                                               reader,
                                               finisher: Finisher { keys, ahead, .. },
                                               ..
                                           }| {
            keys.reserve(1, exec.block())?;
            for range in exec.blocks(share.clone()) {
                let (words, found) =
                    (&mut keys.word_mut(0)[..range.len()], &mut found[..range.len()]);
                codec.encode_word(
                    reader.read_before(range.clone(), levels, ahead)?,
                    (0, bits),
                    words,
                )?;
                ahead.pace(2 * range.len()); // A turn to classify each, and one to count it.
                self.splitters.classify(words, found, ahead);
                let (tally, (fours, rest)) = (&mut tally[..], found.as_chunks::<4>());
                let mut add = |bucket: u16, lane: usize| tally[usize::from(bucket)][lane] += 1;
                ahead.with_each(fours, |&four| (0..4).for_each(|lane| add(four[lane], lane)));
                rest.iter().for_each(|&bucket| add(bucket, 0));
                memo.iter_mut().for_each(|memo| memo.copy(ArrayRef::of(found)));
            }
            Ok(())
        })?;
        let mut counts = memory::with_capacity(tally.len())?;
        counts.extend(tally.iter().map(|lanes| lanes.iter().sum::<usize>()));
        Ok(counts)
    }

    /// The buckets that have entries, given each thread's `counts`.
    fn buckets(&self, counts: &[Vec<usize>]) -> Fallible<(Vec<Cut>, Vec<Bucket>)> {
        let (codec, mut cuts, mut buckets) = (self.context.codec, Vec::new(), Vec::new());
        for (number, len) in sums(counts, self.splitters.buckets())?.into_iter().enumerate() {
            let (least, last) = self.splitters.keys(number).into_inner();
            let in_order =
                codec.sorted_bits <= 64 && (least ^ last) & top_mask(codec.sorted_bits) == 0;
            for part in self
                .exec
                .with_block(if in_order { self.context.job.tuning.bucket } else { len })
                .blocks(0..len)
            {
                memory::push(
                    &mut cuts,
                    Cut { len: part.len(), top: codec.top(last, &self.resting) },
                )?;
                memory::push(&mut buckets, Bucket { least, last, in_order })?;
            }
        }
        Ok((cuts, buckets))
    }

    /// Writes the record of each entry of `share`, whose buckets may be in a `memo`.
    fn scatter(&self, share: Range<usize>, memo: &[u16], writer: &mut Writer<'_>) -> Fallible {
        let (codec, exec, frame) = (self.context.codec, self.exec, self.frame(0));
        let (mut found, mut firsts) = (memory::filled(exec.block(), 0u16)?, Vec::new());
        let wanted = codec.sources(codec.bits) | Columns::one(VALUES);
        self.context.with_workspace(&mut |Workspace {
                                              reader,
                                              finisher: Finisher { keys, ahead, .. },
                                              ..
                                          }| {
            for range in exec.blocks(share.clone()) {
                let (block, len) = (reader.read_before(range.clone(), wanted, ahead)?, range.len());
                codec.encode(block, frame, keys, 0)?;
                ahead.pace(if memo.is_empty() { 2 * len } else { len });
                if memo.is_empty() && frame.from == 0 {
                    self.splitters.classify(&keys.word(0)[..len], &mut found[..len], ahead);
                } else if memo.is_empty() {
                    let firsts = memory::at_least(&mut firsts, len)?;
                    codec.encode_word(block, (0, self.splitters.precision), firsts)?;
                    self.splitters.classify(firsts, &mut found[..len], ahead);
                }
                let buckets =
                    if memo.is_empty() { &found[..] } else { &memo[range.start - share.start..] };
                writer.write(&buckets[..len], keys, block.column(VALUES), ahead);
            }
            Ok(())
        })
    }

    /// What the records hold of keys that start as `like` does.
    fn frame(&self, like: u64) -> Frame {
        Frame { from: self.format.shared as i32, like }
    }

    /// Sorts a bucket in cache, and packs it over its own records.
    fn finish(
        &self,
        bucket: Bucket,
        records: &Records,
        window: &mut Window<'_>,
        finisher: &mut Finisher<'_>,
    ) -> Fallible {
        let (frame, resting, len) =
            (self.frame(bucket.least), Resting::Shared(&self.resting), window.range().len());
        let (stretches, words) = (
            records.of(window.range().start - self.range.start, window),
            self.context.codec.words(frame),
        );
        if bucket.in_order || words > 1 {
            self.load(&stretches, len, finisher)?;
            let pack = if bucket.in_order {
                Finisher::pack_in_order
            } else {
                Finisher::sort_and_pack_wide
            };
            return pack(finisher, frame, resting, window);
        }
        let (bits, items) = (
            finisher.sorted_bits(frame),
            Vec::from_iter(stretches.iter().filter_map(|stretch| stretch.items())),
        );
        if items.is_empty() {
            finisher.items.set_len(len)?;
            let mut at = 0;
            for stretch in stretches {
                for block in self.exec.blocks(0..stretch.len()) {
                    self.load(&[stretch.slice(block.clone())], block.len(), finisher)?;
                    finisher.items.put(
                        at,
                        &finisher.keys.word(0)[..block.len()],
                        finisher.values.as_ref().slice(0..block.len()),
                    )?;
                    at += block.len();
                }
            }
            finisher.items.sort(0, bits, &mut finisher.ahead)?;
        } else {
            // An item's key lacks the shared bits, and may end with any from the next word.
            let bounds = (bucket.least << frame.from, !(!bucket.last << frame.from));
            finisher.items.sort_from(&items, bounds, bits, &mut finisher.ahead)?;
        }
        finisher.pack_items(frame, resting, window)
    }

    /// Reads `len` records into the keys and values of `finisher`.
    fn load(&self, stretches: &[Stretch<'_>], len: usize, finisher: &mut Finisher<'_>) -> Fallible {
        finisher.keys.reserve(self.context.codec.words(self.frame(0)), len)?;
        for word in 0..finisher.keys.words() {
            let mut out = ArrayMut::of(finisher.keys.word_mut(word)).into();
            stretches.iter().for_each(|stretch| stretch.read_word(word, &mut out));
        }
        let mut out =
            finisher.values.at_least(self.context.job.source.element(VALUES), len)?.into();
        stretches.iter().for_each(|stretch| stretch.read_values(&mut out));
        Ok(())
    }

    /// Sorts a bucket on all the threads. Only keys that agree in their whole first word, or a
    /// sample that misleads badly, make one so large.
    fn finish_oversized(
        &self,
        bucket: Bucket,
        records: &Records,
        window: &mut Window<'_>,
    ) -> Fallible {
        let (job, codec, frame, len) =
            (self.context.job, self.context.codec, self.frame(bucket.least), window.range().len());
        job.tuning.reach(Path::OversizedBucket);
        let stretches = records.of(window.range().start - self.range.start, window);
        let mut table = Table::load(
            (codec.words(frame), job.source.element(VALUES)),
            len,
            self.exec,
            &|mut share, columns| {
                for stretch in &stretches {
                    let own =
                        stretch.slice(share.start.min(stretch.len())..share.end.min(stretch.len()));
                    let (values, words) = columns.split_last_mut().expect("a table has values");
                    words.iter_mut().enumerate().for_each(|(word, out)| own.read_word(word, out));
                    own.read_values(values);
                    share = share.start.saturating_sub(stretch.len())
                        ..share.end.saturating_sub(stretch.len());
                }
                Ok(())
            },
        )?;
        table.sort_by_bytes(0..codec.sorted_bits - self.format.shared)?;
        table.pack(codec, frame, &self.resting, window)
    }
}
