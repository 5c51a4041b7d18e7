//! Coordinates into keys, and back.
//!
//! A key holds the target levels from the first unsorted one down. The levels above it *rest*:
//! entries move only among those that agree on them, so they go from source to target as they are.

use std::mem::MaybeUninit;
use std::ops::Range;

use quesadilla_formats::{ALL_LEVELS, Block, Buffer, Index, Isa, Radices, marks};

use super::keys::{Field, Keys, width};
use super::{Job, Sink};

pub(super) struct Codec<'a> {
    /// The level of the source that each target level comes from.
    levels: &'a [usize],
    digits: Vec<Digit>,
    /// How many leading levels rest.
    pub resting: usize,
    /// The length of a key.
    pub bits: u32,
    /// How many of its leading bits need sorting.
    pub sorted_bits: u32,
    isa: Isa,
}

/// Consecutive target levels in one field.
struct Digit {
    levels: Range<usize>,
    field: Field,
    /// How to linearise the levels, if there are several.
    radices: Option<Radices>,
}

/// Where the resting levels of some entries come from.
#[derive(Clone, Copy)]
pub(super) enum Resting<'a, I> {
    /// The entries share these coordinates.
    Shared(&'a [I]),
    /// Each has those of the source's entry at its position.
    Each(Block<'a, I>),
}

impl<'a> Codec<'a> {
    /// Keys by which to sort the levels of `sorted`. Each level gets a field of its own, unless
    /// `mixed_radix` asks to linearise as many as fit a word.
    pub(super) fn new<I: Index>(job: &Job<'a, I>, sorted: Range<usize>, mixed_radix: bool) -> Self {
        let (mut digits, mut bits, mut start) = (Vec::new(), 0, sorted.start);
        while start < job.lens.len() {
            let (mut end, mut product) = (start + 1, job.lens[start].max(1) as u64);
            while mixed_radix && end != sorted.end {
                let next = job.lens.get(end).and_then(|&len| product.checked_mul(len as u64));
                let Some(next) = next else { break };
                (end, product) = (end + 1, next);
            }
            let radices = (end > start + 1)
                .then(|| Radices::new::<u64>(&job.lens[start..end]).expect("the product fits"));
            let field = Field { start: bits, bits: width(product - 1) };
            digits.push(Digit { levels: start..end, field, radices });
            (bits, start) = (field.end(), end);
        }
        let mut codec = Self {
            levels: job.levels,
            digits,
            resting: sorted.start,
            bits,
            sorted_bits: 0,
            isa: job.exec.isa,
        };
        codec.sorted_bits = codec.bits_above(sorted.end);
        codec
    }

    /// The length of the part of a key that holds the levels above `level`.
    pub(super) fn bits_above(&self, level: usize) -> u32 {
        let above = self.digits.iter().take_while(|digit| digit.levels.start < level);
        above.last().map_or(0, |digit| digit.field.end())
    }

    fn leading(&self, bits: u32) -> impl Iterator<Item = &Digit> {
        self.digits.iter().take_while(move |digit| digit.field.start < bits)
    }

    /// The set of source levels that the first `bits` bits of a key come from.
    pub(super) fn sources(&self, bits: u32) -> u64 {
        let levels = self.leading(bits).flat_map(|digit| digit.levels.clone());
        marks::at(levels.map(|level| self.levels[level]))
    }

    /// The source levels that rest.
    pub(super) fn resting_sources(&self) -> &[usize] {
        &self.levels[..self.resting]
    }

    /// Writes at least the first `bits` bits of the key of each entry of `block`.
    pub(super) fn encode<I: Index>(&self, block: Block<'_, I>, bits: u32, keys: &mut Keys) {
        keys.reserve(block.entries());
        for Digit { levels, field, radices } in self.leading(bits).filter(|d| d.field.bits > 0) {
            let sources = &self.levels[levels.clone()];
            if let Some(radices) = radices {
                let mut linear = vec![0u64; block.entries()];
                radices.linearise(block, sources.iter().copied(), &mut linear, self.isa);
                field.insert(&linear, |key| key, (keys, 0), self.isa);
            } else {
                let widen = |coord: I| coord.as_usize() as u64;
                field.insert(block.level(sources[0]), widen, (keys, 0), self.isa);
            }
        }
    }

    /// Packs the coordinates of the `keys` in `range` at the positions from `to` on, by way of
    /// `buffer` where `sink` has no column. The entries of [`Resting::Each`] are counted from `at`.
    ///
    /// # Safety
    /// The entries are in order and belong there, and the positions are this thread's alone.
    pub(super) unsafe fn decode<I: Index>(
        &self,
        (keys, range): (&Keys, Range<usize>),
        (resting, at): (Resting<'_, I>, usize),
        (sink, to): (&dyn Sink<I>, usize),
        buffer: &mut Buffer<I>,
    ) {
        let len = range.len();
        buffer.set_len(len);
        let write = |buffer: &mut Buffer<I>, level, fill: &dyn Fn(&mut [MaybeUninit<I>])| {
            // SAFETY: the caller's promise, and each `fill` stores coordinates in every slot.
            fill(unsafe {
                match sink.plain(level) {
                    Some(column) => column.slots(to..to + len),
                    None => &mut *(std::ptr::from_mut(buffer.level_mut(level)) as *mut _),
                }
            });
        };
        for (level, &source) in self.resting_sources().iter().enumerate() {
            write(buffer, level, &|slots| match resting {
                Resting::Shared(coords) => slots.fill(MaybeUninit::new(coords[level])),
                Resting::Each(block) => {
                    let coords = &block.level(source)[at..at + len];
                    slots.iter_mut().zip(coords).for_each(|(slot, &coord)| _ = slot.write(coord));
                }
            });
        }
        for Digit { levels, field, radices } in &self.digits {
            let Some(radices) = radices else {
                let narrow = |coord| MaybeUninit::new(I::of_usize(coord as usize));
                write(buffer, levels.start, &|slots| {
                    field.extract((keys, range.clone()), narrow, slots, self.isa)
                });
                continue;
            };
            let mut linear = vec![0u64; len];
            field.extract((keys, range.clone()), |key| key, &mut linear, self.isa);
            radices.split(&linear, ALL_LEVELS, buffer, levels.start);
            for level in levels.clone() {
                // SAFETY: the caller's promise.
                sink.plain(level)
                    .inspect(|column| unsafe { column.copy_from(to, buffer.level_mut(level)) });
            }
        }
        // SAFETY: the caller's promise, and the columns are written.
        unsafe { sink.put_rest(to, buffer.block()) };
    }
}
