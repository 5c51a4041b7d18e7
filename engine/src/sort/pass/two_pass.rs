//! Two histogram passes over a matrix whose top level has too many coordinates for one.
//!
//! The first pass goes by the high bits of that coordinate, and scatters the entries into buckets,
//! in the output. The second goes by the low bits, and sorts each bucket where it lies, in cache.
//!
//! Between the two, an entry must keep its low bits. They wait above the bits of its other
//! coordinate if there is room, and otherwise in an array of their own.

use std::ops::Range;

use quesadilla_formats::layouts::pos::children;
use quesadilla_formats::runtime::{
    Ahead, Array, ArrayMut, ArrayRef, Element, Fallible, Filler, Isa, Stock, Unfilled, WorkArray,
    memory,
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
    let spare_bits = job.spare_bits();
    let index_bits = 8 * job.target.index.element.size() as u32;
    let above = (low_bits.max(1) <= spare_bits).then(|| index_bits - spare_bits);
    job.tuning.reach(if above.is_some() { Path::LowBitsAbove } else { Path::LowBitsApart });
    let split = Split { job, low_bits, above };

    let mut pos = Grouped::new_pos(job, stock)?;
    let (starts, mut arrays) = first_pass(&split, stock)?;
    second_pass(&split, starts.as_ref(), &mut arrays, pos.filler())?;
    arrays.truncate(2);
    arrays.insert(0, pos.finish());
    Ok(Grouped(arrays))
}

/// Scatters the entries by their high bits. Returns where each bucket starts, and the arrays: the
/// coordinates of level 1, the values, and the low bits if they wait apart.
fn first_pass(
    split: &Split<'_>,
    stock: &mut Stock,
) -> Fallible<(Array<'static>, Vec<Array<'static>>)> {
    let job = split.job;
    let exec = job.exec;
    let (_, mut arrays) = Grouped::new_columns(job, stock)?;
    let mut columns = vec![1, VALUES];
    if split.above.is_none() {
        columns.push(LOW_COLUMN);
        arrays.push(Unfilled::new(LOW, job.target.entries)?);
    }
    let buckets = job.bins().div_ceil(1 << split.low_bits);
    let mut counted = Counted::new(split, 0, &vec![0..buckets; exec.threads()], exec)?;
    let mut starts = Unfilled::new(job.target.index.element, buckets + 1)?;
    counted.accumulate(buckets, Some(&mut starts.filler()))?;
    for array in &mut arrays {
        array.map_pages(exec)?;
    }
    let mut fillers = Vec::from_iter(arrays.iter_mut().map(Unfilled::filler));
    counted.scatter(&columns, &mut fillers, MANY_STREAMS_AHEAD)?;
    drop(fillers);
    Ok((starts.finish(), arrays.into_iter().map(Unfilled::finish).collect()))
}

/// Sorts each bucket of the `arrays` by its low bits, and fills `pos`.
fn second_pass(
    split: &Split<'_>,
    starts: ArrayRef<'_>,
    arrays: &mut [Array<'_>],
    mut pos: Filler<'_>,
) -> Fallible {
    pos.repeat(0, 1);
    let mut rests = Vec::from_iter(arrays.iter_mut().map(Array::as_mut));
    let mut buckets = memory::with_capacity(starts.len() - 1)?;
    for number in 0..starts.len() - 1 {
        let entries = children(starts, number);
        let arrays = rests.iter_mut().map(|rest| rest.split_off(entries.len())).collect();
        let bins = pos.vacant().min(1 << split.low_bits);
        buckets.push(Bucket { start: entries.start, arrays, pos: pos.split_off(bins) });
    }
    split.job.exec.share_out(&mut buckets, &|tasks| {
        let mut sorter = BucketSorter::default();
        while let Some((_, bucket)) = tasks.next() {
            let ahead = &mut sorter.space.ahead;
            ahead.clear();
            if let Some(next) = tasks.peek() {
                next.arrays.iter().for_each(|array| ahead.expect(array.as_ref(), 0..usize::MAX));
            }
            ahead.pace(2 * bucket.len()); // A turn to count each entry, and one to scatter it.
            sorter.sort(bucket, split)?;
        }
        Ok(())
    })
}

/// The source of the first pass, which splits the top coordinate. Its level 0 has the high bits,
/// its level 1 is the target's, and [`LOW_COLUMN`] has the low bits if they wait apart.
struct Split<'a> {
    job: &'a Job<'a>,
    low_bits: u32,
    /// If the low bits wait in level 1: above how many bits of it.
    above: Option<u32>,
}

impl Split<'_> {
    /// The source's column that `column` is made of.
    fn origin(&self, column: usize) -> usize {
        match column {
            VALUES => VALUES,
            1 => self.job.levels[1],
            _ => self.job.levels[0],
        }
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
        if let Some(inner) = buffer.inner() {
            inner.expect(self.job.source, range, self.origins(wanted), ahead);
        }
    }

    fn unpack(&self, range: Range<usize>, wanted: Columns, buffer: &mut Buffer) -> Fallible {
        let isa = buffer.isa;
        let low_mask = (1 << self.low_bits) - 1;
        buffer.with_inner(&mut |buffer, inner| {
            let block = inner.read(self.job.source, range.clone(), self.origins(wanted))?;
            let top = block.column(self.origin(0));
            for column in self.unpacked(wanted) {
                let from = block.column(self.origin(column));
                let out = &mut buffer.filler(column, self.element(column))?;
                match (column, self.above) {
                    (0, _) => bits(top, self.low_bits, u64::MAX, out, isa),
                    (1, Some(shift)) => with_bits_above(from, top, low_mask, shift, out, isa),
                    (LOW_COLUMN, _) => by_width!(top.element(), W => {
                        let top = top.words::<W>().iter();
                        out.extend(top.map(|&top| top as u16 & low_mask as u16))
                    }),
                    _ => out.copy(from),
                }
            }
            Ok(())
        })
    }
}

/// Appends each of the `indices`, with the bits of `mask` from its one of the `others` put above
/// its own `shift` bits.
fn with_bits_above(
    indices: ArrayRef<'_>,
    others: ArrayRef<'_>,
    mask: u64,
    shift: u32,
    out: &mut Filler<'_>,
    isa: Isa,
) {
    by_width!(indices.element(), W => {
        let pairs = indices.words::<W>().iter().zip(others.words::<W>());
        let joined = pairs.map(move |(index, other)| index | (other & mask as W) << shift);
        vectorised!(isa, out.extend(joined))
    });
}

/// Appends what is left of each of the `indices` by a `shift` and a `mask`.
fn bits(indices: ArrayRef<'_>, shift: u32, mask: u64, out: &mut Filler<'_>, isa: Isa) {
    by_width!(indices.element(), W => {
        let indices = indices.words::<W>().iter();
        vectorised!(isa, out.extend(indices.map(|index| index >> shift & mask as W)))
    });
}

/// The entries that share their high bits, from the position `start` on.
struct Bucket<'a> {
    start: usize,
    /// Its stretch of each array of the first pass.
    arrays: Vec<ArrayMut<'a>>,
    /// Takes where each of its bins ends.
    pos: Filler<'a>,
}

impl Bucket<'_> {
    fn len(&self) -> usize {
        self.arrays[0].as_ref().len()
    }
}

/// One thread's working arrays for the second pass.
#[derive(Default)]
struct BucketSorter {
    /// A copy of a bucket: its coordinates at level 1, its values, and its low bits.
    crd: WorkArray,
    values: WorkArray,
    low: WorkArray,
    cursors: Histogram,
    space: Space,
}

impl BucketSorter {
    /// Copies `bucket` aside, and scatters it back by its low bits.
    fn sort(&mut self, bucket: &mut Bucket<'_>, split: &Split<'_>) -> Fallible {
        self.copy(bucket, split)?;
        let len = bucket.len();
        let bins = bucket.pos.vacant();
        let element = bucket.pos.element();
        let low = self.low.as_ref();

        let mut cells = self.cursors.cells.at_least(element, bins)?;
        Filler::from(cells.slice(0..bins)).repeat(0, bins);
        count(cells.slice(0..bins), (0, 0), low, &mut self.space.ahead);
        prefix_sum(cells, 0);

        let copies = [self.crd.as_ref(), self.values.as_ref()];
        let mut fillers = Vec::from_iter(bucket.arrays.drain(..2).map(Filler::from));
        Outputs::fill(&mut fillers, len, &mut |outputs| {
            for block in split.job.exec.blocks(0..len) {
                let column = |number: usize| copies[number].slice(block.clone());
                let low = low.slice(block.clone());
                outputs.scatter(&mut self.cursors, low, &column, &mut self.space)?;
            }
            Ok(())
        })?;
        by_width!(element, W => {
            let ends = self.cursors.cells.words::<W>()[..bins].iter();
            bucket.pos.extend(ends.map(|end| end + bucket.start as W))
        });
        Ok(())
    }

    /// Copies `bucket`, and parts its low bits from its coordinates.
    fn copy(&mut self, bucket: &Bucket<'_>, split: &Split<'_>) -> Fallible {
        let isa = split.job.exec.isa;
        let crd = bucket.arrays[0].as_ref();
        let values = bucket.arrays[1].as_ref();
        let mut crd_copy = self.crd.refill(crd.element(), crd.len())?;
        let mut low = self.low.refill(crd.element(), crd.len())?;
        if let Some(shift) = split.above {
            bits(crd, 0, (1 << shift) - 1, &mut crd_copy, isa);
            bits(crd, shift, u64::MAX, &mut low, isa);
        } else {
            crd_copy.copy(crd);
            let apart = bucket.arrays[2].as_ref().words::<u16>();
            by_width!(crd.element(), W => low.extend(apart.iter().map(|&bits| W::from(bits))));
        }
        self.values.refill(values.element(), values.len())?.copy(values);
        Ok(())
    }
}
