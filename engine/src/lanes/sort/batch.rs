//! A batch of lanes, sorted in working arrays that stay in cache.
//!
//! Its coordinates are sorted lane by lane, which gives the order of its values and lists its
//! duplicates. The values then merge and move together, so that only two short loops depend on their type.

use std::ops::Range;

use quesadilla_formats::runtime::simd::RANKED_TOGETHER;
use quesadilla_formats::runtime::{Fallible, Isa, memory};
use quesadilla_formats::{Index, vectorised};

use super::rank::{Sorted, sort_distinct};
use crate::assemble::Duplicate;
use crate::lanes::tuning::SMALL_BATCH;

/// The working arrays. Positions in them count from the start of the batch.
pub(super) struct Batch {
    /// Five arrays of the same length, end to end: see [`Arrays`]. A small batch needs no allocation.
    few_words: [u32; 5 * (SMALL_BATCH + RANKED_TOGETHER)],
    words: Vec<u32>,
    duplicates: Vec<Duplicate>,
    /// It is empty unless there may be duplicates.
    marks: Marks,
    spare: Vec<u64>,
}

/// For each coordinate, where it came first in the last lane that had it.
#[derive(Default)]
struct Marks {
    /// The coordinate of the first of the `positions`.
    least: u32,
    /// They count from 1, through all the batches. So an earlier lane's need no clearing: they are too
    /// low to count.
    positions: Vec<u32>,
    /// The entries of the earlier batches.
    passed: u32,
}

/// What a batch has become.
pub(super) struct Outcome<'a> {
    /// The coordinates of its lanes, sorted and distinct.
    pub coords: &'a [u32],
    /// The position at which each came first.
    pub order: &'a [u32],
    pub duplicates: &'a [Duplicate],
}

/// The arrays of a [`Batch`], while it is sorted.
struct Arrays<'a> {
    /// The coordinates as they came.
    raw: &'a [u32],
    /// One lane's distinct coordinates, and the position at which each came first.
    distinct: &'a mut [u32],
    origins: &'a mut [u32],
    /// Those of [`Outcome`].
    coords: &'a mut [u32],
    order: &'a mut [u32],
    duplicates: &'a mut [Duplicate],
}

/// A lane that has been sorted, by its stretches of the [`Arrays`].
#[derive(Default)]
struct Done {
    raw: Range<usize>,
    kept: Range<usize>,
}

impl Done {
    fn duplicates(&self) -> Range<usize> {
        self.raw.start - self.kept.start..self.raw.end - self.kept.end
    }
}

impl Default for Batch {
    #[inline]
    fn default() -> Self {
        Self {
            few_words: [0; 5 * (SMALL_BATCH + RANKED_TOGETHER)],
            words: Vec::new(),
            duplicates: Vec::new(),
            marks: Marks::default(),
            spare: Vec::new(),
        }
    }
}

impl Batch {
    /// Has it look for duplicates among coordinates in this `span`.
    pub(super) fn expect_duplicates(&mut self, span: Range<usize>) -> Fallible {
        let positions = memory::filled(span.len(), 0)?;
        self.marks = Marks { least: span.start as u32, positions, passed: 0 };
        Ok(())
    }

    /// Sorts lanes that have this `crd`, and these `ends` if it starts at the position `start`. It sets
    /// the ends to what they are if the sorted lanes start at `new_start`.
    pub(super) fn sort<W: Index>(
        &mut self,
        crd: &[W],
        ends: &mut [W],
        start: usize,
        new_start: usize,
        isa: Isa,
    ) -> Fallible<Outcome<'_>> {
        let merges = !self.marks.positions.is_empty();
        let len = crd.len() + RANKED_TOGETHER;
        let words = match self.few_words.get_mut(..5 * len) {
            Some(words) => words,
            None => memory::at_least(&mut self.words, 5 * len)?,
        };
        let mut words = words.chunks_exact_mut(len);
        let [raw, distinct, origins, coords, order] =
            std::array::from_fn(|_| words.next().expect("there are five"));
        let duplicates =
            memory::at_least(&mut self.duplicates, if merges { crd.len() } else { 0 })?;
        let marks = &mut self.marks;
        let spare = &mut self.spare;
        let (arrays, kept) = vectorised!(widest isa, {
            raw.iter_mut().zip(crd).for_each(|(raw, coord)| *raw = coord.as_usize() as u32);
            let mut arrays = Arrays { raw, distinct, origins, coords, order, duplicates };
            let kept = match merges {
                true => arrays.merge_lanes(ends, start, new_start, marks, spare, isa),
                false => arrays.sort_lanes(ends, start, spare, isa),
            };
            (arrays, kept)
        });
        let kept = kept?;
        if merges {
            self.marks.passed += crd.len() as u32;
        }
        Ok(Outcome {
            coords: &arrays.coords[..kept],
            order: &arrays.order[..kept],
            duplicates: &arrays.duplicates[..crd.len() - kept],
        })
    }
}

impl Arrays<'_> {
    /// Sorts lanes that have no duplicates, and gives the number of their entries.
    #[inline(always)]
    fn sort_lanes<W: Index>(
        &mut self,
        ends: &[W],
        start: usize,
        spare: &mut Vec<u64>,
        isa: Isa,
    ) -> Fallible<usize> {
        let mut lane = 0..0;
        for end in ends {
            lane = lane.end..end.as_usize() - start;
            let first = lane.start;
            let sorted = Sorted {
                coords: &mut self.coords[lane.clone()],
                order: &mut self.order[lane.clone()],
            };
            sort_distinct(&self.raw[first..], |at| (first + at) as u32, sorted, spare, isa)?;
        }
        Ok(lane.end)
    }

    /// Sorts lanes and lists their duplicates, and gives the number of entries that are left.
    #[inline(always)]
    fn merge_lanes<W: Index>(
        &mut self,
        ends: &mut [W],
        start: usize,
        new_start: usize,
        marks: &mut Marks,
        spare: &mut Vec<u64>,
        isa: Isa,
    ) -> Fallible<usize> {
        let mut model = Done::default();
        let mut lane = 0..0;
        let mut kept = 0;
        for end in ends {
            lane = lane.end..end.as_usize() - start;
            if let Some(shift) = self.shift(model.raw.clone(), lane.clone()) {
                self.repeat(&model, lane.start, kept, shift);
                kept += model.kept.len();
            } else {
                let places = kept..kept + self.find_distinct(lane.clone(), kept, marks);
                let sorted = Sorted {
                    coords: &mut self.coords[places.clone()],
                    order: &mut self.order[places.clone()],
                };
                sort_distinct(self.distinct, |at| self.origins[at], sorted, spare, isa)?;
                kept = places.end;
                model = Done { raw: lane.clone(), kept: places };
            }
            *end = W::of_usize(new_start + kept);
        }
        Ok(kept)
    }

    /// Lists the distinct coordinates of a `lane` and its duplicates, and gives the number of the former.
    /// So many entries were `kept` of the lanes before it.
    #[inline(always)]
    fn find_distinct(&mut self, lane: Range<usize>, kept: usize, marks: &mut Marks) -> usize {
        let Marks { least, passed, ref mut positions } = *marks;
        let positions = &mut positions[..];
        let distinct = &mut self.distinct[..lane.len()];
        let origins = &mut self.origins[..lane.len()];
        let duplicates = &mut self.duplicates[lane.start - kept..][..lane.len()];
        let mut found = 0;
        for (seen, &coord) in self.raw[lane.clone()].iter().enumerate() {
            let next = lane.start + seen;
            let mark = &mut positions[(coord - least) as usize];
            let is_new = *mark <= passed + lane.start as u32;
            *mark = std::hint::select_unpredictable(is_new, passed + 1 + next as u32, *mark);
            // Both lists are written, and one of them grows.
            distinct[found] = coord;
            origins[found] = next as u32;
            duplicates[seen - found] = Duplicate { first: (*mark - passed - 1) as usize, next };
            found += usize::from(is_new);
        }
        found
    }

    /// What a `lane` adds to each coordinate of a `model`, if that is all that they differ by.
    ///
    /// So it is with the unknowns of one node, and with most lanes of a regular mesh or a band.
    #[inline(always)]
    fn shift(&self, model: Range<usize>, lane: Range<usize>) -> Option<u32> {
        if model.len() != lane.len() {
            return None;
        }
        let shift = self.raw[lane.start].wrapping_sub(self.raw[model.start]);
        let differences = self.raw[lane].iter().zip(&self.raw[model]);
        // Coordinates are below 2^31, so an equal difference never wraps for some and not for others.
        let differs =
            differences.fold(0, |bits, (own, other)| bits | own.wrapping_sub(*other) ^ shift);
        (differs == 0).then_some(shift)
    }

    /// Does to the lane at `start` what was done to its `model`. So many entries were `kept` before it.
    #[inline(always)]
    fn repeat(&mut self, model: &Done, start: usize, kept: usize, shift: u32) {
        let distance = start - model.raw.start;
        copy_shifted(self.coords, model.kept.clone(), kept, |coord| coord.wrapping_add(shift));
        copy_shifted(self.order, model.kept.clone(), kept, |position| position + distance as u32);
        copy_shifted(
            self.duplicates,
            model.duplicates(),
            start - kept,
            |Duplicate { first, next }| Duplicate {
                first: first + distance,
                next: next + distance,
            },
        );
    }
}

/// Copies a `range` of an `array` `to` a later position, with each element `shifted`.
#[inline(always)]
fn copy_shifted<A: Copy>(
    array: &mut [A],
    range: Range<usize>,
    to: usize,
    shifted: impl Fn(A) -> A,
) {
    let (before, after) = array.split_at_mut(to);
    for (copy, &element) in after.iter_mut().zip(&before[range]) {
        *copy = shifted(element);
    }
}
