//! Finds the row of the table that has some coordinates.

use std::ops::Range;

use quesadilla_formats::memory::{self, Parts};
use quesadilla_formats::{Index, Layout, Radices, Reader, Unpack, marks};

use super::flatten::{self, Rows};
use crate::{Error, tuning};

/// The entries of one row of the table: from the first position up to the second.
pub(super) type Span<I> = [I; 2];

/// An index over the rows of a table.
pub(super) struct Directory<'a, I> {
    rows: &'a Rows<I>,
    /// How many leading levels make a row's key: all of them, if they fit 64 bits.
    keyed: usize,
    radices: Radices,
    lookup: Lookup<I>,
}

enum Lookup<I> {
    /// Where the entries of each key start.
    Compressed { pos: Vec<I> },
    /// The key of each row, and the first row in each of about as many bins of equal width. This
    /// is the `AUX` array of "On the Representation and Multiplication of Hypersparse Matrices" by
    /// Aydın Buluç and John Gilbert.
    DoublyCompressed { keys: Vec<u64>, bins: Bins, firsts: Vec<I> },
}

/// Cuts the keys from `min` up into stretches of `1 << shift`.
#[derive(Clone, Copy)]
struct Bins {
    min: u64,
    shift: u32,
    len: usize,
}

impl Bins {
    /// The bin of `key`, or `len` if it has none.
    #[inline]
    fn of(self, key: u64) -> usize {
        (key.wrapping_sub(self.min) >> self.shift).min(self.len as u64) as usize
    }
}

impl<'a, I: Index> Directory<'a, I> {
    /// Indexes `rows`: if `compressed`, by an array over all that there could be.
    pub(super) fn new(rows: &'a Rows<I>, compressed: bool) -> Result<Self, Error> {
        let fitting = |keyed| Some((keyed, Radices::new::<u64>(&rows.lens[..keyed]).ok()?));
        let (keyed, radices) =
            (0..=rows.lens.len()).rev().find_map(fitting).expect("a key of no levels fits");
        let keys = flatten::keys(&rows.heads.unpacker(), 0..keyed, &radices);
        let lookup = if compressed {
            let bins = Bins { min: 0, shift: 0, len: cells::<I>(&rows.lens)? };
            Lookup::Compressed { pos: starts(&keys, bins, |row| rows.start(row))? }
        } else {
            let (min, max) = (*keys.first().unwrap_or(&0), *keys.last().unwrap_or(&0));
            let shift = ((max - min) / keys.len().max(1) as u64).checked_ilog2().unwrap_or(0);
            let bins = Bins { min, shift, len: ((max - min) >> shift) as usize + 1 };
            Lookup::DoublyCompressed { firsts: starts(&keys, bins, |row| row)?, keys, bins }
        };
        Ok(Self { rows, keyed, radices, lookup })
    }

    /// For each entry of `source`, the row whose coordinates it has at these `levels`.
    pub(super) fn spans(&self, source: &dyn Unpack<I>, levels: &[usize]) -> Vec<Span<I>> {
        let exec = tuning::exec(source.entries());
        let (keyed, rest) = levels.split_at(self.keyed);
        let heads = &self.rows.heads.columns()[self.keyed..];
        Parts::by_shares(exec, source.entries(), |share, spans| {
            let (mut reader, mut sought) = (Reader::new(source, exec.isa), Vec::<u64>::new());
            let mut found = Vec::new();
            for block in exec.blocks(share) {
                sought.resize(block.len(), 0);
                let block = reader.read_levels(block, marks::at(levels.iter().copied()));
                self.radices.linearise(block, keyed.iter().copied(), &mut sought, exec.isa);
                let (keys, bins, firsts) = match &self.lookup {
                    Lookup::DoublyCompressed { keys, bins, firsts } => (keys, bins, firsts),
                    Lookup::Compressed { pos } => {
                        let span = |&key: &u64| [pos[key as usize], pos[key as usize + 1]];
                        spans.extend(sought.iter().map(span));
                        continue;
                    }
                };
                // Step by step over the block, so that the cache misses of many lookups overlap.
                found.clear();
                found.extend(sought.iter().map(|&key| {
                    let bin = bins.of(key);
                    let rows = firsts[bin].as_usize()..firsts[bin + 1].as_usize();
                    memory::prefetch(keys.as_ptr().wrapping_add(rows.start));
                    rows
                }));
                narrow(&mut found, keys, &sought);
                for (column, &level) in heads.iter().zip(rest) {
                    narrow(&mut found, column, block.level(level));
                }
                let start = |row| I::of_usize(self.rows.start(row));
                spans.extend(found.iter().map(|rows| [start(rows.start), start(rows.end)]));
            }
        })
    }
}

/// Narrows each of the `ranges` of a `column`, which ascends within them, to what is `sought`.
/// Those that turn out empty become `0..0`.
fn narrow<A: Copy + Ord>(ranges: &mut [Range<usize>], column: &[A], sought: &[A]) {
    for (range, &sought) in ranges.iter_mut().zip(sought) {
        let start = range.start + column[range.clone()].partition_point(|&other| other < sought);
        *range = match column[start..range.end] {
            [first, second, ..] if first == sought && second == sought => {
                start..start + column[start..range.end].partition_point(|&other| other == sought)
            }
            [first, ..] if first == sought => start..start + 1,
            _ => 0..0,
        };
    }
}

/// For each of the `bins` and two more, `position` of the first of the `keys` that is not before it.
fn starts<I: Index>(
    keys: &[u64],
    bins: Bins,
    position: impl Fn(usize) -> usize + Sync,
) -> Result<Vec<I>, Error> {
    let all = 0..bins.len.saturating_add(2);
    let exec = tuning::exec(all.end);
    let starts = Parts::try_new((0..exec.threads).map(|thread| exec.share(&all, thread).len()))?;
    exec.map_shares(all, |thread, share| {
        let (mut starts, mut counts) = (starts.claim(thread), Vec::new());
        let mut row = keys.partition_point(|&key| bins.of(key) < share.start);
        for block in exec.blocks(share) {
            counts.clear();
            counts.resize(block.len(), 0);
            let inside =
                keys[row..].iter().map(|&key| bins.of(key)).take_while(|&bin| bin < block.end);
            inside.for_each(|bin| counts[bin - block.start] += 1);
            starts.extend(counts.iter().map(|&count: &usize| {
                row += count;
                I::of_usize(position(row - count))
            }));
        }
    });
    Ok(starts.finish())
}

/// The product of `lens`, as the length of an array of `A`.
pub(super) fn cells<A>(lens: &[usize]) -> Result<usize, Error> {
    let cells = lens.iter().fold(1, |cells: u128, &len| cells.saturating_mul(len as u128));
    Ok(usize::try_from(cells).map_err(|_| memory::too_large::<A>(cells))?)
}
