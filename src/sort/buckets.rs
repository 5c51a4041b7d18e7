//! Sorts a long segment: one distribution into the output's memory, then each bucket in cache.

use std::ops::Range;

use quesadilla_formats::memory::{Ahead, Output, Room, Scratch};
use quesadilla_formats::{Exec, Index};

use super::codec::Resting;
use super::counting::MOST_ITEMS;
use super::histogram::{Histogram, Tally, accumulate};
use super::keys::{Keys, top_mask};
use super::local::{self, Parted};
use super::parking::{KeyFormat, Parking};
use super::piece::{ItemFormat, Piece};
use super::pipeline::{Pipeline, Workspace};
use super::records::{DIGIT_BITS, Records};
use super::segments;
use super::splitters::{Splitters, mix};
use crate::Value;

/// Keys sampled for each bucket. A bucket's size then strays by about a quarter.
const OVERSAMPLING: usize = 16;
/// A bucket so many times its expected size is too much for one thread.
const OVERSIZE: usize = 16;
/// A memo in fresh memory may take one byte for so many of the output.
const MEMO_SHARE: usize = 6;

/// Sorts and finishes `segment`.
///
/// # Safety
/// It is one whole segment of a valid job, and belongs to the threads of `exec` alone.
pub(super) unsafe fn sort<I: Index, T: Value>(
    pipeline: &Pipeline<'_, I, T>,
    segment: Range<usize>,
    exec: Exec,
) {
    let (codec, tuning, arrays) = (pipeline.codec, pipeline.job.tuning, &pipeline.arrays[..]);
    let (wanted, bits) = (tuning.buckets(segment.len()), codec.sorted_bits.min(64));
    // Each bit that is left out of the records doubles the number of cuts that are forced.
    let omissible = (wanted.ilog2() + 1).min(bits).min(codec.bits - 1);
    let format = KeyFormat::new(codec.bits, omissible, room(&arrays[1..]));
    let sample = sample(pipeline, &segment, wanted * OVERSAMPLING, exec);
    let splitters = Splitters::new(sample, wanted, bits, format.shared, exec.isa);

    // The records take the first arrays, and the memo the last if that leaves it free. Fresh
    // memory for it is slower than a second lookup, but quicker than a second search.
    let needed = (1..=arrays.len()).find(|&some| room(&arrays[..some]) >= format.stride::<T>());
    let affordable = needed.is_some() && room(arrays) >= MEMO_SHARE * size_of::<u16>();
    let needed = needed.unwrap_or(arrays.len());
    let fresh;
    let (arrays, memo) = match arrays.split_last() {
        Some((spare, others)) if needed <= others.len() => {
            (others, Some(spare.reused(segment.clone())))
        }
        _ if affordable && splitters.searches() => {
            fresh = Output::new(segment.len());
            (arrays, Some(fresh.room()))
        }
        _ => (arrays, None),
    };
    let resting: Vec<I> = pipeline.with_workspace(|workspace| {
        segments::coords(&mut workspace.reader, codec.resting_sources(), segment.start).collect()
    });
    let limit = tuning.local.max(segment.len() / wanted * OVERSIZE).min(MOST_ITEMS);
    let buckets = Buckets { pipeline, segment, splitters, memo, resting, exec };

    // SAFETY: the caller's promise.
    let mut tables = unsafe { buckets.count(&arrays[..needed]) };
    let tasks = buckets.tasks(&accumulate(exec, &mut tables, buckets.splitters.buckets()));
    let bays = tasks.iter().map(|task| task.bay.clone());
    let parking = Parking::new(format, &arrays[..needed], bays, exec.isa);
    let (oversized, tasks): (Vec<_>, Vec<_>) =
        tasks.into_iter().partition(|task| task.bay.len() > limit);
    // SAFETY: the caller's promise, and the tasks cover the segment without overlap.
    unsafe {
        buckets.distribute(&tables, &parking);
        oversized.into_iter().for_each(|task| buckets.finish_oversized(task, &parking));
        pipeline.for_each_task(exec, &tasks, |Workspace { piece, .. }, task, next| {
            if let Some(next) = next {
                pipeline.expect_output(next.bay.clone(), &mut piece.ahead);
                piece.ahead.pace(local::SWEEPS * task.bay.len());
            }
            buckets.finish(task, &parking, piece);
        });
    }
}

/// The bytes that a position has in these `arrays`.
fn room(arrays: &[Scratch<'_>]) -> usize {
    arrays.iter().map(|array| array.element_size()).sum()
}

/// The first words of so many keys, one from each of as many equal parts of `segment`.
fn sample<I: Index, T: Value>(
    pipeline: &Pipeline<'_, I, T>,
    segment: &Range<usize>,
    size: usize,
    exec: Exec,
) -> Vec<u64> {
    let (codec, size) = (pipeline.codec, size.min(segment.len()));
    let (bits, stride) = (codec.sorted_bits.min(64), segment.len() / size);
    let levels = codec.sources(bits);
    let shares = exec.map_shares(0..size, |_, parts| {
        pipeline.with_workspace(|Workspace { reader, piece, .. }| {
            let key = |part: usize| {
                let entry = segment.start + part * stride + mix(part as u64) as usize % stride;
                codec.encode(reader.read_levels(entry..entry + 1, levels), bits, &mut piece.keys);
                piece.keys.words[0][0]
            };
            parts.map(key).collect::<Vec<_>>()
        })
    });
    shares.concat()
}

struct Buckets<'a, 'p, I, T> {
    pipeline: &'a Pipeline<'p, I, T>,
    segment: Range<usize>,
    splitters: Splitters,
    /// The bucket of each entry, from the count to the distribution, if it is worth keeping.
    memo: Option<Room<'a, u16>>,
    /// The segment's coordinates at the resting levels.
    resting: Vec<I>,
    exec: Exec,
}

/// A bucket to sort, or a stretch of one that needs no sorting.
struct Task {
    /// Its positions in the output.
    bay: Range<usize>,
    /// The least first word that a key of the bucket can have, and the greatest.
    like: u64,
    last: u64,
    /// Whether its keys agree in every bit that needs sorting.
    in_order: bool,
}

impl<I: Index, T: Value> Buckets<'_, '_, I, T> {
    /// Streams `share`: the range of each block, and at least `bits` bits of its keys.
    fn encode(
        &self,
        share: Range<usize>,
        bits: u32,
        mut visit: impl FnMut(Range<usize>, &Keys, &mut Ahead),
    ) {
        let (codec, exec) = (self.pipeline.codec, self.exec);
        let levels = codec.sources(bits);
        self.pipeline.with_workspace(
            |Workspace { reader, piece: Piece { keys, ahead, .. }, .. }| {
                for range in exec.blocks(share) {
                    codec.encode(reader.read_levels(range.clone(), levels), bits, keys);
                    ahead.clear();
                    reader.expect(range.end..range.end + exec.block, levels, ahead);
                    visit(range, keys, ahead);
                }
            },
        );
    }

    /// Each thread's count of its entries in each bucket. It also maps its share of the arrays for `parking`.
    ///
    /// # Safety
    /// As for [`sort`].
    unsafe fn count(&self, parking: &[Scratch<'_>]) -> Vec<Histogram<I>> {
        self.exec.map_shares(self.segment.clone(), |_, share| {
            let (mut counts, mut found) = (Tally::new(self.splitters.buckets()), Vec::new());
            self.encode(share.clone(), self.splitters.precision, |range, keys, ahead| {
                ahead.pace(2 * range.len()); // A turn to classify each, and one to count it.
                let buckets =
                    self.splitters.classify(&keys.words[0][..range.len()], &mut found, ahead);
                counts.count(buckets, ahead);
                if let Some(memo) = self.memo {
                    // SAFETY: the segment's memory is unused as yet, and the shares are disjoint.
                    unsafe { memo.copy_from(range.start - self.segment.start, buckets) };
                }
            });
            // SAFETY: the segment's memory is unused as yet, and the shares are disjoint.
            parking.iter().for_each(|array| unsafe { array.map(share.clone()) });
            counts.into_histogram()
        })
    }

    /// The work for buckets that start at these positions of the segment.
    fn tasks(&self, starts: &[I]) -> Vec<Task> {
        let (bits, mut tasks) = (self.pipeline.codec.sorted_bits, Vec::new());
        for (bucket, ends) in starts.windows(2).enumerate() {
            let [start, end] = [ends[0], ends[1]].map(|at| self.segment.start + at.as_usize());
            let (like, last) = self.splitters.keys(bucket).into_inner();
            let in_order = bits <= 64 && (like ^ last) & top_mask(bits) == 0;
            let block = if in_order { self.pipeline.job.tuning.bucket } else { usize::MAX };
            let bays = Exec { block, ..self.exec }.blocks(start..end);
            tasks.extend(bays.map(|bay| Task { bay, like, last, in_order }));
        }
        tasks
    }

    /// Parks every entry in its bucket.
    ///
    /// # Safety
    /// As for [`sort`]. `tables` are the accumulated counts, and `parking` is laid out for them.
    unsafe fn distribute(&self, tables: &[Histogram<I>], parking: &Parking<'_, T>) {
        self.exec.map_shares(self.segment.clone(), |thread, share| {
            let mut cursors =
                parking.cursors(tables[thread].cursors().map(|at| self.segment.start + at));
            let (values, mut found) = (self.pipeline.values, Vec::new());
            self.encode(share, self.pipeline.codec.bits, |range, keys, ahead| {
                let (len, offset) = (range.len(), range.start - self.segment.start);
                ahead.expect(values, range.end..range.end + len);
                // SAFETY: `count` wrote the memo. Without one, a source reads the same each time,
                // and bits beyond the splitters' precision change no bucket. Either way, this is
                // what was counted.
                unsafe {
                    let buckets = match self.memo {
                        Some(memo) => memo.written(offset..offset + len),
                        None => self.splitters.classify(&keys.words[0][..len], &mut found, ahead),
                    };
                    parking.park(&mut cursors, buckets, (keys, &values[range]), ahead);
                }
            });
        });
    }

    /// Sorts and finishes a task's bay.
    ///
    /// # Safety
    /// Its entries are parked, and it is this thread's alone.
    unsafe fn finish(
        &self,
        &Task { ref bay, like, last, in_order }: &Task,
        parking: &Parking<'_, T>,
        piece: &mut Piece<I, T>,
    ) {
        let (pipeline, resting) = (self.pipeline, Resting::Shared(&self.resting));
        let format = ItemFormat { run_bits: 0, window: parking.window(), like };
        // SAFETY: the caller's promise. The whole bay is read before any of it is overwritten.
        unsafe {
            if format.holds::<T>() && !in_order {
                // An item's key lacks the shared bits, and may end with any from the next word.
                let bounds = (like << format.window.start, !(!last << format.window.start));
                let parked = parking.items(bay.clone()).map(|parts| Parted { parts, bounds });
                if parked.is_none() {
                    parking.load_items(bay.clone(), &mut piece.whole.items);
                }
                return piece.finish_whole(pipeline, bay.start, (format, parked), resting);
            }
            parking.load(bay.clone(), like, (&mut piece.keys, &mut piece.values), self.exec);
            if in_order {
                let entries = (&piece.keys, &piece.values[..], 0..bay.len());
                pipeline.finish_sorted(bay.start, entries, resting, &mut piece.decoded);
            } else {
                piece.finish_apart(pipeline, bay.start, None, resting);
            }
        }
    }

    /// Distributes a bucket again, in parallel. Only keys that agree in their whole first word,
    /// or a sample that misleads badly, make one so large.
    ///
    /// # Safety
    /// Its entries are parked, and it belongs to the threads of `exec` alone.
    unsafe fn finish_oversized(&self, Task { bay, like, .. }: Task, parking: &Parking<'_, T>) {
        let (pipeline, exec) = (self.pipeline, self.exec);
        // SAFETY: the caller's promise. The whole bay is read before any of it is overwritten.
        unsafe {
            let mut records =
                Records::load(pipeline, bay.clone(), exec, |block, Workspace { piece, .. }| {
                    parking.load(block, like, (&mut piece.keys, &mut piece.values), exec);
                });
            records.sort_by_bits(0..pipeline.codec.sorted_bits, DIGIT_BITS);
            records.finish(pipeline, bay.start, Resting::Shared(&self.resting));
        }
    }
}
