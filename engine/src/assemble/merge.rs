//! Merging duplicates, once a sort has made them neighbours.

use std::ops::Range;

use quesadilla_formats::layouts::{AnyTensor, Pattern};
use quesadilla_formats::runtime::{Array, ArrayMut, ArrayRef, Fallible, memory};
use quesadilla_formats::stream::{Columns, Reader};

use super::compact::keep_firsts;
use crate::error::Error;
use crate::memory::Memory;
use crate::plan::order;
use crate::request::Origins;
use crate::selection::Selection;
use crate::stream::{Sorted, Stream};
use crate::target::Target;
use crate::{lanes, tuning};

/// Merges each of some duplicates in an array of values, in the order of the list. It stops at the
/// first that it refuses, and gives that.
pub type Merge<'m> = dyn Fn(ArrayMut<'_>, &[Duplicate]) -> Result<(), Duplicate> + Sync + 'm;

/// Two values whose entries have the same coordinates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Duplicate {
    /// The position of the first value there, which takes the merged one.
    pub first: usize,
    /// The position of a later value there.
    pub next: usize,
}

/// A duplicate that a [`Merge`] has refused.
struct Refusal {
    /// Its coordinates, by axis.
    coords: Vec<usize>,
    /// Where its run starts in the sorted entries.
    run: usize,
    /// How many entries of the run come before it.
    later: usize,
}

/// A tensor whose entries came `sorted`, with its duplicates merged in place.
pub fn merge_duplicates(
    sorted: AnyTensor<'static>,
    merge: &Merge<'_>,
) -> Result<AnyTensor<'static>, Error> {
    merged(sorted, merge)?.map_err(|Refusal { coords, run, later }| Error::Duplicate {
        coords,
        first: run,
        second: run + later,
    })
}

impl Stream<'_> {
    /// Sorts the entries into the `target`, and merges duplicates in the order of the stream.
    pub fn assemble(
        self,
        target: Target<'_>,
        memory: Memory<'_>,
        merge: &Merge<'_>,
    ) -> Result<AnyTensor<'static>, Error> {
        if let Memory::Supplied(_) = memory {
            // It is for the merged entries, whose number is not known before the sort.
            return memory.deliver(self.assemble(target, Memory::Fresh, merge)?);
        }
        if self.sorted == Sorted::Not
            && let Some(matrix) = lanes::assemble(self, target, merge)?
        {
            return Ok(matrix);
        }
        let Refusal { coords, later, .. } = match merged(self.collect(target, memory)?, merge)? {
            Ok(tensor) => return Ok(tensor),
            Err(refusal) => refusal,
        };
        let [first, second] = match target.axes {
            Some(axes) => self.locate(&order::picked(&coords, &order::inverse(axes)), later)?,
            None => self.locate(&coords, later)?,
        };
        Err(Error::Duplicate { coords, first, second })
    }

    /// The pattern that [`Stream::assemble`] gives, and which entries each of its own is made of.
    pub(crate) fn map(
        self,
        target: Target<'_>,
        memory: Memory<'_>,
    ) -> Result<(Pattern<'static>, Origins), Error> {
        let entries = self.source.entries();
        let exec = tuning::exec(entries);
        let positions = Array::counting(self.index.element, entries, exec)?;
        let numbered = Stream { values: Some(positions.as_ref()), ..self };
        let AnyTensor { pattern, values: sources } = numbered.collect(target, memory)?;
        drop(positions);
        let runs = Selection::run_starts(exec, &pattern, pattern.axes().rank())?;
        if runs.keeps_all() {
            return Ok((pattern, Origins { sources, pos: None, images: None }));
        }
        let values = ArrayRef::units(entries).into();
        let firsts = keep_firsts(AnyTensor { pattern, values }, &runs)?;
        let pos = Some(runs.pos(self.index.element)?);
        Ok((firsts.pattern, Origins { sources, pos, images: None }))
    }

    /// The positions of the first entry at `coords`, and of the one that is so many `later`.
    fn locate(self, coords: &[usize], later: usize) -> Fallible<[usize; 2]> {
        let exec = tuning::exec(0);
        let by_level = order::picked(coords, self.axes.order());
        let mut reader = Reader::new(self.source, exec.isa);
        let mut found = [0; 2];
        let mut seen = 0;
        for range in exec.blocks(0..self.source.entries()) {
            let block = reader.read(range.clone(), Columns::LEVELS)?;
            let columns = Vec::from_iter((0..coords.len()).map(|level| block.column(level)));
            let is_there = |&at: &usize| {
                columns.iter().zip(&by_level).all(|(column, &coord)| column.index(at) == coord)
            };
            for at in (0..range.len()).filter(is_there) {
                found[seen.min(1)] = range.start + at;
                if seen == later {
                    return Ok(found);
                }
                seen += 1;
            }
        }
        Ok(found)
    }
}

/// A `sorted` tensor with its duplicates merged in place, or the first one that is refused.
fn merged(
    mut sorted: AnyTensor<'static>,
    merge: &Merge<'_>,
) -> Result<Result<AnyTensor<'static>, Refusal>, Error> {
    let axes = sorted.pattern.axes();
    let exec = tuning::exec(sorted.values.len());
    let runs = Selection::run_starts(exec, &sorted.pattern, axes.rank())?;
    if runs.keeps_all() {
        return Ok(Ok(sorted));
    }
    let Some(Duplicate { first: run, next }) = merge_runs(sorted.values.as_mut(), &runs, merge)?
    else {
        return Ok(Ok(keep_firsts(sorted, &runs)?));
    };
    let mut reader = Reader::new(&sorted.pattern, exec.isa);
    let mut coords = vec![0; axes.rank()];
    for (level, &axis) in axes.order().iter().enumerate() {
        coords[axis] = reader.coord(run, level)?;
    }
    Ok(Err(Refusal { coords, run, later: next - run }))
}

/// The runs that start in one thread's share of the entries.
struct Share<'a> {
    entries: Range<usize>,
    values: ArrayMut<'a>,
    refused: Option<Duplicate>,
}

/// Merges each of the `runs` of `values` into its first. Tells the first that `merge` refuses.
fn merge_runs(
    mut values: ArrayMut<'_>,
    runs: &Selection,
    merge: &Merge<'_>,
) -> Fallible<Option<Duplicate>> {
    let exec = runs.exec;
    let mut shares = Vec::new();
    let mut start = 0;
    for thread in 0..exec.threads() {
        let end = runs.next(runs.share(thread).end.max(start), true);
        let values = values.split_off(end - start);
        shares.push(Share { entries: start..end, values, refused: None });
        start = end;
    }
    exec.for_each_mut(&mut shares, &|_, Share { entries, values, refused }| {
        let mut batch = Vec::new();
        let mut first = entries.start;
        for block in exec.blocks(entries.clone()) {
            let mut next = runs.next_within(block.clone(), false);
            // The batch counts from the start of the run that the block starts in.
            let start =
                (first..=block.start).rev().take(2).find(|&at| runs.has(at)).unwrap_or(first);
            batch.clear();
            while next < block.end {
                if runs.has(next - 1) {
                    first = next - 1;
                }
                memory::push(&mut batch, Duplicate { first: first - start, next: next - start })?;
                next = runs.next_within(next + 1..block.end, false);
            }
            let values = values.slice(start - entries.start..block.end - entries.start);
            if let Err(Duplicate { first, next }) = merge(values, &batch) {
                *refused = Some(Duplicate { first: start + first, next: start + next });
                break;
            }
        }
        Ok(())
    })?;
    Ok(shares.iter().find_map(|share| share.refused))
}
