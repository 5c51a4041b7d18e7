//! Compressed lanes as other libraries leave them: with gaps, and not starting at zero.

use std::ops::Range;

use crate::memory::Filler;
use crate::pos::{self, Childless};
use crate::{Defect, Exec, Index, Levels};

/// Where the lanes of a matrix lie in arrays that may hold more than its entries.
pub struct LooseLanes<'a, I> {
    pos: &'a [I],
    counts: Option<&'a [I]>,
    /// The position at which the arrays start.
    base: usize,
    /// The length of the arrays.
    stored: usize,
}

impl<'a, I: Index> LooseLanes<'a, I> {
    /// Checks that the lanes lie inside arrays of `levels.entries` elements. Lane `n` starts at
    /// `pos[n]`, and has `counts[n]` entries or reaches to the next.
    ///
    /// Arrays that end before `pos` does, and are just as long as its span, start at `pos[0]`.
    pub fn new(pos: &'a [I], counts: Option<&'a [I]>, levels: &Levels<'_>) -> Result<Self, Defect> {
        let (lanes, axis, stored) =
            (levels.shape[levels.order[0]], levels.order[1], levels.entries);
        levels.check_length("pos", 1, lanes.saturating_add(1), pos.len())?;
        let (first, last) = (pos[0].as_i128(), pos[lanes].as_i128());
        if first < 0 {
            return Err(Defect::PosStart { axis, value: first });
        }
        pos::check_climb(levels, axis, pos, Childless::Allowed)?;
        let base = match stored as i128 {
            stored if last <= stored => 0,
            stored if last - first == stored && last <= I::LIMIT as i128 => pos[0].as_usize(),
            _ => return Err(Defect::PosEnd { axis, value: last, expected: stored }),
        };
        if let Some(counts) = counts {
            levels.check_length("counts", 1, lanes, counts.len())?;
            let overflow = |position: usize| {
                let (value, room) =
                    (counts[position].as_i128(), pos::children(pos, position).len());
                let fits = (0..=room as i128).contains(&value);
                (!fits).then_some(Defect::LaneCount { axis, position, value, room })
            };
            levels.first(lanes, |mut share| share.find_map(overflow)).map_or(Ok(()), Err)?;
        }
        Ok(Self { pos, counts, base, stored })
    }

    /// The positions of the entries of `lane` in the arrays.
    #[inline]
    fn span(&self, lane: usize) -> Range<usize> {
        let room = pos::children(self.pos, lane);
        let len = self.counts.map_or(room.len(), |counts| counts[lane].as_usize());
        room.start - self.base..room.start - self.base + len
    }

    /// The `pos` array of the lanes without their gaps, unless it is the one given.
    pub fn tight_pos(&self, exec: Exec) -> Option<Vec<I>> {
        let loose = self.counts.is_some() || self.pos[0] != I::default();
        loose.then(|| pos::of_sizes(exec, self.pos.len() - 1, |lane| self.span(lane).len()))
    }

    /// The elements of `array` that are in a lane, unless that is all of them. `tight` is the
    /// `pos` array without gaps.
    pub fn compacted<A: Copy + Send + Sync>(
        &self,
        exec: Exec,
        tight: &[I],
        array: &[A],
    ) -> Option<Vec<A>> {
        let fill = |lane, part: Range<usize>, out: &mut Filler<'_, A>| {
            out.extend_from_slice(&array[self.span(lane)][part])
        };
        (tight[tight.len() - 1].as_usize() < self.stored).then(|| pos::by_nodes(exec, tight, fill))
    }

    /// The position in the arrays of the entry that [`LooseLanes::compacted`] puts at `entry`.
    pub fn position(&self, tight: &[I], entry: usize) -> usize {
        let lane = pos::parent(tight, entry, 0);
        self.span(lane).start + (entry - tight[lane].as_usize())
    }
}
