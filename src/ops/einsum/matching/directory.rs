//! Finds the row of the table that has some coordinates.

use std::ops::Range;

use quesadilla_engine::plan::order;
use quesadilla_engine::tuning;
use quesadilla_formats::layouts::{Pattern, Radices, pos};
use quesadilla_formats::runtime::{
    Array, ArrayMut, ArrayRef, Element, Fallible, Filler, Unfilled, memory, simd,
};
use quesadilla_formats::stream::{Columns, Reader, Unpack};

use crate::error::Error;
use crate::ops::runs::Runs;

pub(super) const KEY: Element = Element::integer::<u64>();

/// An index over the rows of a table.
pub(crate) struct Directory<'a> {
    /// Where the entries of each row start.
    pos: Array<'a>,
    /// How many leading levels make a row's key: all of them, if they fit 64 bits.
    keyed: usize,
    radices: Radices,
    /// If there is none, every key has a row, and is its number.
    search: Option<Search>,
}

/// The rows that have entries, and the first of them in each of about as many bins. This is the
/// `AUX` array of "On the Representation and Multiplication of Hypersparse Matrices" by Aydın Buluç
/// and John Gilbert.
struct Search {
    heads: Pattern<'static>,
    keys: Vec<u64>,
    bins: KeyBins,
    firsts: Array<'static>,
}

/// Cuts the keys from `min` up into stretches of `1 << shift`.
#[derive(Clone, Copy)]
struct KeyBins {
    min: u64,
    shift: u32,
    len: usize,
}

impl<'a> Directory<'a> {
    /// Indexes the rows that so many `levels` of `table` make: if `compressed`, by an array over all
    /// that there could be.
    #[inline]
    pub(crate) fn new(
        table: &'a Pattern<'_>,
        levels: usize,
        compressed: bool,
    ) -> Result<Self, Error> {
        let lens = &table.axes().lens()[..levels];
        let element = table.outline().index.element;
        let fitting = |keyed| Some((keyed, Radices::new(&lens[..keyed], KEY).ok()?));
        let (keyed, radices) =
            (0..=levels).rev().find_map(fitting).expect("a key of no levels fits");
        if compressed && levels == 1 && table.outline().kind.is_compressed() {
            return Ok(Self {
                pos: table.arrays()[0].as_ref().into(),
                keyed,
                radices,
                search: None,
            });
        }
        let Runs { heads, pos, .. } = Runs::new(table, levels)?;
        let keys = keys(&heads, order::identity(keyed)?, &radices)?;
        if compressed {
            let len = lens.iter().copied().fold(1, usize::saturating_mul);
            let bins = KeyBins { min: 0, shift: 0, len };
            let pos = bins.firsts(&keys, element, &|rows, out| out.gather(pos.as_ref(), rows))?;
            return Ok(Self { pos, keyed, radices, search: None });
        }
        let min = *keys.first().unwrap_or(&0);
        let max = *keys.last().unwrap_or(&0);
        let shift = ((max - min) / keys.len().max(1) as u64).checked_ilog2().unwrap_or(0);
        let bins = KeyBins { min, shift, len: ((max - min) >> shift) as usize + 1 };
        let firsts = bins.firsts(&keys, element, &|rows, out| out.resize_from(rows))?;
        Ok(Self { pos, keyed, radices, search: Some(Search { heads, keys, bins, firsts }) })
    }

    /// For each entry of `source`, the start and the end of the row whose coordinates it has at
    /// these `levels`.
    #[inline]
    pub(crate) fn look_up(
        &self,
        source: &dyn Unpack,
        levels: &[usize],
    ) -> Fallible<Array<'static>> {
        let entries = source.entries();
        let exec = tuning::exec(source.entries());
        let mut sizes = exec.share_sizes(entries);
        sizes.iter_mut().for_each(|size| *size *= 2);
        Unfilled::new(self.pos.element(), 2 * entries)?.by_parts(exec, &sizes, &|thread, out| {
            let mut reader = Reader::new(source, exec.isa);
            let mut sought = Vec::<u64>::new();
            let mut found = Vec::new();
            for range in exec.blocks(exec.share(entries, thread)) {
                let sought = memory::at_least(&mut sought, range.len())?;
                let found: &mut [[usize; 2]] = memory::at_least(&mut found, range.len())?;
                let block = reader.read(range, Columns::of(levels))?;
                self.radices.linearise(block, levels, &mut ArrayMut::of(sought).into(), exec.isa);
                if let Some(search) = &self.search {
                    search.find(sought, found);
                    for (level, &from) in levels.iter().enumerate().skip(self.keyed) {
                        narrow(found, search.heads.arrays()[level].as_ref(), block.column(from));
                    }
                } else {
                    for (rows, &mut key) in found.iter_mut().zip(sought) {
                        *rows = [key as usize, key as usize + 1];
                    }
                }
                out.gather(self.pos.as_ref(), ArrayRef::of(found.as_flattened()));
            }
            Ok(())
        })
    }
}

impl Search {
    /// Finds the rows that have each of the `sought` keys. It goes step by step over them all, so
    /// that the cache misses of many lookups overlap.
    #[inline]
    fn find(&self, sought: &[u64], found: &mut [[usize; 2]]) {
        for (rows, &key) in found.iter_mut().zip(sought) {
            let Range { start, end } = pos::children(self.firsts.as_ref(), self.bins.of(key));
            simd::prefetch(simd::address(&self.keys, start));
            *rows = [start, end];
        }
        for (rows, &key) in found.iter_mut().zip(sought) {
            let start = rows[0] + self.keys[rows[0]..rows[1]].partition_point(|&other| other < key);
            *rows = match self.keys[start..rows[1]] {
                ref rest @ [first, second, ..] if first == key && second == key => {
                    [start, start + rest.partition_point(|&other| other == key)]
                }
                [first, ..] if first == key => [start, start + 1],
                _ => [0, 0],
            };
        }
    }
}

/// Narrows each range of a `column`, which ascends within them, to the coordinate that is `sought`.
#[inline]
fn narrow(ranges: &mut [[usize; 2]], column: ArrayRef<'_>, sought: ArrayRef<'_>) {
    for (at, range) in ranges.iter_mut().enumerate() {
        let within = column.slice(range[0]..range[1]);
        let coord = sought.index(at);
        *range = [range[0] + pos::below(within, coord), range[0] + pos::below(within, coord + 1)];
    }
}

/// Appends something for each of some rows.
type PutRows<'p> = dyn Fn(ArrayRef<'_>, &mut Filler<'_>) + Sync + 'p;

impl KeyBins {
    /// The bin of `key`, or `len` if it has none.
    #[inline]
    fn of(self, key: u64) -> usize {
        (key.wrapping_sub(self.min) >> self.shift).min(self.len as u64) as usize
    }

    /// For each bin and two more, what `put` makes of the first of the `keys` that is not before it.
    #[inline]
    fn firsts(self, keys: &[u64], element: Element, put: &PutRows<'_>) -> Fallible<Array<'static>> {
        let len = self.len.saturating_add(2);
        let exec = tuning::exec(len);
        Unfilled::new(element, len)?.by_shares(exec, &|share, out| {
            let mut row = keys.partition_point(|&key| self.of(key) < share.start);
            let mut rows = Vec::new();
            for block in exec.blocks(share) {
                let rows: &mut [usize] = memory::at_least(&mut rows, block.len())?;
                rows.fill(0);
                let inside =
                    keys[row..].iter().map(|&key| self.of(key)).take_while(|&bin| bin < block.end);
                inside.for_each(|bin| rows[bin - block.start] += 1);
                for cell in rows.iter_mut() {
                    let count = std::mem::replace(cell, row);
                    row += count;
                }
                put(ArrayRef::of(rows), out);
            }
            Ok(())
        })
    }
}

/// The key of every entry of `source`, whose `levels` are the digits.
#[inline]
pub(super) fn keys(source: &dyn Unpack, levels: &[usize], radices: &Radices) -> Fallible<Vec<u64>> {
    let exec = tuning::exec(source.entries());
    let keys = Unfilled::new(KEY, source.entries())?.by_shares(exec, &|share, keys| {
        let mut reader = Reader::new(source, exec.isa);
        for block in exec.blocks(share) {
            radices.linearise(reader.read(block, Columns::of(levels))?, levels, keys, exec.isa);
        }
        Ok(())
    })?;
    Ok(keys.into_words())
}
