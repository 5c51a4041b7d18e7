//! Coordinates into keys, and back.
//!
//! A key holds the target levels from the first unsorted one down, each in the bits that its extent
//! needs. The levels above *rest*: entries move only among those that agree on them, so they go from
//! source to target as they are.

use std::ops::Range;

use quesadilla_formats::layouts::{Radices, Window};
use quesadilla_formats::runtime::{ArrayMut, ArrayRef, Element, Fallible, Filler, Isa, memory};
use quesadilla_formats::stream::{Block, Buffer, Columns};

use super::words::{Keys, bit_width, extract, insert, insert_all};
use crate::sort::job::Job;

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
    /// How to linearise the levels if there are several, and the place value of the first.
    radices: Option<(Radices, u64)>,
}

/// Which part of their keys some words hold: all from the bit `from` on. If that is below 0, other
/// bits come first. If it is above, the keys all start as `like` does.
#[derive(Clone, Copy, Default)]
pub(in crate::sort) struct Frame {
    pub from: i32,
    pub like: u64,
}

/// Where the resting levels of some entries come from.
#[derive(Clone, Copy)]
pub(in crate::sort) enum Resting<'a> {
    /// The entries share these coordinates.
    Shared(&'a [usize]),
    /// Each has those of the source's entry at its position. The block starts at this position.
    Each(Block<'a>, usize),
}

impl<'a> Codec<'a> {
    /// Keys by which to sort the levels of `sorted`. Each level gets a field of its own, unless
    /// `mixed_radix` asks to linearise as many as fit a word.
    pub(in crate::sort) fn new(job: &Job<'a>, sorted: Range<usize>, mixed_radix: bool) -> Self {
        let (axes, mut fields, mut bits, mut start) =
            (&job.target.axes, Vec::new(), 0, sorted.start);
        let ends: Vec<_> = (0..axes.rank()).map(|level| axes.extent(level).end.max(1)).collect();
        while start < ends.len() {
            let (mut end, mut product) = (start + 1, ends[start] as u64);
            while mixed_radix && end != sorted.end {
                let Some(next) = ends.get(end).and_then(|&len| product.checked_mul(len as u64))
                else {
                    break;
                };
                (end, product) = (end + 1, next);
            }
            let radices = (end > start + 1)
                .then(|| Radices::new(&ends[start..end], Element::integer::<u64>()));
            let radices = radices
                .map(|radices| (radices.expect("the product fits"), product / ends[start] as u64));
            let base = if radices.is_some() { 0 } else { axes.extent(start).start as u64 };
            let next = bits + bit_width(product - 1 - base);
            fields.push(Field { levels: start..end, bits: bits..next, base, radices });
            (bits, start) = (next, end);
        }
        let (element, isa) = (job.target.index.element, job.exec.isa);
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
        let Field { bits, base, radices, .. } = &self.fields[0];
        let number = base.saturating_add(word.unbounded_shr(64 - bits.end));
        let keyed = number / radices.as_ref().map_or(1, |&(_, place)| place);
        resting.first().copied().unwrap_or(keyed as usize)
    }

    /// Writes for each entry of `block` the word of its key that starts at the bit `from`. The
    /// bits from `until` on may be left out.
    pub(in crate::sort) fn encode_word(
        &self,
        block: Block<'_>,
        (from, until): (i32, u32),
        words: &mut [u64],
    ) -> Fallible {
        let mut written = false;
        let is_needed = |Field { bits, .. }: &&Field| {
            !bits.is_empty()
                && bits.end as i32 > from
                && bits.start < until
                && (bits.start as i32) < from + 64
        };
        // A plain field that ends within the word can share a sweep with others.
        let part = |Field { levels, bits, base, radices }: &Field| {
            let shift =
                u32::try_from(from + 64 - bits.end as i32).ok().filter(|_| radices.is_none())?;
            Some((block.column(self.levels[levels.start]), *base, shift))
        };
        let mut fields = self.fields.iter().filter(is_needed).peekable();
        while let Some(field @ Field { levels, bits, base, radices }) = fields.next() {
            let mut next = || part(fields.peek()?).inspect(|_| _ = fields.next());
            if let Some(first) = part(field)
                && let Some(second) = next()
            {
                match next() {
                    Some(third) => insert_all([first, second, third], words, written, self.isa),
                    None => insert_all([first, second], words, written, self.isa),
                }
                written = true;
                continue;
            }
            let (sources, mut linear) = (&self.levels[levels.clone()], Vec::new());
            if let Some((radices, _)) = radices {
                linear = memory::filled(block.entries(), 0u64)?;
                radices.linearise(block, sources, &mut ArrayMut::of(&mut linear).into(), self.isa);
            }
            let numbers =
                if radices.is_some() { ArrayRef::of(&linear) } else { block.column(sources[0]) };
            insert(numbers, (*base, from + 64 - bits.end as i32), words, written, self.isa);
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
            self.encode_word(block, (frame.from + 64 * word as i32, self.bits), words)?;
        }
        Ok(())
    }

    /// Packs into `window` the coordinates of the keys whose words `word` gives, by way of `buffer`
    /// where it has no column.
    pub(in crate::sort) fn decode<'k>(
        &self,
        (word, Frame { from, like }): (&dyn Fn(usize) -> &'k [u64], Frame),
        resting: Resting<'_>,
        window: &mut Window<'_>,
        buffer: &mut Buffer,
    ) -> Fallible {
        let (at, len) = (window.range().start, word(0).len());
        buffer.set_len(len);
        for (level, &source) in self.resting_sources().iter().enumerate() {
            self.write(level, window, buffer, &mut |out| match resting {
                Resting::Shared(coords) => out.repeat(coords[level], len),
                Resting::Each(block, start) => {
                    out.copy(block.column(source).slice(at - start..at - start + len))
                }
            })?;
        }
        for Field { levels, bits, base, radices } in &self.fields {
            // The bits that the words lack are the same for all, and so part of the base.
            let shared = bits.start..bits.end.min(from.max(0) as u32).max(bits.start);
            let held =
                (shared.end as i32 - from).max(0) as u32..(bits.end as i32 - from).max(0) as u32;
            let known = like.unbounded_shl(shared.start).unbounded_shr(64 - shared.len() as u32);
            let base = base.wrapping_add(known.unbounded_shl(held.len() as u32));
            let Some((radices, _)) = radices else {
                self.write(levels.start, window, buffer, &mut |out| {
                    extract(word, held.clone(), base, out, self.isa)
                })?;
                continue;
            };
            let mut linear = memory::filled(len, 0u64)?;
            extract(word, held, base, &mut ArrayMut::of(&mut linear).into(), self.isa);
            radices.split(
                ArrayRef::of(&linear),
                (levels.start, Columns::LEVELS),
                self.element,
                buffer,
            )?;
            for level in levels.clone() {
                window
                    .column(level)
                    .into_iter()
                    .for_each(|out| out.copy(buffer.block().column(level)));
            }
        }
        window.pack_upper(buffer.block())
    }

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
