//! Coordinates into keys, and back.
//!
//! A key holds the target levels from the first unsorted one down, each in the bits that its extent
//! needs. The levels above *rest*: entries move only among those that agree on them, so they go
//! from source to target as they are.

use std::ops::Range;

use quesadilla_formats::layouts::{Radices, Window};
use quesadilla_formats::runtime::{ArrayMut, ArrayRef, Element, Fallible, Filler, Isa, memory};
use quesadilla_formats::stream::{Block, Buffer, Columns};

use super::words::{Keys, Part, bit_width, extract, insert, insert_all};
use crate::sort::job::Job;

/// How the coordinates of one job are laid out in its keys.
pub(in crate::sort) struct Codec<'a> {
    /// The level of the source that each target level comes from.
    levels: &'a [usize],
    fields: Vec<Field>,
    /// How many leading levels rest.
    resting: usize,
    /// The length of a key.
    pub bits: u32,
    /// How many of its leading bits need sorting.
    pub sorted_bits: u32,
    element: Element,
    isa: Isa,
}

/// Consecutive target levels as one number, of which the key holds what is above `base`.
struct Field {
    levels: Range<usize>,
    bits: Range<u32>,
    base: u64,
    /// How to linearise the levels, if there are several.
    radices: Option<Radices>,
    /// The place value of the first level.
    top_place: u64,
}

/// Which part of their keys some words hold.
#[derive(Clone, Copy, Default)]
pub(in crate::sort) struct Frame {
    /// The words start at this bit of a key. If it is below 0, so many other bits come first.
    pub from: i32,
    /// If `from` is above 0, the bits that are left out are the leading ones of this word.
    pub prefix_word: u64,
}

impl Field {
    /// Where its bits lie in the words of `frame`, and what to add to them. The bits that those
    /// words leave out are the same for all keys, and so part of that base.
    fn within(&self, frame: Frame) -> (Range<u32>, u64) {
        let in_words = |bit: u32| (bit as i32 - frame.from).max(0) as u32;
        let held = in_words(self.bits.start)..in_words(self.bits.end);
        let left_out = (self.bits.len() - held.len()) as u32;
        let known = frame.prefix_word.unbounded_shl(self.bits.start).unbounded_shr(64 - left_out);
        let base = self.base.wrapping_add(known.unbounded_shl(held.len() as u32));
        (held, base)
    }
}

/// Where the resting levels of some entries come from.
#[derive(Clone, Copy)]
pub(in crate::sort) enum Resting<'a> {
    /// The entries share these coordinates.
    Shared(&'a [usize]),
    /// Each has those of the source's entry at its position, in a `block` from `start` on.
    Each { block: Block<'a>, start: usize },
}

impl<'a> Codec<'a> {
    /// Keys by which to sort the levels of `sorted`. Each level gets a field of its own, unless
    /// `mixed_radix` asks to linearise as many as fit a word.
    pub(in crate::sort) fn new(job: &Job<'a>, sorted: Range<usize>, mixed_radix: bool) -> Self {
        let axes = &job.target.axes;
        let lens = Vec::from_iter((0..axes.rank()).map(|level| axes.extent(level).end.max(1)));
        let mut fields = Vec::new();
        let mut bits = 0;
        let mut start = sorted.start;
        while start < lens.len() {
            let mut end = start + 1;
            let mut product = lens[start] as u64;
            while mixed_radix
                && end != sorted.end
                && let Some(longer) = lens.get(end).and_then(|&len| product.checked_mul(len as u64))
            {
                product = longer;
                end += 1;
            }
            let radices = (end > start + 1).then(|| {
                Radices::new(&lens[start..end], Element::integer::<u64>())
                    .expect("the product fits")
            });
            let base = if radices.is_some() { 0 } else { axes.extent(start).start as u64 };
            let top_place = product / lens[start] as u64;
            let next = bits + bit_width(product - 1 - base);
            fields.push(Field { levels: start..end, bits: bits..next, base, radices, top_place });
            bits = next;
            start = end;
        }
        let element = job.target.index.element;
        let isa = job.exec.isa;
        let mut codec = Self {
            levels: job.levels,
            fields,
            resting: sorted.start,
            bits,
            sorted_bits: 0,
            element,
            isa,
        };
        codec.sorted_bits = codec.bits_above(sorted.end);
        codec
    }

    /// The length of the part of a key that holds the levels above `level`.
    pub(in crate::sort) fn bits_above(&self, level: usize) -> u32 {
        self.fields
            .iter()
            .rfind(|field| field.levels.start < level)
            .map_or(0, |field| field.bits.end)
    }

    /// How many words hold a key in this `frame`.
    pub(in crate::sort) fn words(&self, frame: Frame) -> usize {
        ((self.bits as i32 - frame.from).max(1) as usize).div_ceil(64)
    }

    /// The source levels that the first `bits` bits of a key come from.
    pub(in crate::sort) fn sources(&self, bits: u32) -> Columns {
        let last = self.fields.iter().rfind(|field| field.bits.start < bits);
        Columns::of(&self.levels[self.resting..last.map_or(self.resting, |field| field.levels.end)])
    }

    /// The source levels that rest.
    pub(in crate::sort) fn resting_sources(&self) -> &[usize] {
        &self.levels[..self.resting]
    }

    /// The coordinate at level 0 of an entry whose key starts with `word`.
    pub(in crate::sort) fn top(&self, word: u64, resting: &[usize]) -> usize {
        let Field { bits, base, top_place, .. } = &self.fields[0];
        let number = base.saturating_add(word.unbounded_shr(64 - bits.end));
        resting.first().copied().unwrap_or((number / top_place) as usize)
    }

    /// Writes the first word of the key of each entry of `block`. Only its first `bits` bits count.
    pub(in crate::sort) fn encode_first_word(
        &self,
        block: Block<'_>,
        bits: u32,
        words: &mut [u64],
    ) -> Fallible {
        self.encode_word(block, 0, bits, words)
    }

    /// Writes for each entry of `block` the word of its key that starts at the bit `from`. The
    /// bits from `until` on may be left out.
    fn encode_word(&self, block: Block<'_>, from: i32, until: u32, words: &mut [u64]) -> Fallible {
        let end = (from + 64).min(until as i32);
        let is_needed = |Field { bits, .. }: &&Field| {
            !bits.is_empty() && bits.end as i32 > from && (bits.start as i32) < end
        };
        let shift = |field: &Field| from + 64 - field.bits.end as i32;
        // A field of one level that ends within the word can share a sweep with others.
        let as_part = |field: &Field| {
            let shift = u32::try_from(shift(field)).ok().filter(|_| field.radices.is_none())?;
            let numbers = block.column(self.levels[field.levels.start]);
            Some(Part { numbers, base: field.base, shift })
        };
        let mut written = false;
        let mut fields = self.fields.iter().filter(is_needed).peekable();
        while let Some(field) = fields.next() {
            let sources = &self.levels[field.levels.clone()];
            let mut next_part = || {
                let part = as_part(fields.peek()?)?;
                fields.next();
                Some(part)
            };
            if let Some(first) = as_part(field)
                && let Some(second) = next_part()
            {
                match next_part() {
                    Some(third) => insert_all([first, second, third], words, written, self.isa),
                    None => insert_all([first, second], words, written, self.isa),
                }
            } else if let Some(radices) = &field.radices {
                let mut linear = memory::filled(block.entries(), 0u64)?;
                radices.linearise(block, sources, &mut ArrayMut::of(&mut linear).into(), self.isa);
                insert(ArrayRef::of(&linear), field.base, shift(field), words, written, self.isa);
            } else {
                insert(
                    block.column(sources[0]),
                    field.base,
                    shift(field),
                    words,
                    written,
                    self.isa,
                );
            }
            written = true;
        }
        if !written {
            words.fill(0);
        }
        Ok(())
    }

    /// Writes the keys of `block` in this `frame`, from the position `at` of `keys` on.
    pub(in crate::sort) fn encode(
        &self,
        block: Block<'_>,
        frame: Frame,
        keys: &mut Keys,
        at: usize,
    ) -> Fallible {
        keys.reserve(self.words(frame), at + block.entries())?;
        for word in 0..keys.words() {
            let words = &mut keys.word_mut(word)[at..at + block.entries()];
            self.encode_word(block, frame.from + 64 * word as i32, self.bits, words)?;
        }
        Ok(())
    }

    /// Packs into `window` the coordinates of the keys whose words `word` gives, by way of `buffer`
    /// where it has no column.
    pub(in crate::sort) fn decode<'k>(
        &self,
        word: &dyn Fn(usize) -> &'k [u64],
        frame: Frame,
        resting: Resting<'_>,
        window: &mut Window<'_>,
        buffer: &mut Buffer,
    ) -> Fallible {
        let at = window.range().start;
        let len = word(0).len();
        buffer.set_len(len);
        for (level, &source) in self.resting_sources().iter().enumerate() {
            self.write(level, window, buffer, &mut |out| match resting {
                Resting::Shared(coords) => out.repeat(coords[level], len),
                Resting::Each { block, start } => {
                    out.copy(block.column(source).slice(at - start..at - start + len))
                }
            })?;
        }
        for field in &self.fields {
            let levels = &field.levels;
            let (held, base) = field.within(frame);
            let Some(radices) = &field.radices else {
                self.write(levels.start, window, buffer, &mut |out| {
                    extract(word, held.clone(), base, out, self.isa)
                })?;
                continue;
            };
            let mut linear = memory::filled(len, 0u64)?;
            extract(word, held, base, &mut ArrayMut::of(&mut linear).into(), self.isa);
            radices.split(
                ArrayRef::of(&linear),
                levels.start,
                Columns::LEVELS,
                self.element,
                buffer,
            )?;
            for level in levels.clone() {
                if let Some(out) = window.column(level) {
                    out.copy(buffer.block().column(level));
                }
            }
        }
        window.pack_upper(buffer.block())
    }

    /// Has `fill` write a `level`: to its column in `window` if there is one, or else to `buffer`.
    fn write(
        &self,
        level: usize,
        window: &mut Window<'_>,
        buffer: &mut Buffer,
        fill: &mut dyn FnMut(&mut Filler<'_>),
    ) -> Fallible {
        match window.column(level) {
            Some(column) => fill(column),
            None => fill(&mut buffer.filler(level, self.element)?),
        }
        Ok(())
    }
}
