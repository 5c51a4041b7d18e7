//! Sorts a long segment: one distribution straight into the output, then each bucket in cache.

use std::ops::Range;

use quesadilla_formats::{Exec, Index};

use super::codec::Resting;
use super::histogram::{Histogram, Lane, accumulate};
use super::keys::{Keys, top_mask};
use super::pipeline::{Pipeline, Workspace};
use super::planes::{Planes, Staging, Storage};
use super::records::{DIGIT_BITS, Records};
use super::segments;
use super::splitters::{Splitters, mix};
use crate::Value;

/// Keys sampled for each bucket. A bucket's size then strays by about a quarter.
const OVERSAMPLING: usize = 16;
/// A bucket so many times its expected size is too much for one thread.
const OVERSIZE: usize = 16;

/// Sorts and finishes `segment`.
///
/// # Safety
/// It is one whole segment of a valid job, and belongs to the threads of `exec` alone.
pub(super) unsafe fn sort<I: Index, T: Value>(
    pipeline: &Pipeline<'_, I, T>,
    segment: Range<usize>,
    exec: Exec,
) {
    let (codec, wanted) = (pipeline.codec, pipeline.job.tuning.buckets(segment.len()));
    let bits = codec.sorted_bits.min(64);
    // Leaving out a bit of the keys doubles the number of cuts that are forced.
    let omissible = (wanted.ilog2().saturating_sub(1).min(bits), (wanted.ilog2() + 1).min(bits));
    let storage = Storage::new(pipeline.sink.lend(), &segment, codec.bits, omissible);
    let planes = storage.planes(exec.isa);
    let sample = sample(pipeline, &segment, wanted * OVERSAMPLING, exec);
    let splitters = Splitters::new(sample, wanted, bits, planes.shared);
    let resting: Vec<I> = pipeline.with_workspace(|workspace| {
        segments::coords(&mut workspace.reader, codec.resting_sources(), segment.start).collect()
    });
    let buckets = Buckets { pipeline, segment, splitters, planes, resting, exec };
    // SAFETY: the caller's promise.
    unsafe { buckets.finish(&buckets.distribute(), wanted) }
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
    planes: Planes<'a>,
    /// The segment's coordinates at the resting levels.
    resting: Vec<I>,
    exec: Exec,
}

/// A stretch of one bucket, by position in the segment.
struct Task {
    range: Range<usize>,
    /// A key that could be in the bucket.
    like: u64,
    /// Whether its keys agree in every bit that needs sorting.
    in_order: bool,
}

impl<I: Index, T: Value> Buckets<'_, '_, I, T> {
    /// Streams `share`: the range of each block, at least `bits` bits of its keys, and their buckets.
    fn classify(
        &self,
        share: Range<usize>,
        bits: u32,
        mut visit: impl FnMut(Range<usize>, &Keys, &[u16]),
    ) {
        let codec = self.pipeline.codec;
        let levels = codec.sources(bits);
        let (mut buckets, mut mixed) = (vec![0; self.exec.block], vec![0; self.exec.block]);
        self.pipeline.with_workspace(|Workspace { reader, piece, .. }| {
            for range in self.exec.blocks(share) {
                let (keys, buckets) = (&mut piece.keys, &mut buckets[..range.len()]);
                codec.encode(reader.read_levels(range.clone(), levels), bits, keys);
                self.splitters.classify(&keys.words[0][..range.len()], buckets, &mut mixed);
                visit(range, keys, buckets);
            }
        });
    }

    /// Moves the values to their buckets in the output, and the keys to the planes. Returns where
    /// each bucket starts.
    ///
    /// # Safety
    /// As for [`sort`].
    unsafe fn distribute(&self) -> Vec<I> {
        let (pipeline, exec, bins) = (self.pipeline, self.exec, self.splitters.buckets());
        let mut tables = exec.map_shares(self.segment.clone(), |_, share| {
            let mut counts = Histogram::new(0..bins);
            self.classify(share, self.splitters.precision, |_, _, buckets| {
                counts.count(buckets.iter().map(|&bucket| bucket.into()));
            });
            counts
        });
        let starts = accumulate(exec, &mut tables, bins);
        let output = pipeline.output.room().narrowed(self.segment.clone());
        exec.map_items(tables.into_iter().enumerate().collect(), |(thread, mut cursors)| {
            let (share, mut staging) = (exec.share(&self.segment, thread), Staging::default());
            self.classify(share, pipeline.codec.bits, |range, keys, buckets| {
                let values = Lane { from: &pipeline.values[range], to: output };
                // SAFETY: a source reads the same each time, and bits beyond the splitters'
                // precision change no bucket, so this is what was counted.
                unsafe { self.planes.scatter(&mut cursors, buckets, (keys, values), &mut staging) };
            });
        });
        starts
    }

    /// Sorts and finishes the buckets.
    ///
    /// # Safety
    /// As for [`sort`], and `starts` comes from [`Buckets::distribute`].
    unsafe fn finish(&self, starts: &[I], wanted: usize) {
        let (tuning, bits) = (self.pipeline.job.tuning, self.pipeline.codec.sorted_bits);
        let limit = tuning.local.max(self.segment.len() / wanted * OVERSIZE).min(1 << 30);
        let mut tasks = Vec::new();
        for (bucket, ends) in starts.windows(2).enumerate() {
            let range = ends[0].to_usize()..ends[1].to_usize();
            let (like, last) = self.splitters.keys(bucket).into_inner();
            if bits <= 64 && (like ^ last) & top_mask(bits) == 0 {
                let parts = Exec { block: tuning.bucket, ..self.exec }.blocks(range);
                tasks.extend(parts.map(|range| Task { range, like, in_order: true }));
            } else if range.len() > limit {
                // SAFETY: the caller's promise.
                unsafe { self.finish_oversized(range, like) };
            } else if !range.is_empty() {
                tasks.push(Task { range, like, in_order: false });
            }
        }
        // SAFETY: the caller's promise, and the tasks are disjoint.
        self.exec.map_items(tasks, |task| unsafe { self.finish_task(task) });
    }

    /// # Safety
    /// The task's positions have been distributed to, and are this thread's alone.
    unsafe fn finish_task(&self, Task { range, like, in_order }: Task) {
        let (pipeline, resting) = (self.pipeline, Resting::Shared(&self.resting));
        let (at, len) = (self.segment.start + range.start, range.len());
        // SAFETY: the caller's promise. Keys and values are copied out before they are overwritten.
        pipeline.with_workspace(|Workspace { piece, .. }| unsafe {
            self.planes.load(range, like, &mut piece.keys, self.exec);
            if in_order {
                let (keys, buffer) = piece.keys_and_buffer();
                pipeline.pack((keys, 0..len), at, resting, buffer);
            } else {
                piece.load_values(pipeline.output.room().written(at..at + len));
                pipeline.sort_piece(piece, at, None, resting);
            }
        });
    }

    /// Distributes a bucket again, in parallel. Only keys that agree in their whole first word,
    /// or a sample that misleads badly, make one so large.
    ///
    /// # Safety
    /// Those positions have been distributed to, and belong to the threads of `exec` alone.
    unsafe fn finish_oversized(&self, range: Range<usize>, like: u64) {
        let (pipeline, exec) = (self.pipeline, self.exec);
        let at = self.segment.start + range.start;
        // SAFETY: the caller's promise. Keys and values are copied out before they are overwritten.
        unsafe {
            let values = pipeline.output.room().written(at..at + range.len());
            let mut records = Records::load(pipeline, values, exec, |block, workspace| {
                let block = range.start + block.start..range.start + block.end;
                self.planes.load(block, like, &mut workspace.piece.keys, exec);
            });
            records.sort_by_bits(0..pipeline.codec.sorted_bits, DIGIT_BITS);
            records.finish(pipeline, at, Resting::Shared(&self.resting));
        }
    }
}
