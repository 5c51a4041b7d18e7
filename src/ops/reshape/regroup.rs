//! Rewriting coordinates in other radices as they stream past.

use std::ops::Range;

use quesadilla_formats::{Block, Buffer, Index, Isa, Key, Radices, Reader, Unpack, marks};

use crate::Error;
use crate::tuning::Tuning;

/// Consecutive old levels and consecutive new ones that number the same places.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Group {
    pub from: Range<usize>,
    pub to: Range<usize>,
}

impl Group {
    /// Cuts two shapes into the most groups, so that keys stay short and shared axes need none.
    pub(super) fn matching(from: &[usize], to: &[usize]) -> Result<Vec<Self>, Error> {
        let mismatch = || Error::Reshape { from: from.to_vec(), to: to.to_vec() };
        match (from.contains(&0), to.contains(&0)) {
            (true, true) => return Ok(vec![Self { from: 0..from.len(), to: 0..to.len() }]),
            (false, false) => {}
            _ => return Err(mismatch()),
        }
        let (shapes, mut ends, mut groups) = ([from, to], [0, 0], Vec::new());
        while ends != shapes.map(<[_]>::len) {
            let (starts, mut places) = (ends, [1u128, 1]);
            // Start on a side that has axes left, then extend the side that has fewer places.
            let mut side = usize::from(ends[0] == from.len());
            loop {
                let len = *shapes[side].get(ends[side]).ok_or_else(mismatch)?;
                ends[side] += 1;
                places[side] = places[side].checked_mul(len as u128).ok_or_else(|| {
                    Error::ProductTooLarge {
                        axes: (starts[side]..ends[side]).collect(),
                        index: "u128",
                    }
                })?;
                if places[0] == places[1] {
                    break;
                }
                side = usize::from(places[1] < places[0]);
            }
            groups.push(Self { from: starts[0]..ends[0], to: starts[1]..ends[1] });
        }
        Ok(groups)
    }

    /// The new levels that stand for just the `old` ones, unless those share a group with another
    /// whose length in `lens` is above 1.
    pub(super) fn image(
        groups: &[Self],
        old: Range<usize>,
        lens: &[usize],
    ) -> Option<Range<usize>> {
        let holding = |level| groups.iter().find(|group| group.from.contains(&level));
        if old.is_empty() {
            return Some(0..0);
        }
        let (first, last) = (holding(old.start)?, holding(old.end - 1)?);
        let mut others = (first.from.start..old.start).chain(old.end..last.from.end);
        others.all(|level| lens[level] <= 1).then_some(first.to.start..last.to.end)
    }
}

/// A source of the new levels that some groups make of the levels of another.
pub(super) struct Regrouped<'a, I> {
    source: &'a dyn Unpack<I>,
    rewrites: Vec<Rewrite>,
    /// For each new level, the column of the source that it is, if any.
    columns: Vec<Option<&'a [I]>>,
    isa: Isa,
}

/// A group whose coordinates have to be computed.
struct Rewrite {
    /// The levels of the source, the most significant first.
    from: Vec<usize>,
    to: Range<usize>,
    merge: Radices,
    split: Radices,
    /// Whether its keys need `u128`.
    wide: bool,
}

impl<'a, I: Index> Regrouped<'a, I> {
    /// Old level `l` is the level `levels[l]` of `source`, and has the length `old_lens[l]`.
    pub(super) fn new(
        source: &'a dyn Unpack<I>,
        levels: &[usize],
        old_lens: &[usize],
        groups: &[Group],
        new_lens: &[usize],
    ) -> Result<Self, Error> {
        let (mut rewrites, mut columns) = (Vec::new(), vec![None; new_lens.len()]);
        for Group { from, to } in groups.iter().filter(|group| !group.to.is_empty()).cloned() {
            let (lens, from) = (&old_lens[from.clone()], levels[from].to_vec());
            if let ([level], 1) = (&from[..], to.len())
                && let Some(column) = source.column(*level)
            {
                columns[to.start] = Some(column);
                continue;
            }
            let merge = Radices::new::<u128>(lens)?;
            let split = Radices::new::<u128>(&new_lens[to.clone()])?;
            rewrites.push(Rewrite {
                from,
                to,
                merge,
                split,
                wide: Radices::new::<u64>(lens).is_err(),
            });
        }
        Ok(Self { source, rewrites, columns, isa: Tuning::get().isa })
    }

    /// Writes the `wanted` levels of `rewrite` for the entries of `block`, through keys of type `K`.
    fn rewrite<K: Key>(
        &self,
        rewrite: &Rewrite,
        block: Block<'_, I>,
        wanted: u64,
        buffer: &mut Buffer<I>,
    ) {
        let mut keys = vec![K::default(); block.entries()];
        rewrite.merge.linearise(block, rewrite.from.iter().copied(), &mut keys, self.isa);
        rewrite.split.split(&keys, wanted >> rewrite.to.start, buffer, rewrite.to.start);
    }
}

// SAFETY: the new coordinates are a function of those of the source, which read the same each time.
unsafe impl<I: Index> Unpack<I> for Regrouped<'_, I> {
    fn rank(&self) -> usize {
        self.columns.len()
    }

    fn entries(&self) -> usize {
        self.source.entries()
    }

    fn column(&self, level: usize) -> Option<&[I]> {
        self.columns[level]
    }

    fn unpack(&self, range: Range<usize>, wanted: u64, buffer: &mut Buffer<I>) {
        let is_wanted =
            |rewrite: &&Rewrite| rewrite.to.clone().any(|level| wanted >> level & 1 == 1);
        let rewrites = self.rewrites.iter().filter(is_wanted);
        let needed = rewrites.clone().flat_map(|rewrite| &rewrite.from);
        let mut reader = Reader::new(self.source, self.isa);
        let block = reader.read_levels(range, marks::at(needed.copied()));
        for rewrite in rewrites {
            match (&rewrite.from[..], rewrite.to.len()) {
                (&[level], 1) => {
                    buffer.level_mut(rewrite.to.start).copy_from_slice(block.level(level))
                }
                _ if rewrite.wide => self.rewrite::<u128>(rewrite, block, wanted, buffer),
                _ => self.rewrite::<u64>(rewrite, block, wanted, buffer),
            }
        }
    }
}
