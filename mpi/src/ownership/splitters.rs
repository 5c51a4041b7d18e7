//! The keys that part the processes, and finding an entry's process by them.

use std::ops::Range;

use quesadilla_formats::runtime::Isa;
use quesadilla_formats::stream::{Block, Columns};
use quesadilla_formats::{by_width, vectorised};

use crate::error::Error;
use crate::tuning::FEW_PROCESSES;

/// The least key of each process but the first. A key is an entry's coordinates in the order wanted.
pub(crate) struct Splitters {
    /// A column for each level, down to the last that is not all zeros. After the splitters come keys
    /// above all others, for a search to overshoot into.
    keys: Vec<Vec<usize>>,
    /// The slices that the keys of each process can lie in.
    pub ranges: Vec<Range<usize>>,
}

impl Splitters {
    /// From ascending `keys`, all as long, for a leading axis of this `len`.
    pub(super) fn new(keys: Vec<Vec<usize>>, len: usize) -> Self {
        let depth_of = |key: &Vec<usize>| 1 + key.iter().rposition(|&coord| coord > 0).unwrap_or(0);
        let starts = std::iter::once(0).chain(keys.iter().map(|key| key[0]));
        let ends = keys.iter().map(|key| key[0] + usize::from(depth_of(key) > 1)).chain([len]);
        let column = |level| {
            let coords = keys.iter().map(|key| key[level]).chain(std::iter::repeat(usize::MAX));
            coords.take((keys.len() + 1).next_power_of_two()).collect()
        };
        Self {
            keys: (0..keys.iter().map(depth_of).max().unwrap_or(1)).map(column).collect(),
            ranges: starts.zip(ends).map(|(start, end)| start..end).collect(),
        }
    }

    /// Whether any slice is parted.
    pub(crate) fn splits_slices(&self) -> bool {
        self.keys.len() > 1
    }

    /// From a caller's `starts`, on which so many `processes` agree.
    pub(super) fn given(starts: &[usize], processes: usize, len: usize) -> Result<Self, Error> {
        let fall = starts.windows(2).position(|pair| pair[0] > pair[1]);
        let broken = if starts.len() != processes + 1 {
            format!(
                "have {} starts, but {processes} processes need {}",
                starts.len(),
                processes + 1
            )
        } else if (starts[0], starts[processes]) != (0, len) {
            format!("cover {}..{}, but the leading axis is 0..{len}", starts[0], starts[processes])
        } else if let Some(at) = fall {
            format!("fall from {} to {} at position {}", starts[at], starts[at + 1], at + 1)
        } else {
            return Ok(Self::new(
                starts[1..processes].iter().map(|&start| vec![start]).collect(),
                len,
            ));
        };
        Err(Error::invalid(format!("the ranges {broken}")))
    }
}

/// One thread's means to find the process of each entry. It never branches on a coordinate.
pub(crate) struct Classifier<'a> {
    splitters: &'a Splitters,
    /// The stream's level for each level of the keys, and what makes its coordinates global.
    levels: Vec<(usize, usize)>,
    /// For each entry, how many splitters it is known to have reached, and whether it reaches the next.
    found: Vec<u32>,
    reaches: Vec<u32>,
    isa: Isa,
}

impl<'a> Classifier<'a> {
    /// For a stream that has the keys at these `levels`, each with its origin.
    pub(crate) fn new(
        splitters: &'a Splitters,
        levels: impl Iterator<Item = (usize, usize)>,
        isa: Isa,
    ) -> Self {
        let levels = levels.take(splitters.keys.len()).collect();
        Self { splitters, levels, found: Vec::new(), reaches: Vec::new(), isa }
    }

    /// The columns that it reads.
    pub(crate) fn columns(&self) -> Columns {
        self.levels.iter().fold(Columns::default(), |set, &(level, _)| set | Columns::one(level))
    }

    /// The process of each entry of `block`.
    pub(crate) fn classify(&mut self, block: Block<'_>) -> &[u32] {
        let ranges = &self.splitters.ranges;
        let len = block.entries();
        self.found.clear();
        self.reaches.resize(len, 1);
        if self.levels.is_empty() {
            self.found.resize(len, ranges.partition_point(|range| range.end == 0) as u32);
            return &self.found;
        }
        self.found.resize(len, 0);
        if ranges.len() <= FEW_PROCESSES {
            (0..ranges.len() - 1).for_each(|splitter| self.advance(block, 1, move |_| splitter));
        } else {
            for step in (0..ranges.len().next_power_of_two().ilog2()).rev().map(|bit| 1 << bit) {
                self.advance(block, step, move |found| (found + step - 1) as usize);
            }
        }
        &self.found
    }

    /// Adds `step` for each entry that is not below the `splitter` for what is found of it so far.
    fn advance(&mut self, block: Block<'_>, step: u32, splitter: impl Fn(u32) -> usize + Copy) {
        let keys = &self.splitters.keys;
        let levels = &self.levels;
        if levels.len() > 1 {
            self.reaches.fill(1);
        }
        for (depth, (keys, &(level, origin))) in keys.iter().zip(levels).enumerate().rev() {
            let column = block.column(level);
            let keys = &keys[..];
            let reaches = &mut self.reaches[..];
            let found = &mut self.found[..];
            by_width!(column.element(), W => vectorised!(self.isa, {
                // A tie goes by the levels below. No coordinate is the greatest `W`, so the sum does not wrap.
                let passes = |coord: W, tie: u32, found: u32| {
                    let global = coord.wrapping_add(origin as W);
                    u32::from(global.wrapping_add(tie as W) > keys[splitter(found)] as W)
                };
                let entries = column.words::<W>().iter().zip(&mut *reaches).zip(&mut *found);
                if depth > 0 {
                    for ((&coord, tie), found) in entries {
                        *tie = passes(coord, *tie, *found);
                    }
                } else {
                    for ((&coord, tie), found) in entries {
                        *found += passes(coord, *tie, *found).wrapping_neg() & step;
                    }
                }
            }));
        }
    }
}
