//! Two histogram passes over a matrix: by the high bits of the top coordinate into buckets, in the output, and
//! then by the low bits within each bucket, in cache.
//!
//! Meanwhile the low bits wait above those of the next level's coordinate if there is room, and
//! otherwise in an array of their own.

use std::ops::Range;

use quesadilla_formats::layouts::pos::children;
use quesadilla_formats::runtime::{
    Ahead, Array, ArrayMut, ArrayRef, Element, Fallible, Filler, Isa, Stock, Unfilled, memory,
};
use quesadilla_formats::stream::{Buffer, Columns, Unpack, VALUES};
use quesadilla_formats::{by_width, vectorised};

use super::counted::Counted;
use super::grouped::Grouped;
use super::histogram::{Histogram, count, prefix_sum};
use super::scatter::{Outputs, Space};
use crate::sort::job::Job;
use crate::tuning::{MANY_STREAMS_AHEAD, Path};

/// The first pass's column of low bits, if they have one.
const LOW_COLUMN: usize = 2;
const LOW: Element = Element::integer::<u16>();

/// Groups the entries by their top coordinate, whose `low_bits`, at most 16, get the second pass.
pub(in crate::sort) fn two_pass(
    job: &Job<'_>,
    low_bits: u32,
    stock: &mut Stock,
) -> Fallible<Grouped> {
    let (exec, bins, element) = (job.exec, job.bins(), job.target.index.element);
    let spare_bits = job.spare_bits();
    let above = (low_bits.max(1) <= spare_bits).then(|| 8 * element.size() as u32 - spare_bits);
    job.tuning.reach(if above.is_some() { Path::LowBitsAbove } else { Path::LowBitsApart });

    let (split, buckets) = (Split { job, low_bits, above }, bins.div_ceil(1 << low_bits));
    let (mut pos, (_, mut arrays)) =
        (Grouped::new_pos(job, stock)?, Grouped::new_columns(job, stock)?);
    let mut columns = vec![1, VALUES];
    if above.is_none() {
        columns.push(LOW_COLUMN);
        arrays.push(Unfilled::new(LOW, job.target.entries)?);
    }
    let (mut counted, mut starts) = (
        Counted::new(&split, 0, &vec![0..buckets; exec.threads()], exec)?,
        Unfilled::new(element, buckets + 1)?,
    );
    counted.accumulate(buckets, Some(&mut starts.filler()))?;
    arrays.iter_mut().try_for_each(|array| array.map_pages(exec))?;
    counted.scatter(
        &columns,
        &mut Vec::from_iter(arrays.iter_mut().map(Unfilled::filler)),
        MANY_STREAMS_AHEAD,
    )?;

    let (starts, mut arrays) =
        (starts.finish(), Vec::from_iter(arrays.into_iter().map(Unfilled::finish)));
    let (mut rests, mut pos_rest) =
        (Vec::from_iter(arrays.iter_mut().map(Array::as_mut)), pos.filler());
    pos_rest.repeat(0, 1);
    let mut parts = memory::with_capacity(buckets)?;
    for number in 0..buckets {
        let entries = children(starts.as_ref(), number);
        let arrays = rests.iter_mut().map(|rest| rest.split_off(entries.len())).collect();
        parts.push(HighGroup {
            start: entries.start,
            arrays,
            pos: pos_rest.split_off(pos_rest.vacant().min(1 << low_bits)),
        });
    }
    exec.share_out(&mut parts, &|tasks| {
        let mut second = SecondPass::default();
        while let Some((_, bucket)) = tasks.next() {
            let ahead = &mut second.space.ahead;
            ahead.clear();
            tasks
                .peek()
                .into_iter()
                .flat_map(|next| &next.arrays)
                .for_each(|array| ahead.expect(array.as_ref(), 0..usize::MAX));
            // A turn to count each entry, and one to scatter it.
            ahead.pace(2 * bucket.arrays[0].as_ref().len());
            second.finish(bucket, &split)?;
        }
        Ok(())
    })?;
    drop((parts, pos_rest));
    arrays.truncate(2);
    arrays.insert(0, pos.finish());
    Ok(Grouped(arrays))
}

/// The source of the first pass. Level 0 has the high bits, level 1 is the target's, and one more
/// has the low bits unless they are `above` so many bits of level 1.
struct Split<'a> {
    job: &'a Job<'a>,
    low_bits: u32,
    above: Option<u32>,
}

impl Split<'_> {
    fn origin(&self, column: usize) -> usize {
        if column == VALUES { VALUES } else { self.job.levels[usize::from(column == 1)] }
    }

    /// Those of the `wanted` columns that are not stored.
    fn unpacked(&self, wanted: Columns) -> impl Iterator<Item = usize> {
        (0..self.rank())
            .chain([VALUES])
            .filter(move |&column| wanted.has(column) && self.stored(column).is_none())
    }

    /// The source's columns that those are made of.
    fn origins(&self, wanted: Columns) -> Columns {
        self.unpacked(wanted).fold(Columns::one(self.origin(0)), |set, column| {
            set | Columns::one(self.origin(column))
        })
    }

    fn is_computed(&self, column: usize) -> bool {
        column == 0 || column == LOW_COLUMN || column == 1 && self.above.is_some()
    }
}

impl Unpack for Split<'_> {
    fn rank(&self) -> usize {
        2 + usize::from(self.above.is_none())
    }

    fn entries(&self) -> usize {
        self.job.target.entries
    }

    fn element(&self, column: usize) -> Element {
        if column == LOW_COLUMN { LOW } else { self.job.source.element(self.origin(column)) }
    }

    fn stored(&self, column: usize) -> Option<ArrayRef<'_>> {
        self.job.source.stored(self.origin(column)).filter(|_| !self.is_computed(column))
    }

    fn expect(&self, range: Range<usize>, wanted: Columns, buffer: &Buffer, ahead: &mut Ahead) {
        buffer
            .inner()
            .inspect(|inner| inner.expect(self.job.source, range, self.origins(wanted), ahead));
    }

    fn unpack(&self, range: Range<usize>, wanted: Columns, buffer: &mut Buffer) -> Fallible {
        buffer.with_inner(&mut |buffer, inner| {
            let (block, isa, mask) = (inner.read(self.job.source, range.clone(), self.origins(wanted))?, buffer.isa, (1 << self.low_bits) - 1);
            let top = block.column(self.origin(0));
            for column in self.unpacked(wanted) {
                let (from, out) = (block.column(self.origin(column)), &mut buffer.filler(column, self.element(column))?);
                match (column, self.above) {
                    (0, _) => bits(top, self.low_bits, u64::MAX, out, isa),
                    (1, Some(shift)) => by_width!(top.element(), W => {
                        let pairs = from.words::<W>().iter().zip(top.words::<W>());
                        vectorised!(isa, out.extend(pairs.map(|(next, top)| next | (top & mask as W) << shift)))
                    }),
                    (LOW_COLUMN, _) => by_width!(top.element(), W => out.extend(top.words::<W>().iter().map(|&top| top as u16 & mask as u16))),
                    _ => out.copy(from),
                }
            }
            Ok(())
        })
    }
}

/// Appends what is left of each of the `indices` by a `shift` and a `mask`.
fn bits(indices: ArrayRef<'_>, shift: u32, mask: u64, out: &mut Filler<'_>, isa: Isa) {
    by_width!(indices.element(), W => {
        let indices = indices.words::<W>().iter();
        vectorised!(isa, out.extend(indices.map(|index| index >> shift & mask as W)))
    });
}

/// The entries that share their high bits, from the position `start` on.
struct HighGroup<'a> {
    start: usize,
    arrays: Vec<ArrayMut<'a>>,
    /// Takes where each of its bins ends.
    pos: Filler<'a>,
}

/// One thread's working arrays.
#[derive(Default)]
struct SecondPass {
    /// A copy of each array of a bucket, and its low bits.
    copies: [Array<'static>; 2],
    low: Array<'static>,
    cursors: Histogram,
    space: Space,
}

impl SecondPass {
    fn finish(
        &mut self,
        HighGroup { start, arrays, pos }: &mut HighGroup<'_>,
        split: &Split<'_>,
    ) -> Fallible {
        let (exec, element) = (split.job.exec, pos.element());
        let (len, bins) = (arrays[0].as_ref().len(), pos.vacant());
        for (number, (copy, array)) in self.copies.iter_mut().zip(&*arrays).enumerate() {
            let (array, mut copy) =
                (array.as_ref(), Filler::from(copy.at_least(array.as_ref().element(), len)?));
            match split.above.filter(|_| number == 0) {
                Some(shift) => bits(array, 0, (1 << shift) - 1, &mut copy, exec.isa),
                None => copy.copy(array),
            }
        }
        let mut low = Filler::from(self.low.at_least(element, len)?);
        match split.above {
            Some(shift) => bits(arrays[0].as_ref(), shift, u64::MAX, &mut low, exec.isa),
            None => {
                by_width!(element, W => low.extend(arrays[2].as_ref().words::<u16>().iter().map(|&low| W::from(low))))
            }
        }
        let low = low.written();

        Filler::from(self.cursors.cells.at_least(element, bins)?).repeat(0, bins);
        count(self.cursors.cells.as_mut().split_off(bins), (0, 0), low, &mut self.space.ahead);
        prefix_sum(self.cursors.cells.as_mut().split_off(bins), 0);
        let mut fillers = Vec::from_iter(arrays.drain(..2).map(Filler::from));
        Outputs::fill(&mut fillers, len, &mut |outputs| {
            for block in exec.blocks(0..len) {
                let column = |number: usize| self.copies[number].as_ref().slice(block.clone());
                outputs.scatter(
                    &mut self.cursors,
                    low.slice(block.clone()),
                    &column,
                    &mut self.space,
                )?;
            }
            Ok(())
        })?;
        by_width!(element, W => pos.extend(self.cursors.cells.words::<W>()[..bins].iter().map(|end| end + *start as W)));
        Ok(())
    }
}
