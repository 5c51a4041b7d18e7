//! Where entries wait between their distribution and their sort: in the output's own memory.
//!
//! An entry waits as one *record*, so that each bucket is a single stream of writes, whatever the
//! rank. The records of a bucket fill the memory that its positions have in the output's arrays,
//! one array after another. Only what does not fit there, the *overflow*, is allocated.
//!
//! A record is the last word of the key, cut to the bytes that it needs; the value; and then any
//! other words. So with one whole word it is an [item](Items) of the local sort, which can read it
//! where it lies.

use std::marker::PhantomData;
use std::ops::Range;

use quesadilla_formats::by_lane;
use quesadilla_formats::layouts::{Cut, Window};
use quesadilla_formats::runtime::{
    Ahead, ArrayRef, Byte, Element, Exec, Fallible, Filler, Lane, Unfilled, memory, simd,
};

use crate::sort::key::Keys;
use crate::sort::local::Items;
use crate::tuning::RECORD_AHEAD;

/// What a record holds.
#[derive(Clone, Copy)]
pub(super) struct RecordFormat {
    /// How many leading bits of a key are left out, because all those of a bucket share them.
    pub shared_bits: u32,
    /// The words that the rest of a key takes.
    pub words: usize,
    /// The bytes that are kept of the last word: from 4 to 8.
    last_bytes: usize,
    value: Element,
}

impl RecordFormat {
    /// The format for keys of so many `bits`, in an output that has `room` bytes of indices for
    /// each entry. Up to `omissible` bits may be left out, but only if a key then fits one word, or
    /// that room, or nearly so.
    pub(super) fn new(bits: u32, omissible: u32, room: usize, value: Element) -> Self {
        // The bytes of a key, best first: one word within the room, all of it, or a little more.
        let sizes = [room.clamp(4, 8), room.max(4), room.max(4) + 1, room.max(4) + 2];
        let excess = sizes.map(|bytes| bits.saturating_sub(8 * bytes as u32));
        let shared_bits = excess.into_iter().find(|&bits| bits <= omissible).unwrap_or(0);
        let kept_bits = bits - shared_bits;
        let words = kept_bits.div_ceil(64) as usize;
        let needed = kept_bits.div_ceil(8) as usize - 8 * (words - 1);
        let last_bytes = if room >= 8 && words == 1 { 8 } else { needed.max(4) };
        Self { shared_bits, words, last_bytes, value }
    }

    /// The bytes of a record.
    pub(super) fn stride(self) -> usize {
        self.last_bytes + self.value.size() + 8 * (self.words - 1)
    }
}

/// Adjacent memory, for the records from the position `first` up to the next region's.
#[derive(Clone, Copy)]
struct Region {
    first: usize,
    start: *mut Byte,
    overflows: bool,
}

/// The places of a segment's records. Positions count from the segment's start.
struct Regions {
    format: RecordFormat,
    /// In order of position, and closed by an empty one.
    regions: Vec<Region>,
    _overflow: Unfilled,
}

// SAFETY: it only tells addresses. Those who use them have their positions to themselves.
unsafe impl Sync for Regions {}

impl Regions {
    /// Lays out the buckets of these `cuts` in the `arrays`, which have as many bytes for each
    /// entry.
    fn new(format: RecordFormat, arrays: &mut [&mut [Byte]], cuts: &[Cut]) -> Fallible<Self> {
        let stride = format.stride();
        let len: usize = cuts.iter().map(|cut| cut.len).sum();
        // Aligned records do not straddle cache lines.
        let alignment = 1 << stride.trailing_zeros().min(4);
        // The start of each array, and its bytes for an entry.
        let arrays =
            Vec::from_iter(arrays.iter_mut().map(|array| (array.as_mut_ptr(), array.len() / len)));
        let mut regions = memory::with_capacity(cuts.len() * (arrays.len() + 1) + 1)?;
        let mut overflow_bytes = 0;
        let mut first = 0;
        for cut in cuts {
            let bucket = first..first + cut.len;
            for &(array, size) in &arrays {
                let memory = array.wrapping_add(bucket.start * size);
                let skip = memory.addr().wrapping_neg() % alignment;
                let fitting = (cut.len * size).saturating_sub(skip) / stride;
                let records = fitting.min(bucket.end - first);
                if records > 0 {
                    let start = memory.wrapping_add(skip);
                    regions.push(Region { first, start, overflows: false });
                    first += records;
                }
            }
            if first < bucket.end {
                // This is an offset, until the overflow has been allocated.
                let start = std::ptr::without_provenance_mut(overflow_bytes);
                regions.push(Region { first, start, overflows: true });
                overflow_bytes += (bucket.end - first) * stride;
                first = bucket.end;
            }
        }
        regions.push(Region { first: len, start: std::ptr::null_mut(), overflows: false });
        let mut overflow = Unfilled::new(Element::opaque::<u8>(), overflow_bytes)?;
        let base = overflow.filler().scratch().as_mut_ptr();
        for region in regions.iter_mut().filter(|region| region.overflows) {
            region.start = base.wrapping_add(region.start.addr());
        }
        Ok(Self { format, regions, _overflow: overflow })
    }

    /// Takes from the front of `positions`, which is not empty, those that are adjacent in memory.
    /// Returns their region, from the first of them on, and their number.
    fn take(&self, positions: &mut Range<usize>) -> (Region, usize) {
        let next = self.regions.partition_point(|region| region.first <= positions.start);
        let region = self.regions[next - 1];
        let first = positions.start;
        positions.start = positions.end.min(self.regions[next].first);
        let start = region.start.wrapping_add((first - region.first) * self.format.stride());
        (Region { first, start, ..region }, positions.start - first)
    }
}

/// One thread's means to append records. It has its own positions in each bucket, and panics rather
/// than pass them.
pub(super) struct Writer<'a> {
    /// For each bucket, the memory that comes next.
    free: Vec<Range<*mut Byte>>,
    later: Later<'a>,
}

/// For each bucket, the positions that a writer has after its free memory.
struct Later<'a> {
    regions: &'a Regions,
    positions: Vec<Range<usize>>,
}

impl Later<'_> {
    /// Takes the next adjacent memory of a `bucket`.
    #[cold]
    fn take(&mut self, bucket: usize) -> Range<*mut Byte> {
        let positions = &mut self.positions[bucket];
        assert!(positions.start < positions.end, "a bucket takes just what was counted");
        let (Region { start, .. }, len) = self.regions.take(positions);
        start..start.wrapping_add(len * self.regions.format.stride())
    }
}

impl Writer<'_> {
    /// Appends a block of entries to their `buckets`.
    pub(super) fn write(
        &mut self,
        buckets: &[u16],
        keys: &Keys,
        values: ArrayRef<'_>,
        ahead: &mut Ahead,
    ) {
        let format = self.later.regions.format;
        let RecordFormat { words, last_bytes, value, .. } = format;
        assert!(values.element() == value && keys.words() == words);
        let lasts = &keys.word(words - 1)[..buckets.len()];
        if words == 1 {
            return by_lane!(value, N => match last_bytes {
                8 => self.write_words::<N, true>(buckets, lasts, values.lanes(), ahead),
                _ => self.write_words::<N, false>(buckets, lasts, values.lanes(), ahead),
            });
        }
        for (at, (&bucket, &last)) in buckets.iter().zip(lasts).enumerate() {
            let record = claim(&mut self.free, bucket, format.stride(), &mut self.later);
            // SAFETY: a record is `stride` bytes of a region, and this thread's alone.
            unsafe {
                by_lane!(value, N => put(record, last_bytes, last, values.lanes::<N>()[at]));
                let others = record.add(last_bytes + value.size()).cast::<u64>();
                for word in 0..words - 1 {
                    others.add(word).write_unaligned(keys.word(word)[at]);
                }
            }
        }
    }

    /// [`Writer::write`] for keys of one word. If the records `ARE_ITEMS`, as most are, their size
    /// is a constant, and the loop's state fits the registers.
    #[inline(never)]
    fn write_words<const N: usize, const ARE_ITEMS: bool>(
        &mut self,
        buckets: &[u16],
        words: &[u64],
        values: &[Lane<N>],
        ahead: &mut Ahead,
    ) {
        let format = self.later.regions.format;
        let bytes = if ARE_ITEMS { 8 } else { format.last_bytes };
        let free = &mut self.free[..];
        let later = &mut self.later;
        let len = buckets.len();
        assert!(format.stride() == bytes + N && words.len() == len && values.len() == len);
        // SAFETY: the turns are positions of all three slices. A record is `stride` bytes of a
        // region, and this thread's alone.
        unsafe {
            ahead.during(
                len,
                #[inline(always)]
                |at| claim(free, *buckets.get_unchecked(at), bytes + N, later),
                #[inline(always)]
                |at, record| {
                    put(record, bytes, *words.get_unchecked(at), *values.get_unchecked(at))
                },
            );
        }
    }
}

/// Takes the memory of the next record of a `bucket`.
#[inline(always)]
fn claim(
    free: &mut [Range<*mut Byte>],
    bucket: u16,
    stride: usize,
    later: &mut Later<'_>,
) -> *mut Byte {
    let free = &mut free[usize::from(bucket)];
    if free.start == free.end {
        *free = later.take(bucket.into());
    }
    let record = free.start;
    free.start = record.wrapping_add(stride);
    record
}

/// Writes the top 4 to 8 `bytes` of `word`, as two halves that overlap, and then the value.
///
/// # Safety
/// `record` has room for both.
#[inline(always)]
unsafe fn put<const N: usize>(record: *mut Byte, bytes: usize, word: u64, value: Lane<N>) {
    // The hardware cannot follow hundreds of streams.
    simd::prefetch(record.addr() + RECORD_AHEAD);
    let kept = word >> (64 - 8 * bytes);
    // SAFETY: the caller's promise.
    unsafe {
        if N >= 4 {
            record.cast::<u64>().write_unaligned(kept.to_le()); // The value overwrites the excess.
        } else {
            record.cast::<u32>().write_unaligned((kept as u32).to_le());
            record.add(bytes - 4).cast::<u32>().write_unaligned(((word >> 32) as u32).to_le());
        }
        record.add(bytes).cast::<Lane<N>>().write(value);
    }
}

/// The sum of the `counts` of each of so many `buckets`.
pub(super) fn sums(counts: &[Vec<usize>], buckets: usize) -> Fallible<Vec<usize>> {
    let mut sums = memory::filled(buckets, 0)?;
    for counts in counts {
        assert!(counts.len() == buckets);
        sums.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
    }
    Ok(sums)
}

/// The records of a segment, every one of which has been written.
pub(super) struct Records(Regions);

impl Records {
    /// Has each thread `scatter` its entries into `arrays`, the scratch of a segment's window.
    /// `counts` has each thread's count for each bucket, and the window is then split at `cuts`.
    pub(super) fn write(
        format: RecordFormat,
        arrays: &mut [&mut [Byte]],
        counts: &[Vec<usize>],
        cuts: &[Cut],
        exec: Exec,
        scatter: &(dyn Fn(usize, &mut Writer<'_>) -> Fallible + Sync),
    ) -> Fallible<Self> {
        let regions = Regions::new(format, arrays, cuts)?;
        let buckets = counts[0].len();
        // The prefix sum: the position at which each bucket starts.
        let mut starts = sums(counts, buckets)?;
        let mut end = 0;
        for start in &mut starts {
            end += std::mem::replace(start, end);
        }
        let positions = regions.regions.last().map(|last| last.first);
        assert!(positions == Some(end), "the counts fill the buckets");

        exec.for_each(counts.len(), &|thread| {
            let of_earlier_threads = sums(&counts[..thread], buckets)?;
            let mut positions = memory::with_capacity(buckets)?;
            for (bucket, count) in counts[thread].iter().enumerate() {
                let start = starts[bucket] + of_earlier_threads[bucket];
                positions.push(start..start + count);
            }
            let mut free = memory::with_capacity(buckets)?;
            free.resize(buckets, std::ptr::null_mut()..std::ptr::null_mut());
            let mut writer = Writer { free, later: Later { regions: &regions, positions } };
            scatter(thread, &mut writer)?;
            let is_full = writer.free.iter().all(Range::is_empty)
                && writer.later.positions.iter().all(Range::is_empty);
            assert!(is_full, "a bucket takes all that was counted");
            Ok(())
        })?;
        Ok(Self(regions))
    }

    /// Whether some records did not fit the output.
    pub(super) fn overflow(&self) -> bool {
        self.0.regions.iter().any(|region| region.overflows)
    }

    /// The records of `window`, which has taken nothing yet and starts at this position.
    pub(super) fn of<'w>(&'w self, first: usize, window: &'w mut Window<'_>) -> Vec<Stretch<'w>> {
        let mut positions = first..first + window.range().len();
        let mut stretches = Vec::new();
        let format = self.0.format;
        let arrays: Vec<&[Byte]> = window.fillers().map(|filler| &*filler.scratch()).collect();
        while !positions.is_empty() {
            let (Region { start, overflows, .. }, len) = self.0.take(&mut positions);
            let within = |array: &&'w [Byte]| {
                let offset = start.addr().wrapping_sub(array.as_ptr().addr());
                array.get(offset..)?.get(..len * format.stride())
            };
            // Records in the output are reached through the window, which has that memory now.
            let start = if overflows {
                start.cast_const()
            } else {
                arrays.iter().find_map(within).expect("a window holds its own records").as_ptr()
            };
            stretches.push(Stretch { start, len, format, memory: PhantomData });
        }
        stretches
    }
}

/// Records that are adjacent in memory.
#[derive(Clone, Copy)]
pub(super) struct Stretch<'a> {
    start: *const Byte,
    len: usize,
    format: RecordFormat,
    memory: PhantomData<&'a [Byte]>,
}

// SAFETY: it is a shared borrow of bytes.
unsafe impl Sync for Stretch<'_> {}

impl<'a> Stretch<'a> {
    pub(super) fn len(self) -> usize {
        self.len
    }

    pub(super) fn slice(self, range: Range<usize>) -> Self {
        assert!(range.start <= range.end && range.end <= self.len);
        Self {
            start: self.start.wrapping_add(range.start * self.format.stride()),
            len: range.len(),
            ..self
        }
    }

    /// The records as they lie, if they are items.
    pub(super) fn items(self) -> Option<Items<'a>> {
        let RecordFormat { words: 1, last_bytes: 8, value, .. } = self.format else { return None };
        // SAFETY: `put` has written each of them, as an item is laid out.
        unsafe {
            let bytes = std::slice::from_raw_parts(self.start, self.len * self.format.stride());
            Some(Items::new(bytes, value))
        }
    }

    fn records(self) -> impl ExactSizeIterator<Item = *const Byte> {
        let stride = self.format.stride();
        (0..self.len).map(move |at| self.start.wrapping_add(at * stride))
    }

    /// Appends one `word` of each key.
    pub(super) fn read_word(self, word: usize, out: &mut Filler<'_>) {
        let RecordFormat { words, last_bytes: bytes, value, .. } = self.format;
        assert!(word < words);
        // SAFETY: `Writer::write` has put a word there. No byte of the value is read as a number.
        unsafe {
            if word + 1 < words {
                let offset = bytes + value.size() + 8 * word;
                return out.extend(
                    self.records().map(|record| record.add(offset).cast::<u64>().read_unaligned()),
                );
            }
            let half = |at: *const Byte| u64::from(u32::from_le(at.cast::<u32>().read_unaligned()));
            out.extend(self.records().map(|record| {
                half(record) << (64 - 8 * bytes) | half(record.add(bytes - 4)) << 32
            }));
        }
    }

    /// Appends each value.
    pub(super) fn read_values(self, out: &mut Filler<'_>) {
        let RecordFormat { last_bytes, value, .. } = self.format;
        assert!(out.element() == value);
        by_lane!(value, N => {
            // SAFETY: `put` has written a whole element there.
            unsafe {
                let read = |record: *const Byte| record.add(last_bytes).cast::<Lane<N>>().read();
                out.extend_unchecked(self.records().map(read));
            }
        });
    }
}
