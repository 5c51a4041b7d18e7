//! Compressed lanes as other libraries leave them: with gaps, and not starting at zero.

use crate::Defect;
use crate::layouts::check::Checker;
use crate::layouts::outline::Outline;
use crate::layouts::pos::{self, Childless};
use crate::runtime::{Array, ArrayRef, Exec, Fallible, Stock};

/// Where the lanes of a matrix lie in arrays that may hold more than its entries.
pub struct LooseLanes<'a> {
    pos: ArrayRef<'a>,
    /// The position at which the arrays start.
    base: usize,
    /// The `pos` array of the lanes without their gaps, unless it is the one given.
    tight: Option<Array<'static>>,
    exec: Exec,
}

impl<'a> LooseLanes<'a> {
    /// Checks that the lanes lie inside a `crd` and values that are both as long as `outline` has
    /// entries. Lane `n` starts at `pos[n]`, and has `counts[n]` entries or reaches to the next.
    ///
    /// Arrays that end before `pos` does, and are just as long as its span, start at `pos[0]`.
    pub fn new(
        outline: &mut Outline,
        pos: ArrayRef<'a>,
        crd: ArrayRef<'_>,
        counts: Option<ArrayRef<'_>>,
        exec: Exec,
    ) -> Result<Self, Defect> {
        let lanes = outline.axes.len(0);
        let stored = outline.entries;
        let index = outline.index;
        let checker = Checker { outline, exec };
        let axis = checker.axis(1);
        checker.length("crd", 1, stored, crd.len())?;
        checker.length("pos", 1, lanes.saturating_add(1), pos.len())?;
        let first = index.exact(pos, 0);
        let last = index.exact(pos, lanes);
        if first < 0 {
            return Err(Defect::PosStart { axis, value: first, pointers: checker.pointers() });
        }
        pos::check_climb(&checker, axis, pos, Childless::Allowed)?;
        let base = match stored as i128 {
            stored if last <= stored => 0,
            stored if last - first == stored && last <= index.limit as i128 => pos.index(0),
            _ => {
                return Err(Defect::PosEnd {
                    axis,
                    value: last,
                    expected: stored,
                    pointers: checker.pointers(),
                });
            }
        };
        let room = |lane| pos::children(pos, lane).len();
        if let Some(counts) = counts {
            checker.length("counts", 1, lanes, counts.len())?;
            let overflows =
                |&lane: &usize| !(0..=room(lane) as i128).contains(&index.exact(counts, lane));
            if let Some(position) = exec.first(lanes, &|mut share| share.find(overflows)) {
                return Err(Defect::LaneCount {
                    axis,
                    position,
                    value: index.exact(counts, position),
                    room: room(position),
                });
            }
        }
        let size = |lane| counts.map_or_else(|| room(lane), |counts| counts.index(lane));
        let tight = (counts.is_some() || first != 0)
            .then(|| pos::of_sizes(index.element, lanes, exec, &size));
        Ok(Self { pos, base, tight: tight.transpose()?, exec })
    }

    /// The `pos` array of the lanes without their gaps.
    pub fn tight(&self) -> ArrayRef<'_> {
        self.tight.as_ref().map_or(self.pos, Array::as_ref)
    }

    /// [`LooseLanes::tight`], unless it is the one given.
    pub fn into_tight(self) -> Option<Array<'static>> {
        self.tight
    }

    /// The elements of `array` that are in a lane.
    pub fn compacted<'b>(&self, array: Array<'b>) -> Fallible<Array<'b>> {
        let tight = self.tight();
        if tight.index(tight.len() - 1) == array.len() {
            return Ok(array);
        }
        pos::gather_runs(
            array.as_ref(),
            self.pos,
            self.base,
            tight,
            self.exec,
            &mut Stock::default(),
        )
    }

    /// The position in the arrays of the entry that [`LooseLanes::compacted`] puts at `entry`.
    pub fn position(&self, entry: usize) -> usize {
        let lane = pos::parent(self.tight(), entry, 0);
        self.pos.index(lane) - self.base + (entry - self.tight().index(lane))
    }
}
