//! Building a tensor from entries in any order: sort, then merge duplicates.

use std::ops::Range;

use quesadilla_formats::layouts::{AnyTensor, Ascent, LayoutKind, Outline, Pattern};
use quesadilla_formats::runtime::{Array, ArrayMut, ArrayRef, Fallible, Stock};
use quesadilla_formats::stream::{Columns, Reader};
use quesadilla_formats::{Defect, IndexType};

use super::compact::keep_firsts;
use super::outline::outline;
use super::selection::Selection;
use super::stream::{Request, Sorted, Stream, into_layout};
use crate::error::Error;
use crate::plan::order;
use crate::tuning;

/// Merges each of some runs of an array of values into the run's first. It stops at the first
/// value that it refuses, and gives the start of its run and its position in that.
pub type Merge<'m> =
    dyn Fn(ArrayMut<'_>, &[Range<usize>]) -> Result<(), (usize, usize)> + Sync + 'm;

/// A caller's coordinates, in bounds, with their columns in the natural order of some layout.
pub(crate) struct RawEntries<'a> {
    pub columns: Pattern<'a>,
    ascent: Ascent,
    kind: LayoutKind,
}

impl<'a> RawEntries<'a> {
    /// Checks a column for each axis, for a tensor of this layout and index type.
    pub(crate) fn new(
        types: (LayoutKind, &'static IndexType),
        shape: &[usize],
        coords: Vec<Array<'a>>,
        entries: usize,
    ) -> Result<Self, Error> {
        let outline = Outline { kind: LayoutKind::Coo, ..outline(types, shape, None, entries)? };
        Defect::check_count("coordinate", shape.len(), coords.len())?;
        let coords = order::arranged(coords, outline.axes.order());
        let mut columns = Pattern::new(outline, coords)?;
        Ok(Self { ascent: columns.check_entries(tuning::exec(entries))?, columns, kind: types.0 })
    }

    pub(crate) fn stream<'s>(&'s self, values: ArrayRef<'s>) -> Stream<'s> {
        Stream::of(&self.columns, values).only(if self.ascent == Ascent::None {
            Sorted::Not
        } else {
            Sorted::Wholly
        })
    }

    /// The tensor of these entries. If they are in order, it takes over the arrays that they own.
    pub(crate) fn assemble(
        self,
        values: Array<'_>,
        merge: &Merge<'_>,
    ) -> Result<AnyTensor<'static>, Error> {
        if self.ascent == Ascent::None {
            return self.stream(values.as_ref()).assemble(self.kind, merge);
        }
        let sorted = into_layout(AnyTensor { pattern: self.columns, values }, self.kind)?;
        if self.ascent == Ascent::Strict {
            return Ok(sorted);
        }
        merge_duplicates(sorted, merge)
    }
}

/// A tensor whose entries came `sorted`, with its duplicates merged in place.
pub(crate) fn merge_duplicates(
    sorted: AnyTensor<'static>,
    merge: &Merge<'_>,
) -> Result<AnyTensor<'static>, Error> {
    merged(sorted, merge, &|_, first, refused| Ok([first, first + refused]))
}

impl Stream<'_> {
    /// Sorts the entries into a layout, in the stream's order if it can, and merges duplicates.
    pub(crate) fn assemble(
        self,
        kind: LayoutKind,
        merge: &Merge<'_>,
    ) -> Result<AnyTensor<'static>, Error> {
        self.assemble_as(kind, Request::default(), Stock::default(), merge)
    }

    /// [`Stream::assemble`], into the tensor that `request` describes.
    pub(crate) fn assemble_as(
        self,
        kind: LayoutKind,
        request: Request<'_>,
        mut stock: Stock,
        merge: &Merge<'_>,
    ) -> Result<AnyTensor<'static>, Error> {
        let sorted = self.collect(kind, request, &mut stock)?;
        drop(stock);
        merged(sorted, merge, &|coords, _, refused| match request.axes {
            Some(axes) => self.locate(&order::picked(coords, &order::inverse(axes)), refused),
            None => self.locate(coords, refused),
        })
    }

    /// The positions of the first entry at `coords`, and of the one that is so many `later`.
    fn locate(self, coords: &[usize], later: usize) -> Fallible<[usize; 2]> {
        let (exec, by_level) = (tuning::exec(0), order::picked(coords, self.axes.order()));
        let (mut reader, mut found, mut seen) = (Reader::new(self.source, exec.isa), [0; 2], 0);
        for range in exec.blocks(0..self.source.entries()) {
            let block = reader.read(range.clone(), Columns::LEVELS)?;
            let columns = Vec::from_iter((0..coords.len()).map(|level| block.column(level)));
            for at in (0..range.len()).filter(|&at| {
                columns.iter().zip(&by_level).all(|(column, &coord)| column.index(at) == coord)
            }) {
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

/// Given the coordinates of a refused duplicate, where its run starts in the sorted entries and its
/// position in that run, finds it and the first of the run in the caller's entries.
type Locate<'l> = dyn Fn(&[usize], usize, usize) -> Fallible<[usize; 2]> + 'l;

/// A `sorted` tensor with its duplicates merged, in place.
fn merged(
    mut sorted: AnyTensor<'static>,
    merge: &Merge<'_>,
    locate: &Locate<'_>,
) -> Result<AnyTensor<'static>, Error> {
    let (axes, entries) = (sorted.pattern.axes(), sorted.values.len());
    let runs = Selection::run_starts(tuning::exec(entries), &sorted.pattern, axes.rank())?;
    if runs.keeps_all() {
        return Ok(sorted);
    }
    // A thread has the runs that start in its share.
    let (exec, mut rest, mut shares, mut start) =
        (runs.exec, sorted.values.as_mut(), Vec::new(), 0);
    for thread in 0..exec.threads() {
        let end = runs.next(runs.share(thread).end.max(start), true);
        shares.push((start..end, rest.split_off(end - start), Ok(())));
        start = end;
    }
    exec.for_each_mut(&mut shares, &|_, (share, values, outcome)| {
        let (mut batch, mut at) = (Vec::new(), runs.next(share.start, false));
        while at < share.end && outcome.is_ok() {
            batch.clear();
            while at < share.end && batch.len() <= exec.block() / 4 {
                let end = runs.next(at, true);
                batch.push(at - 1 - share.start..end - share.start);
                at = runs.next(end, false);
            }
            *outcome = merge(values.slice(0..share.len()), &batch)
                .map_err(|(run, refused)| (share.start + run, refused));
        }
        Ok(())
    })?;
    let Some((run, refused)) = shares.iter().find_map(|share| share.2.err()) else {
        return Ok(keep_firsts(sorted, &runs)?);
    };
    let (mut reader, mut coords) = (Reader::new(&sorted.pattern, exec.isa), vec![0; axes.rank()]);
    for (level, &axis) in axes.order().iter().enumerate() {
        coords[axis] = reader.coord(run, level)?;
    }
    let [first, second] = locate(&coords, run, refused)?;
    Err(Error::Duplicate { coords, first, second })
}
