//! Moving records that need not be `Copy`, behind safe functions.
//!
//! Two rules keep a caller's panic or inconsistency harmless. A record's bucket is asked for once
//! and stored, so the scatter moves just what was counted. And a caller's code sees a record only
//! in the one place that owns it, never in a bitwise copy.

use std::mem::MaybeUninit;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use quesadilla_engine::tuning::Tuning;
use quesadilla_formats::runtime::{Exec, memory, simd};

use crate::error::or_panic;

/// Groups `records` stably by `bucket_of`, which is below `buckets`. Then it hands each bucket,
/// with its number and a thread's own state, to `finish`, while the bucket is in cache.
pub(super) fn distribute<R: Send, S: Default>(
    tuning: &Tuning,
    records: &mut [R],
    buckets: usize,
    bucket_of: impl Fn(&R) -> u16 + Sync,
    finish: impl Fn(&mut S, usize, &mut [R]) + Sync,
) {
    let len = records.len();
    let exec = tuning.exec(records.len());
    let chunks = records.chunks_mut(len.div_ceil(exec.threads()).max(1));
    let uncounted = |records| Share { records, numbers: Vec::new(), counts: Vec::new() };
    let mut shares = Vec::from_iter(chunks.map(uncounted));
    or_panic(exec.for_each_mut(&mut shares, &|_, share| {
        share.numbers = memory::with_capacity(share.records.len())?;
        share.counts = vec![0; buckets];
        for block in share.records.chunks(exec.block()) {
            let start = share.numbers.len();
            share.numbers.extend(block.iter().map(&bucket_of));
            count(&share.numbers[start..], &mut share.counts);
        }
        Ok(())
    }));
    let mut counts = Vec::from_iter(shares.iter_mut().map(|share| &mut share.counts[..]));
    let pos = prefix_sum(&mut counts, buckets);

    let mut scratch = or_panic(memory::with_capacity::<R>(len));
    let to = Destination(scratch.as_mut_ptr());
    or_panic(exec.for_each_mut(&mut shares, &|_, share| {
        // SAFETY: each thread scatters what it counted, and the scratch holds the total.
        unsafe { scatter(share.records, &share.numbers, &mut share.counts, &to) };
        Ok(())
    }));
    drop(shares);

    let mut homes = records;
    let mut copies = &mut scratch.spare_capacity_mut()[..len];
    let mut away = Vec::with_capacity(buckets);
    for size in pos.windows(2).map(|ends| ends[1] - ends[0]) {
        let parts = homes.split_off_mut(..size).zip(copies.split_off_mut(..size));
        away.push(Mutex::new(Away { parts, exec: tuning.exec(size) }));
    }
    or_panic(exec.in_order(buckets, &|own| {
        let mut state = S::default();
        for bucket in own {
            let records = away[bucket].lock().expect("a bucket has one task").bring_home();
            finish(&mut state, bucket, records);
        }
        Ok(())
    }));
}

/// One thread's records in [`distribute`].
struct Share<'a, R> {
    records: &'a mut [R],
    /// The bucket of each.
    numbers: Vec<u16>,
    /// How many it has for each bucket, and after the prefix sum, where the next one goes.
    counts: Vec<usize>,
}

/// A bucket of [`distribute`] whose records are in the scratch. They come home even in a panic.
struct Away<'a, R: Send> {
    /// Its stretch of the caller's slice, which is stale, and that of the scratch.
    parts: Option<(&'a mut [R], &'a mut [MaybeUninit<R>])>,
    exec: Exec,
}

impl<'a, R: Send> Away<'a, R> {
    fn bring_home(&mut self) -> &'a mut [R] {
        let Some((home, copies)) = self.parts.take() else { return &mut [] };
        let share = home.len().div_ceil(self.exec.threads()).max(1);
        let mut shares = Vec::from_iter(home.chunks_mut(share).zip(copies.chunks_mut(share)));
        _ = self.exec.for_each_mut(&mut shares, &|_, (home, copies)| {
            // SAFETY: the two are equally long, and the scatter filled the scratch. Every bucket
            // comes home once, so the slice ends up with each record once.
            unsafe {
                home.as_mut_ptr().copy_from_nonoverlapping(copies.as_ptr().cast(), home.len())
            };
            Ok(())
        });
        home
    }
}

impl<R: Send> Drop for Away<'_, R> {
    fn drop(&mut self) {
        self.exec = self.exec.at_most(1);
        self.bring_home();
    }
}

/// Sorts `records` stably by their `numbers`, which are below `count`, by way of `spare`.
pub(super) fn arrange<R>(records: &mut [R], numbers: &[u32], count: usize, spare: &mut Vec<R>) {
    spare.reserve(records.len());
    let spare = spare.spare_capacity_mut();
    copy_sorted(records, numbers, count, spare);
    // SAFETY: `spare` starts with a copy of each record, and will not drop them.
    unsafe { records.as_mut_ptr().copy_from_nonoverlapping(spare.as_ptr().cast(), records.len()) };
}

/// Joins `parts`, in parallel.
pub(super) fn concat<T: Send>(exec: Exec, parts: Vec<Vec<T>>) -> Vec<T> {
    let len = parts.iter().map(Vec::len).sum();
    let mut all = or_panic(memory::with_capacity::<T>(len));
    let mut rest = all.spare_capacity_mut();
    let place = |part: Vec<T>| (rest.split_off_mut(..part.len()).expect("there is room"), part);
    let mut moves = Vec::from_iter(parts.into_iter().map(place));
    or_panic(exec.for_each_mut(&mut moves, &|_, (place, part)| {
        for (slot, item) in place.iter_mut().zip(std::mem::take(part)) {
            slot.write(item);
        }
        Ok(())
    }));
    // SAFETY: each part has moved to a place of its own length, and the places cover `len` elements.
    unsafe { all.set_len(len) };
    all
}

/// Items by bucket, from which any thread can take a whole bucket.
pub(super) struct Pile<T> {
    items: Vec<MaybeUninit<T>>,
    pos: Vec<usize>,
    taken: Vec<AtomicBool>,
}

// SAFETY: shared access only moves items out, each to one thread.
unsafe impl<T: Send> Sync for Pile<T> {}

impl<T> Pile<T> {
    /// Takes all the `items`, whose `numbers` are below `buckets`.
    pub(super) fn new(items: &mut Vec<T>, numbers: &[u16], buckets: usize) -> Self {
        let mut sorted = or_panic(memory::with_capacity(items.len()));
        sorted.resize_with(items.len(), MaybeUninit::uninit);
        let pos = copy_sorted(items, numbers, buckets, &mut sorted);
        // SAFETY: the copies own the items from here on.
        unsafe { items.set_len(0) };
        Self { items: sorted, pos, taken: (0..buckets).map(|_| AtomicBool::new(false)).collect() }
    }

    /// How many items these `buckets` had.
    pub(super) fn count(&self, buckets: &Range<usize>) -> usize {
        self.pos[buckets.end] - self.pos[buckets.start]
    }

    /// Appends the items of `bucket` to `out`, unless they have been taken.
    pub(super) fn take(&self, bucket: usize, out: &mut Vec<T>) {
        let items = &self.items[self.pos[bucket]..self.pos[bucket + 1]];
        if items.is_empty() || self.taken[bucket].swap(true, Ordering::Relaxed) {
            return;
        }
        out.reserve(items.len());
        // SAFETY: there is room, and the flag lets these items leave only once.
        unsafe {
            let end = out.as_mut_ptr().add(out.len());
            end.copy_from_nonoverlapping(items.as_ptr().cast(), items.len());
            out.set_len(out.len() + items.len());
        }
    }
}

impl<T> Drop for Pile<T> {
    fn drop(&mut self) {
        for bucket in 0..self.taken.len() {
            if !*self.taken[bucket].get_mut() {
                self.take(bucket, &mut Vec::new());
            }
        }
    }
}

/// Starts `to` with bitwise copies of `items`, sorted stably by their `numbers`, which are below
/// `buckets`. Returns where each number starts.
fn copy_sorted<T, N: Copy + Into<u32>>(
    items: &mut [T],
    numbers: &[N],
    buckets: usize,
    to: &mut [MaybeUninit<T>],
) -> Vec<usize> {
    assert!(numbers.len() == items.len() && items.len() <= to.len());
    let mut cursors = vec![0; buckets];
    count(numbers, &mut cursors);
    let pos = prefix_sum(&mut [&mut cursors], buckets);
    // SAFETY: this scatters what was counted, and `to` holds it.
    unsafe { scatter(items, numbers, &mut cursors, &Destination(to.as_mut_ptr().cast())) };
    pos
}

/// The start of an array that threads scatter into.
struct Destination<T>(*mut T);

// SAFETY: threads only move values into it, at different places.
unsafe impl<T: Send> Sync for Destination<T> {}

fn count<N: Copy + Into<u32>>(numbers: &[N], counts: &mut [usize]) {
    numbers.iter().for_each(|&number| counts[number.into() as usize] += 1);
}

/// Turns each thread's `counts` into its first place in each of the `buckets`. Returns where each
/// bucket starts, and then the total.
#[inline]
fn prefix_sum(counts: &mut [&mut [usize]], buckets: usize) -> Vec<usize> {
    let mut pos = vec![0; buckets + 1];
    let mut total = 0;
    for (bucket, end) in pos[1..].iter_mut().enumerate() {
        for own in counts.iter_mut() {
            let count = std::mem::replace(&mut own[bucket], total);
            total += count;
        }
        *end = total;
    }
    pos
}

/// Copies each of `items`, bitwise, to the next place for its number, and asks ahead for the next
/// cache line.
///
/// # Safety
/// The `cursors` are the prefix sums of a count of these `numbers`, and `to` holds the total.
unsafe fn scatter<T, N: Copy + Into<u32>>(
    items: &mut [T],
    numbers: &[N],
    cursors: &mut [usize],
    to: &Destination<T>,
) {
    let to = to.0;
    assert!(items.len() == numbers.len());
    for (item, &number) in items.iter().zip(numbers) {
        let cursor = &mut cursors[number.into() as usize];
        let place = std::mem::replace(cursor, *cursor + 1);
        // SAFETY: the caller's promise, under which each place comes up once.
        unsafe { to.add(place).copy_from_nonoverlapping(item, 1) };
        simd::prefetch(to.wrapping_add(place).addr().wrapping_add(64));
    }
}
