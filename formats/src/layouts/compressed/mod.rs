//! CSR and CSC: a dense outer level over a compressed inner one.

mod loose;

use std::ops::Range;

pub use self::loose::LooseLanes;
use super::check::Checker;
use super::pos::{self, Childless};
use crate::runtime::{Array, ArrayRef, Fallible, Filler};
use crate::stream::Buffer;
use crate::tuning::STACK_BATCH;
use crate::{Defect, Index, by_width, vectorised};

pub(super) fn check(checker: &mut Checker<'_>, arrays: &[Array<'_>]) -> Result<(), Defect> {
    let pos = arrays[0].as_ref();
    let crd = arrays[1].as_ref();
    let lanes = checker.outline.axes.len(0);
    checker.length("crd", 1, checker.outline.entries, crd.len())?;
    pos::check_level(checker, 1, lanes, pos, crd, Childless::Allowed)
}

/// Writes the lane of each entry of `range` into `buffer`.
pub(super) fn unpack(pos: ArrayRef<'_>, range: Range<usize>, buffer: &mut Buffer) -> Fallible {
    buffer.hints.resize(1, 0);
    let first = pos::parent(pos, range.start, buffer.hints[0]);
    let last = pos::parent(pos, range.end - 1, first);
    buffer.hints[0] = last;
    let isa = buffer.isa;
    let out = buffer.padded(0, pos.element())?;
    let ends = pos.slice(first + 1..last + 2);
    by_width!(pos.element(), W => {
        let out = out.words::<W>();
        let ends = ends.words::<W>().iter();
        let ends = ends.map(move |&end| range.end.min(end as usize) - range.start);
        vectorised!(isa, fill_runs(out, (first..).map(W::of_usize).zip(ends)));
    });
    Ok(())
}

/// Fills `out` with runs: each a coordinate and the position at which it ends. A few elements after
/// the last are overwritten too, for which [`Buffer::SLACK`] allows.
#[inline(always)]
fn fill_runs<W: Index>(out: &mut [W], runs: impl Iterator<Item = (W, usize)>) {
    let mut start = 0;
    for (coord, end) in runs {
        // Most runs take one store, whose excess the next run overwrites.
        loop {
            out[start..start + 16].copy_from_slice(&[coord; 16]);
            start += 16;
            if start >= end {
                break;
            }
        }
        start = end;
    }
}

/// Writes a stretch of `pos`, from the ascending lanes of consecutive entries.
pub(super) struct PosPacker<'a> {
    pos: Filler<'a>,
    /// The lane whose start comes next.
    lane: usize,
}

impl<'a> PosPacker<'a> {
    pub(super) fn new(pos: Filler<'a>) -> Self {
        Self { pos, lane: 0 }
    }

    /// Hands the lanes up to `last` to a packer of their own.
    pub(super) fn split_off(&mut self, last: usize) -> Self {
        let lanes = last.saturating_add(1).saturating_sub(self.lane).min(self.pos.vacant());
        self.lane += lanes;
        Self { pos: self.pos.split_off(lanes), lane: self.lane - lanes }
    }

    /// Takes the `lanes` of the entries from the position `at` on.
    pub(super) fn pack(&mut self, at: usize, lanes: ArrayRef<'_>) {
        by_width!(lanes.element(), W => self.pack_words::<W>(at, lanes.words()));
    }

    fn pack_words<W: Index>(&mut self, mut at: usize, mut lanes: &[W]) {
        let end = lanes[lanes.len() - 1].as_usize() + 1;
        while self.lane < end {
            // A lane starts where the last entry before it ends. Noting every entry's end, and then
            // carrying the ends over empty lanes, takes no branch on the data.
            let first = self.lane;
            let len = STACK_BATCH.min(end - self.lane);
            let earlier = lanes.partition_point(|lane| lane.as_usize() < first + len - 1);
            let starts = &mut [W::default(); STACK_BATCH][..len];
            for (lane, end) in lanes[..earlier].iter().zip(at + 1..) {
                starts[lane.as_usize() + 1 - first] = W::of_usize(end);
            }
            let mut start = W::of_usize(at);
            self.pos.extend(starts.iter().map(|&end| {
                start = start.max(end);
                start
            }));
            self.lane = first + len;
            at += earlier;
            lanes = &lanes[earlier..];
        }
    }

    /// Starts the lanes that are left at `end`, the position after the last entry.
    pub(super) fn close(&mut self, end: usize) {
        self.pos.repeat(end, self.pos.vacant());
    }
}
