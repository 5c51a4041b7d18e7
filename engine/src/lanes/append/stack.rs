//! The lanes of several matrices, one after another and side by side.

use std::ops::Range;

use quesadilla_formats::layouts::{AnyTensor, Outline};
use quesadilla_formats::runtime::{
    Array, ArrayRef, Element, Exec, Fallible, Filler, Isa, Unfilled, memory,
};
use quesadilla_formats::{Index, by_lane, by_width, vectorised};

use super::{Task, appended, cut};
use crate::adapt::shifted;
use crate::error::Error;
use crate::lanes::room::{Output, Room};
use crate::lanes::tuning::LIGHT_WORK;
use crate::memory::Memory;
use crate::tuning;

/// Consecutive lanes of a valid compressed matrix.
pub(crate) struct Piece<'a> {
    /// The number of the part that it is, or that it is of.
    pub part: usize,
    /// Where each starts, and where the last ends.
    pub pos: ArrayRef<'a>,
    /// The whole matrix's coordinates and values.
    pub crd: ArrayRef<'a>,
    pub values: ArrayRef<'a>,
    /// What is added to its coordinates.
    pub offset: usize,
}

impl Piece<'_> {
    /// The entries of some of its `lanes`.
    #[inline]
    fn run(&self, lanes: &Range<usize>) -> Range<usize> {
        self.pos.index(lanes.start)..self.pos.index(lanes.end)
    }
}

/// A matrix, as *strips* of consecutive lanes. The lanes of a strip are those of its pieces, which lie
/// side by side. There may be any number of them, and they do not overlap.
#[derive(Default)]
pub(crate) struct Strips<'a> {
    pieces: Vec<Piece<'a>>,
    strips: Vec<Strip>,
}

#[derive(Clone, Default)]
struct Strip {
    lanes: Range<usize>,
    entries: Range<usize>,
    pieces: Range<usize>,
}

impl<'a> Strips<'a> {
    /// Adds a strip of so many `lanes`, with these `pieces` in the order of their offsets.
    pub(crate) fn push(
        &mut self,
        lanes: usize,
        pieces: impl Iterator<Item = Piece<'a>>,
    ) -> Fallible {
        let last = self.last();
        let mut end = last.entries.end;
        for piece in pieces {
            end = end.saturating_add(piece.run(&(0..lanes)).len());
            memory::push(&mut self.pieces, piece)?;
        }
        let strip = Strip {
            lanes: last.lanes.end..last.lanes.end + lanes,
            entries: last.entries.end..end,
            pieces: last.pieces.end..self.pieces.len(),
        };
        memory::push(&mut self.strips, strip)
    }

    /// The matrix, which has this `outline` but for its entry count. Its values have the element
    /// `value`, which is a lane.
    pub(crate) fn run(
        &self,
        outline: Outline,
        value: Element,
        memory: &mut Memory<'_>,
    ) -> Result<AnyTensor<'static>, Error> {
        let output = Output { outline, value, memory, sources: None };
        let Strip { lanes, entries, .. } = self.last();
        let exec = tuning::exec(entries.end / LIGHT_WORK);
        if exec.threads() == 1 {
            return output.build(entries.end, |room| {
                self.fill(0..lanes.end, room, exec.isa);
                Ok(())
            });
        }
        let tasks = self.tasks(exec);
        appended(&tasks, output, exec, &|task, room| {
            self.fill(tasks[task].lanes.clone(), room, exec.isa)
        })
    }

    /// Where each entry goes in that matrix, as indices with this `element`. The entries are listed
    /// part by part, and each part's in its own order.
    pub(crate) fn destinations(&self, element: Element) -> Fallible<Array<'static>> {
        let entries = self.last().entries.end;
        let exec = tuning::exec(entries / LIGHT_WORK);
        let mut destinations = Unfilled::new(element, entries)?;
        let mut all = destinations.filler();
        let mut lists = Vec::from_iter(self.pieces.iter().map(|_| all.split_off(0)));
        let mut by_part = Vec::from_iter(self.pieces.iter().enumerate());
        by_part.sort_by_key(|(_, piece)| piece.part);
        for (number, piece) in by_part {
            lists[number] = all.split_off(piece.run(&(0..piece.pos.len() - 1)).len());
        }
        // A task has a stretch of the list of each piece that it meets.
        let mut shares = Vec::new();
        for task in self.tasks(exec) {
            let mut stretches = Vec::new();
            for (strip, lanes) in self.overlaps(task.lanes.clone()) {
                for number in strip.pieces.clone() {
                    stretches.push(lists[number].split_off(self.pieces[number].run(&lanes).len()));
                }
            }
            shares.push((task.lanes, stretches));
        }
        exec.for_each_mut(&mut shares, &|_, (lanes, stretches)| {
            by_width!(element, W => self.list_destinations::<W>(lanes.clone(), stretches));
            Ok(())
        })?;
        drop((all, lists, shares));
        Ok(destinations.finish())
    }

    /// Appends the position of each entry of these `lanes` to the one of the `lists` that is its piece's.
    fn list_destinations<W: Index>(&self, lanes: Range<usize>, mut lists: &mut [Filler<'_>]) {
        let mut next = self.before(lanes.start);
        for (strip, lanes) in self.overlaps(lanes) {
            let pieces = &self.pieces[strip.pieces.clone()];
            let lists = lists.split_off_mut(..pieces.len()).unwrap_or_default();
            let step = if pieces.len() > 1 { 1 } else { lanes.len().max(1) };
            for lane in lanes.step_by(step) {
                for (piece, list) in pieces.iter().zip(&mut *lists) {
                    let pos = piece.pos.words::<W>();
                    let len = pos[lane + step].as_usize() - pos[lane].as_usize();
                    list.extend((next..next + len).map(W::of_usize));
                    next += len;
                }
            }
        }
    }

    fn last(&self) -> Strip {
        self.strips.last().cloned().unwrap_or_default()
    }

    fn tasks(&self, exec: Exec) -> Vec<Task> {
        let cuts = cut(self.last().lanes.end, &|lane| self.before(lane), exec);
        let task = |lanes: Range<usize>| Task {
            entries: self.before(lanes.end) - self.before(lanes.start),
            lanes,
        };
        cuts.into_iter().map(task).collect()
    }

    /// How many entries the lanes before `lane` have.
    fn before(&self, lane: usize) -> usize {
        let Some((strip, lanes)) = self.overlaps(lane..lane.saturating_add(1)).next() else {
            return self.last().entries.end;
        };
        let pieces = self.pieces[strip.pieces.clone()].iter();
        strip.entries.start + pieces.map(|piece| piece.run(&(0..lanes.start)).len()).sum::<usize>()
    }

    /// Each strip that has some of these `lanes`, and which of its own those are.
    fn overlaps(&self, lanes: Range<usize>) -> impl Iterator<Item = (&Strip, Range<usize>)> {
        let first = self.strips.partition_point(|strip| strip.lanes.end <= lanes.start);
        let strips =
            self.strips[first..].iter().take_while(move |strip| strip.lanes.start < lanes.end);
        strips.map(move |strip| {
            let Range { start, end } = strip.lanes;
            (strip, lanes.start.max(start) - start..lanes.end.min(end) - start)
        })
    }

    fn fill(&self, lanes: Range<usize>, room: &mut Room<'_>, isa: Isa) {
        for (strip, lanes) in self.overlaps(lanes) {
            match &self.pieces[strip.pieces.clone()] {
                [only] => copy_whole(only, lanes, room),
                pieces => by_width!(room.crd.element(), W => by_lane!(room.values.element(), N => {
                    interleave::<W, N>(pieces, lanes, room, isa)
                })),
            }
        }
    }
}

/// Appends some `lanes` of a `piece`, as one run.
fn copy_whole(piece: &Piece<'_>, lanes: Range<usize>, room: &mut Room<'_>) {
    let run = piece.run(&lanes);
    let ends = piece.pos.slice(lanes.start + 1..lanes.end + 1);
    shifted(ends, room.next.wrapping_sub(run.start), &mut room.ends);
    shifted(piece.crd.slice(run.clone()), piece.offset, &mut room.crd);
    room.next += run.len();
    room.values.copy(piece.values.slice(run));
}

/// Appends some `lanes`, each of which is made of that lane of all the `pieces`.
#[inline(never)]
fn interleave<'a, W: Index, const N: usize>(
    pieces: &[Piece<'a>],
    lanes: Range<usize>,
    room: &mut Room<'_>,
    isa: Isa,
) {
    let typed = |piece: &Piece<'a>| {
        (piece.pos.words::<W>(), room.source::<W, N>(piece.crd.words(), piece.values), piece.offset)
    };
    let pieces = Vec::from_iter(pieces.iter().map(typed));
    vectorised!(isa, {
        room.append(
            lanes,
            #[inline(always)]
            |lane, writer| {
                for (pos, source, offset) in &pieces {
                    writer.copy_short(
                        source,
                        pos[lane].as_usize()..pos[lane + 1].as_usize(),
                        *offset,
                    );
                }
            },
        );
    });
}
