//! Keys and values held whole, and sorted by histogram passes over all of them.

use std::ops::Range;

use quesadilla_formats::layouts::{Cut, Window};
use quesadilla_formats::runtime::{
    Array, ArrayRef, Element, Exec, Fallible, Filler, Stock, Unfilled,
};
use quesadilla_formats::stream::{Buffer, Columns, Unpack};

use crate::sort::key::{Codec, Frame, Resting, bit_width, extract, top_mask};
use crate::sort::pass::Counted;
use crate::tuning::{FEW_STREAMS_AHEAD, MANY_STREAMS_AHEAD, RADIX_BITS};

const WORD: Element = Element::integer::<u64>();

pub(in crate::sort) struct Table {
    /// Each word of the keys, and then the values.
    pub(super) columns: Vec<Array<'static>>,
    /// What the last pass read, for the next one to write.
    pub(super) stock: Stock,
    pub(super) exec: Exec,
}

/// Appends the entries of a share to each column of a table.
type Load<'l> = dyn Fn(Range<usize>, &mut [Filler<'_>]) -> Fallible + Sync + 'l;

impl Table {
    /// A table of `len` entries with keys of so many `words`, which each thread will `load`.
    pub(in crate::sort) fn load(
        words: usize,
        value: Element,
        len: usize,
        exec: Exec,
        load: &Load<'_>,
    ) -> Fallible<Self> {
        let mut arrays = Vec::new();
        for column in 0..=words {
            arrays.push(Unfilled::new(if column < words { WORD } else { value }, len)?);
        }
        let mut all = Vec::from_iter(arrays.iter_mut().map(Unfilled::filler));
        let mut shares = Vec::new();
        for size in exec.share_sizes(len) {
            shares.push(Vec::from_iter(all.iter_mut().map(|column| column.split_off(size))));
        }
        exec.for_each_mut(&mut shares, &|thread, columns| load(exec.share(len, thread), columns))?;
        drop((all, shares));
        Ok(Self {
            columns: arrays.into_iter().map(Unfilled::finish).collect(),
            stock: Stock::default(),
            exec,
        })
    }

    pub(super) fn len(&self) -> usize {
        self.columns[0].len()
    }

    /// Whether two entries agree in their first `bits` bits.
    #[inline]
    pub(super) fn agree(&self, a: usize, b: usize, bits: u32) -> bool {
        (0..bits.div_ceil(64)).all(|number| {
            let word = self.columns[number as usize].words::<u64>();
            (word[a] ^ word[b]) & top_mask(bits - 64 * number) == 0
        })
    }

    /// [`Table::sort_by_bits`], in the digits of a plain radix sort.
    pub(in crate::sort) fn sort_by_bytes(&mut self, bits: Range<u32>) -> Fallible {
        self.sort_by_bits(bits, RADIX_BITS)
    }

    /// Sorts by these `bits` of the keys, in equal digits of at most `widest` bits, last first.
    pub(super) fn sort_by_bits(&mut self, bits: Range<u32>, widest: u32) -> Fallible {
        let mut end = bits.end;
        for digits_left in (1..=(bits.end - bits.start).div_ceil(widest)).rev() {
            let digit = end - (end - bits.start).div_ceil(digits_left)..end;
            end = digit.start;
            self.pass(digit)?;
        }
        Ok(())
    }

    /// [`Table::sort_by_bits`], within the buckets that agree in their first `within` bits: sorts
    /// all entries together, and then by the number of the bucket that each came from.
    pub(super) fn sort_by_bits_within(
        &mut self,
        bits: Range<u32>,
        widest: u32,
        within: u32,
    ) -> Fallible {
        let exec = self.exec;
        let len = self.len();
        let words = self.columns.len() - 1;
        let opens = |entry: usize| entry > 0 && !self.agree(entry - 1, entry, within);
        let opened = exec.map(exec.threads(), &|thread| {
            Ok(exec.share(len, thread).filter(|&entry| opens(entry)).count())
        })?;
        let numbers =
            Unfilled::new(WORD, len)?.by_parts(exec, &exec.share_sizes(len), &|thread, out| {
                let mut number = opened[..thread].iter().sum::<usize>() as u64;
                out.extend(exec.share(len, thread).map(|entry| {
                    number += u64::from(opens(entry));
                    number
                }));
                Ok(())
            })?;
        self.columns.insert(words, numbers);
        let end = 64 * (words as u32 + 1);
        self.sort_by_bits(bits, widest)?;
        self.sort_by_bits(end - bit_width(opened.iter().sum::<usize>() as u64)..end, widest)?;
        self.stock.put(self.columns.remove(words));
        Ok(())
    }

    /// One histogram pass by these `bits`, at most 32.
    fn pass(&mut self, bits: Range<u32>) -> Fallible {
        let len = self.len();
        let bins = 1 << bits.len();
        let mut sorted = Vec::new();
        let source = DigitAndColumns { columns: &self.columns, bits };
        let mut counted = Counted::new(&source, 0, &vec![0..bins; self.exec.threads()], self.exec)?;
        if counted.is_constant() {
            return Ok(());
        }
        counted.accumulate(bins, None)?;
        for column in &self.columns {
            sorted.push(self.stock.take(column.element(), len)?);
        }
        let columns = Vec::from_iter(1..=self.columns.len());
        let lead = if bins > 1 << RADIX_BITS { MANY_STREAMS_AHEAD } else { FEW_STREAMS_AHEAD };
        counted.scatter(
            &columns,
            &mut Vec::from_iter(sorted.iter_mut().map(Unfilled::filler)),
            lead,
        )?;
        for (column, sorted) in self.columns.iter_mut().zip(sorted) {
            self.stock.put(std::mem::replace(column, sorted.finish()));
        }
        Ok(())
    }

    /// Fills `window` with the entries, whose keys are in this `frame` and share the `resting`
    /// levels.
    pub(in crate::sort) fn pack(
        mut self,
        codec: &Codec<'_>,
        frame: Frame,
        resting: &[usize],
        window: &mut Window<'_>,
    ) -> Fallible {
        self.stock = Stock::default();
        let exec = self.exec;
        let len = self.len();
        let mut cuts = Vec::new();
        for share in (0..exec.threads()).map(|thread| exec.share(len, thread)) {
            let head = self.columns[0].words::<u64>()[share.end - 1];
            let first_word = frame.prefix_word & top_mask(frame.from as u32) | head >> frame.from;
            cuts.push(Cut { len: share.len(), top: codec.top(first_word, resting) });
        }
        window.fill_parts(&cuts, exec, &|thread, window| {
            let mut decoded = Buffer::new(exec.isa);
            for block in exec.blocks(exec.share(len, thread)) {
                let column = |column: usize| self.columns[column].as_ref().slice(block.clone());
                window.values().copy(column(self.columns.len() - 1));
                let word = |word| column(word).words();
                codec.decode(&word, frame, Resting::Shared(resting), window, &mut decoded)?;
            }
            Ok(())
        })
    }
}

/// The columns of a table, after one of their digits at level 0.
struct DigitAndColumns<'a> {
    columns: &'a [Array<'static>],
    bits: Range<u32>,
}

impl Unpack for DigitAndColumns<'_> {
    fn rank(&self) -> usize {
        1 + self.columns.len()
    }

    fn entries(&self) -> usize {
        self.columns[0].len()
    }

    fn element(&self, column: usize) -> Element {
        self.stored(column).map_or(WORD, ArrayRef::element)
    }

    fn stored(&self, column: usize) -> Option<ArrayRef<'_>> {
        self.columns.get(column.checked_sub(1)?).map(Array::as_ref)
    }

    fn unpack(&self, range: Range<usize>, _: Columns, buffer: &mut Buffer) -> Fallible {
        let isa = buffer.isa;
        let word = |word: usize| &self.columns[word].words()[range.clone()];
        extract(&word, self.bits.clone(), 0, &mut buffer.filler(0, WORD)?, isa);
        Ok(())
    }
}
