//! Rewriting coordinates in other radices as they stream past.

use std::ops::Range;

use quesadilla_formats::layouts::{Pattern, Radices};
use quesadilla_formats::runtime::{Array, ArrayRef, Element, Fallible};
use quesadilla_formats::stream::{Buffer, Columns, Unpack, VALUES};

use crate::error::Error;
use crate::plan::order;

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
        // Each pair has one for either shape.
        let shapes = [from, to];
        let mut ends = [0, 0];
        let mut groups = Vec::new();
        while ends != shapes.map(<[_]>::len) {
            let starts = ends;
            let mut places = [1u128, 1];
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
        let first = holding(old.start)?;
        let last = holding(old.end - 1)?;
        let mut others = (first.from.start..old.start).chain(old.end..last.from.end);
        others.all(|level| lens[level] <= 1).then_some(first.to.start..last.to.end)
    }
}

/// A source of the new levels that some groups make of the levels of a pattern.
pub(super) struct Regrouped<'a> {
    source: &'a Pattern<'a>,
    rewrites: Vec<Recoding>,
    /// For each new level, the column of the source that it is, if any.
    columns: Vec<Option<ArrayRef<'a>>>,
}

/// A group whose coordinates have to be computed.
struct Recoding {
    /// The levels of the source, the most significant first.
    from: Vec<usize>,
    to: Range<usize>,
    merge: Radices,
    split: Radices,
    key: Element,
}

impl<'a> Regrouped<'a> {
    /// Old level `l` is the level `levels[l]` of `source`. The new ones have these `lens`.
    pub(super) fn new(
        source: &'a Pattern<'a>,
        levels: &[usize],
        groups: &[Group],
        lens: &[usize],
    ) -> Result<Self, Error> {
        let mut rewrites = Vec::new();
        let mut columns = vec![None; lens.len()];
        for Group { from, to } in groups.iter().filter(|group| !group.to.is_empty()).cloned() {
            let from = levels[from].to_vec();
            if let ([level], 1) = (&from[..], to.len())
                && let Some(column) = source.stored(*level)
            {
                columns[to.start] = Some(column);
                continue;
            }
            let old = order::picked(&source.axes().lens(), &from);
            let narrow = Element::integer::<u64>();
            let key = if Radices::new(&old, narrow).is_ok() {
                narrow
            } else {
                Element::integer::<u128>()
            };
            let merge = Radices::new(&old, key)?;
            let split = Radices::new(&lens[to.clone()], key)?;
            rewrites.push(Recoding { from, to, merge, split, key });
        }
        Ok(Self { source, rewrites, columns })
    }
}

impl Unpack for Regrouped<'_> {
    fn rank(&self) -> usize {
        self.columns.len()
    }

    fn entries(&self) -> usize {
        self.source.entries()
    }

    fn element(&self, column: usize) -> Element {
        self.source.element(column)
    }

    fn stored(&self, column: usize) -> Option<ArrayRef<'_>> {
        if column == VALUES { self.source.stored(VALUES) } else { self.columns[column] }
    }

    fn unpack(&self, range: Range<usize>, wanted: Columns, buffer: &mut Buffer) -> Fallible {
        let is_wanted = |rewrite: &&Recoding| rewrite.to.clone().any(|level| wanted.has(level));
        let rewrites = self.rewrites.iter().filter(is_wanted);
        let element = self.element(0);
        let needed = rewrites
            .clone()
            .fold(Columns::default(), |all, rewrite| all | Columns::of(&rewrite.from));
        buffer.with_inner(&mut |buffer, inner| {
            let block = inner.read(self.source, range.clone(), needed)?;
            for Recoding { from, to, merge, split, key } in rewrites.clone() {
                if let ([level], 1) = (&from[..], to.len()) {
                    buffer.filler(to.start, element)?.copy(block.column(*level));
                    continue;
                }
                let mut keys = Array::zeroed(*key, range.len())?;
                merge.linearise(block, from, &mut keys.as_mut().into(), buffer.isa);
                split.split(keys.as_ref(), to.start, wanted, element, buffer)?;
            }
            Ok(())
        })
    }
}
