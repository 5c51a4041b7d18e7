//! Where entries wait between their distribution and their sort: in the output's own memory.
//!
//! An entry is parked as one *record*, its key's bytes and then its value, so that each bucket is a
//! single stream of writes, whatever the rank. The records of a stretch of positions, a *bay*, fill
//! the memory that those positions have in the output arrays, one array after another. Only what
//! does not fit there is allocated.

use std::marker::PhantomData;
use std::ops::Range;

use quesadilla_formats::memory::{self, Ahead, Output, Scratch};
use quesadilla_formats::{Exec, Isa, vectorised};

use super::counting::Item;
use super::keys::{Field, Keys, top_mask};

/// Which bits of a key a record holds.
#[derive(Clone, Copy)]
pub(super) struct KeyFormat {
    /// How many leading bits are left out, because all the keys of a bucket share them.
    pub shared: u32,
    /// The bits after those, up to a whole number of words from the end.
    head: Field,
    /// From 4 to 8.
    head_bytes: usize,
    tail_words: usize,
}

impl KeyFormat {
    /// The format for keys of so many `bits`, of which up to `omissible` may be left out. That is
    /// done only if it fits a key into one word, or into the `room` bytes that cost nothing.
    pub(super) fn new(bits: u32, omissible: u32, room: usize) -> Self {
        let excess = |bytes: usize| bits.saturating_sub(8 * bytes as u32);
        let sizes = [room.clamp(4, 8), room.max(4), room.max(4) + 1, room.max(4) + 2];
        let shared = sizes.map(excess).into_iter().find(|&bits| bits <= omissible).unwrap_or(0);
        let tail_words = (bits - shared - 1) / 64;
        let head = Field { start: shared, bits: bits - shared - 64 * tail_words };
        // With a whole word of key, a record is an item, and can be sorted from where it lies.
        let head_bytes =
            if room >= 8 && tail_words == 0 { 8 } else { head.bits.div_ceil(8).max(4) as usize };
        Self { shared, head, head_bytes, tail_words: tail_words as usize }
    }

    /// The bytes of a record with a value `T`.
    pub(super) fn stride<T>(self) -> usize {
        self.head_bytes + 8 * self.tail_words + size_of::<T>()
    }

    /// The head, then each word of the tail; each with the unused bits that end its bytes.
    fn fields(self) -> impl Iterator<Item = (Field, u32)> {
        let tail = (0..self.tail_words as u32).map(move |word| self.head.end() + 64 * word);
        let head = (self.head, 8 * self.head_bytes as u32 - self.head.bits);
        std::iter::once(head).chain(tail.map(|start| (Field { start, bits: 64 }, 0)))
    }
}

/// The places of the records of some bays.
pub(super) struct Parking<'a, T> {
    format: KeyFormat,
    /// In order of position, and closed by an empty one.
    lots: Vec<Lot>,
    _overflow: Output<u8>,
    isa: Isa,
    output: PhantomData<&'a Output<T>>,
}

/// Adjacent memory, for the records from the position `first` up to the next lot's.
#[derive(Clone, Copy)]
struct Lot {
    first: usize,
    start: *mut u8,
}

// SAFETY: the lots point into `Output`s, which are shared under the same rule of exclusion.
unsafe impl<T: Send> Sync for Parking<'_, T> {}

/// One thread's next free place in each bucket.
pub(super) struct Cursors {
    /// The place, and the end of its lot.
    free: Vec<Range<*mut u8>>,
    lots: Vec<usize>,
    /// A block's keys, field after field.
    fields: Vec<u64>,
}

impl<'a, T: Copy> Parking<'a, T> {
    /// Lays out consecutive `bays` in the output's `arrays`.
    pub(super) fn new(
        format: KeyFormat,
        arrays: &[Scratch<'a>],
        bays: impl Iterator<Item = Range<usize>>,
        isa: Isa,
    ) -> Self {
        let stride = format.stride::<T>();
        let (mut lots, mut overflowing, mut bytes, mut end) = (Vec::new(), Vec::new(), 0, 0);
        for bay in bays {
            let mut first = bay.start;
            for memory in arrays.iter().map(|array| array.bytes(bay.clone())) {
                // Aligned records do not straddle cache lines.
                let skip = memory.addr().wrapping_neg() % (1 << stride.trailing_zeros().min(4));
                let records = (memory.len().saturating_sub(skip) / stride).min(bay.end - first);
                let start = memory.cast::<u8>().wrapping_add(skip);
                lots.extend((records > 0).then_some(Lot { first, start }));
                first += records;
            }
            if first < bay.end {
                overflowing.push((lots.len(), bytes));
                lots.push(Lot { first, start: std::ptr::null_mut() });
                bytes += (bay.end - first) * stride;
            }
            end = bay.end;
        }
        lots.push(Lot { first: end, start: std::ptr::null_mut() });
        let overflow = Output::<u8>::new(bytes);
        overflowing.into_iter().for_each(|(lot, at)| lots[lot].start = overflow.room().address(at));
        Self { format, lots, _overflow: overflow, isa, output: PhantomData }
    }

    fn stride(&self) -> usize {
        self.format.stride::<T>()
    }

    fn lot_of(&self, position: usize) -> usize {
        self.lots.partition_point(|lot| lot.first <= position) - 1
    }

    /// The memory of `lot`, from `position` on.
    fn rest(&self, lot: usize, position: usize) -> Range<*mut u8> {
        let Lot { first, start } = self.lots[lot];
        let end = self.lots.get(lot + 1).map_or(first, |next| next.first);
        let address = |position: usize| start.wrapping_add((position - first) * self.stride());
        address(position)..address(end)
    }

    /// Cursors that start at these positions, one for each bucket.
    pub(super) fn cursors(&self, positions: impl Iterator<Item = usize>) -> Cursors {
        let at = |position| (self.rest(self.lot_of(position), position), self.lot_of(position));
        let (free, lots) = positions.map(at).unzip();
        Cursors { free, lots, fields: Vec::new() }
    }

    /// Appends a block of entries to their `buckets`.
    ///
    /// # Safety
    /// No position is passed by two cursors, or lies outside the bays, and nothing else uses the
    /// bays' memory meanwhile.
    pub(super) unsafe fn park(
        &self,
        Cursors { free, lots, fields }: &mut Cursors,
        buckets: &[u16],
        (keys, values): (&Keys, &[T]),
        ahead: &mut Ahead,
    ) {
        let (KeyFormat { head_bytes, tail_words, .. }, len, stride) =
            (self.format, values.len(), self.stride());
        fields.resize(len * (1 + tail_words), 0);
        for ((field, unused), slices) in self.format.fields().zip(fields.chunks_mut(len)) {
            field.extract((keys, 0..len), move |bits| bits << unused, slices, self.isa);
        }
        let (free, buckets, (heads, tails)) =
            (&mut free[..], &buckets[..len], fields.split_at(len));
        // SAFETY: the block's slices have `len` elements, and there is a cursor for each bucket.
        // A record is `stride` bytes of a lot, and this thread's alone.
        unsafe {
            let claim = move |entry: usize| {
                let bucket = usize::from(*buckets.get_unchecked(entry));
                let free = free.get_unchecked_mut(bucket);
                if free.start == free.end {
                    *free = self.next_lot(&mut lots[bucket]);
                }
                let record = free.start;
                free.start = record.add(stride);
                record
            };
            let fill = move |entry: usize, record: *mut u8| {
                // The hardware cannot follow hundreds of streams.
                memory::prefetch(record.wrapping_add(128));
                let (head, value) = (*heads.get_unchecked(entry), *values.get_unchecked(entry));
                write(record, head_bytes, head, value);
            };
            if tails.is_empty() {
                return ahead.during(len, claim, fill);
            }
            ahead.during(len, claim, |entry, record| {
                fill(entry, record);
                let tail = record.add(head_bytes + size_of::<T>()).cast::<u64>();
                (0..tail_words)
                    .for_each(|word| tail.add(word).write_unaligned(tails[word * len + entry]));
            });
        }
    }

    #[cold]
    fn next_lot(&self, lot: &mut usize) -> Range<*mut u8> {
        *lot += 1;
        self.rest(*lot, self.lots[*lot].first)
    }

    /// The bits of a key that its record holds.
    pub(super) fn window(&self) -> Field {
        Field {
            bits: self.format.head.bits + 64 * self.format.tail_words as u32,
            ..self.format.head
        }
    }

    /// The records of `range`, in stretches of at most `block` that are adjacent in memory.
    fn stretches(
        &self,
        Range { start: mut position, end }: Range<usize>,
        block: usize,
    ) -> impl Iterator<Item = (*const u8, usize)> {
        let mut lot = self.lot_of(position);
        std::iter::from_fn(move || {
            (position < end).then(|| {
                lot += usize::from(position == self.lots[lot + 1].first);
                let len = (end.min(self.lots[lot + 1].first) - position).min(block);
                let start = self.rest(lot, position).start.cast_const();
                position += len;
                (start, len)
            })
        })
    }

    /// Each record of a stretch.
    fn records(
        &self,
        (start, len): (*const u8, usize),
    ) -> impl ExactSizeIterator<Item = *const u8> + Clone {
        let stride = self.stride();
        (0..len).map(move |record| start.wrapping_add(record * stride))
    }

    /// The entries at `range` as they lie, if a record is an item.
    ///
    /// # Safety
    /// As for [`Parking::load`], while the slices are in use.
    pub(super) unsafe fn items(&self, range: Range<usize>) -> Option<Vec<&[Item<T>]>> {
        let KeyFormat { head_bytes: 8, tail_words: 0, .. } = self.format else { return None };
        // SAFETY: such records are packed as items are, and the caller promises the rest.
        let items =
            |(start, len): (*const u8, _)| unsafe { std::slice::from_raw_parts(start.cast(), len) };
        cfg!(target_endian = "little")
            .then(|| self.stretches(range, usize::MAX).map(items).collect())
    }

    /// Reads the entries at `range` as items, whose keys start with the record's head.
    ///
    /// # Safety
    /// As for [`Parking::load`].
    pub(super) unsafe fn load_items(&self, range: Range<usize>, items: &mut Vec<Item<T>>) {
        let bytes = self.format.head_bytes;
        let shift = 64 - 8 * bytes;
        let item = move |record| {
            // SAFETY: the caller's promise: it is a record, as `park` wrote it.
            let (head, payload) = unsafe { read(record, bytes) };
            Item { key: head << shift, payload }
        };
        items.clear();
        for records in self.stretches(range, usize::MAX).map(|stretch| self.records(stretch)) {
            let items = &mut *items;
            vectorised!(self.isa, items.extend(records.map(item)));
        }
    }

    /// Reads the entries at `range`, whose keys' shared bits are those of `like`.
    ///
    /// # Safety
    /// They have been parked, and no position of their bays has been finished.
    pub(super) unsafe fn load(
        &self,
        range: Range<usize>,
        like: u64,
        (keys, values): (&mut Keys, &mut Vec<T>),
        exec: Exec,
    ) {
        let (format, mut slices) = (self.format, vec![0; exec.block.min(range.len())]);
        keys.reserve(range.len());
        values.clear();
        for records in self.stretches(range, exec.block).map(|stretch| self.records(stretch)) {
            let (at, len) = (values.len(), records.len());
            let slices = &mut slices[..len];
            if format.shared > 0 {
                keys.words[0][at..at + len].fill(like & top_mask(format.shared));
            }
            for (number, (field, unused)) in format.fields().enumerate() {
                let pairs = slices.iter_mut().zip(records.clone());
                // SAFETY: these are records of one lot, as `park` wrote them.
                unsafe {
                    if number == 0 {
                        values.extend(pairs.map(|(slice, record)| {
                            let (head, value) = read::<T>(record, format.head_bytes);
                            *slice = head;
                            value
                        }));
                    } else {
                        let offset = format.head_bytes + size_of::<T>() + 8 * (number - 1);
                        pairs.for_each(|(word, record)| {
                            *word = record.add(offset).cast::<u64>().read_unaligned()
                        });
                    }
                }
                field.insert(slices, move |bits| bits >> unused, (keys, at), self.isa);
            }
        }
    }
}

/// Writes a head of 4 to 8 `bytes`, as two halves that overlap, and then the value.
///
/// # Safety
/// `record` has room for both.
#[inline(always)]
unsafe fn write<T>(record: *mut u8, bytes: usize, head: u64, value: T) {
    // SAFETY: the caller's promise.
    unsafe {
        if size_of::<T>() >= 4 {
            record.cast::<u64>().write_unaligned(head.to_le()); // The value overwrites the excess.
        } else {
            record.cast::<u32>().write_unaligned((head as u32).to_le());
            record
                .add(bytes - 4)
                .cast::<u32>()
                .write_unaligned(((head >> (8 * (bytes - 4))) as u32).to_le());
        }
        record.add(bytes).cast::<T>().write_unaligned(value);
    }
}

/// Reads back the head and the value. It never reads a value's padding as an integer.
///
/// # Safety
/// [`write()`] wrote `record`, with the same `bytes`.
#[inline(always)]
unsafe fn read<T>(record: *const u8, bytes: usize) -> (u64, T) {
    // SAFETY: the caller's promise.
    unsafe {
        let half = |at: usize| {
            u64::from(u32::from_le(record.add(at).cast::<u32>().read_unaligned())) << (8 * at)
        };
        (half(0) | half(bytes - 4), record.add(bytes).cast::<T>().read_unaligned())
    }
}
