//! NumPy's `take`: index `k` of a level becomes the one that was `indices[k]`.

use std::ops::Range;

use quesadilla_formats::layouts::{Axes, pos};
use quesadilla_formats::runtime::{ArrayRef, Fallible, Unfilled, memory};
use quesadilla_formats::stream::{Columns, Reader, Unpack};

use super::adapted::{Adapted, position_element};
use crate::adapt::{Inverse, Picks, Rewritten};
use crate::check::check_sizes;
use crate::error::Error;
use crate::selection::Selection;
use crate::tuning::{self, ENTRIES_PER_SEARCH};

impl<'a> Adapted<'a> {
    /// Takes `indices`, which are in bounds, at one `level`.
    pub(super) fn selected(self, level: usize, indices: &'a [usize]) -> Result<Self, Error> {
        let pos = self.pattern.filter(|pattern| pattern.outline().kind.is_compressed());
        let few = indices.len() <= self.entries() / ENTRIES_PER_SEARCH;
        if level == 0 && self.is_sorted() && (pos.is_some() || few) {
            return self.picked(indices, pos.map(|matrix| matrix.arrays()[0].as_ref()));
        }
        let inverse = self.inverse(level, indices)?;
        self.taken(level..level + 1, inverse)
    }

    fn set_len(&mut self, level: usize, len: usize) {
        let mut shape = self.axes.shape().to_vec();
        shape[self.axes.order()[level]] = len;
        let mut axes = Axes::new(&shape, self.axes.order());
        for other in (0..shape.len()).filter(|&other| other != level) {
            axes.set_extent(other, self.axes.extent(other));
        }
        self.axes = axes;
        self.pattern = None;
    }

    /// Takes `indices` at level 0 of sorted entries, where each has a run. It reads no other entry,
    /// and those that it takes stay sorted. Without a `pos` array, it searches for the runs.
    fn picked(mut self, indices: &[usize], pos: Option<ArrayRef<'_>>) -> Result<Self, Error> {
        let exec = tuning::exec(indices.len());
        let source = &*self.source;
        let mut shifts = memory::filled(indices.len(), 0)?;
        let mut lens = memory::filled(indices.len(), 0)?;
        let share = indices.len().div_ceil(exec.threads()).max(1);
        let mut shares = Vec::from_iter(shifts.chunks_mut(share).zip(lens.chunks_mut(share)));
        exec.for_each_mut(&mut shares, &|thread, (starts, lens)| {
            let mut reader = Reader::new(source, exec.isa);
            for (at, &index) in indices[thread * share..][..starts.len()].iter().enumerate() {
                let run = match pos {
                    Some(pos) => pos::children(pos, index),
                    None => {
                        search(&mut reader, source.entries(), index)?
                            ..search(&mut reader, source.entries(), index + 1)?
                    }
                };
                starts[at] = run.start;
                lens[at] = run.len();
            }
            Ok(())
        })?;
        let mut entries = 0usize;
        for (shift, len) in shifts.iter_mut().zip(&mut lens) {
            *shift = shift.wrapping_sub(entries);
            entries = entries.saturating_add(*len);
        }
        check_sizes(self.index, &[], entries)?;
        let pos = pos::of_sizes(self.index.element, lens.len(), exec, &|run| lens[run])?;
        self.set_len(0, indices.len());
        let lanes = self.lanes(pos, entries);
        Ok(self.gathered(Picks::Runs { lanes, shifts }))
    }

    pub(super) fn inverse(&self, level: usize, indices: &'a [usize]) -> Fallible<Inverse<'a>> {
        Inverse::new(indices, self.axes.extent(level), self.entries(), self.index.element)
    }

    /// Takes the indices of an `inverse` at these `levels`, by looking up every coordinate. If an
    /// index repeats, there must be just one level.
    pub(super) fn taken(
        mut self,
        levels: Range<usize>,
        inverse: Inverse<'a>,
    ) -> Result<Self, Error> {
        let indices = inverse.indices();
        let changed = Columns::range(levels.clone());
        // The copies of an entry follow each other, which only the last level's order allows.
        if !indices.is_sorted() || inverse.repeats() && levels.end < self.axes.rank() {
            self.scrambled = self.scrambled | changed;
        }
        if inverse.drops() && !inverse.repeats() {
            let named = named(&*self.source, changed, &inverse)?;
            self = self.keeping(Some(&named))?;
        }
        for level in levels.clone() {
            self.set_len(level, indices.len());
        }
        if inverse.repeats() {
            let picks = self.copies(levels.start, &inverse)?;
            return Ok(self.gathered(picks));
        }
        self.source = Box::new(Rewritten {
            source: self.source,
            levels: changed,
            reads: Columns::default(),
            payload: None,
            element: self.index.element,
            rewrite: Box::new(move |level, block, _, out| {
                inverse.renumber(block.column(level), out)
            }),
        });
        Ok(self)
    }

    /// A copy of each entry for each place of its coordinate at `level`: a count, and then a list.
    fn copies(&self, level: usize, inverse: &Inverse<'_>) -> Result<Picks, Error> {
        let exec = tuning::exec(self.entries());
        let source = &*self.source;
        let entries = self.entries();
        let counts = exec.map(exec.threads(), &|thread| {
            let mut count = 0usize;
            source.for_each_of(level, exec.share(entries, thread), exec, &mut |coords| {
                for at in 0..coords.len() {
                    count = count.saturating_add(inverse.count(coords.index(at)));
                }
            })?;
            Ok(count)
        })?;
        let len = counts.iter().fold(0, |len: usize, &count| len.saturating_add(count));
        check_sizes(self.index, &[], len)?;
        let mut positions = Unfilled::new(position_element(entries), len)?;
        let mut coords = Unfilled::new(self.index.element, len)?;
        let mut all = [positions.filler(), coords.filler()];
        let mut shares = Vec::new();
        for count in counts {
            shares.push([all[0].split_off(count), all[1].split_off(count)]);
        }
        exec.for_each_mut(&mut shares, &|thread, [positions, places]| {
            let mut position = exec.share(entries, thread).start;
            source.for_each_of(level, exec.share(entries, thread), exec, &mut |coords| {
                for at in 0..coords.len() {
                    let mut next = inverse.first(coords.index(at));
                    while let Some(place) = next {
                        positions.repeat(position, 1);
                        places.repeat(place, 1);
                        next = inverse.after(place);
                    }
                    position += 1;
                }
            })
        })?;
        drop((all, shares));
        Ok(Picks::Relocated { positions: positions.finish(), level, coords: coords.finish() })
    }
}

/// Marks the entries of `source` whose coordinates at these `levels` all have a place.
pub(super) fn named(
    source: &dyn Unpack,
    levels: Columns,
    inverse: &Inverse<'_>,
) -> Fallible<Selection> {
    let isa = tuning::exec(0).isa;
    Selection::of_blocks(source, levels, &|block, _, words| {
        levels.iter().for_each(|level| inverse.keep_named(block.column(level), words, isa));
        Ok(())
    })
}

/// How many of the sorted `entries` have a coordinate below `bound` at level 0.
fn search(reader: &mut Reader<'_>, entries: usize, bound: usize) -> Fallible<usize> {
    let mut low = 0;
    let mut high = entries;
    while low < high {
        let middle = low + (high - low) / 2;
        if reader.coord(middle, 0)? < bound { low = middle + 1 } else { high = middle }
    }
    Ok(low)
}
