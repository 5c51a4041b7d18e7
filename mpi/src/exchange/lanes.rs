//! The transposition of a matrix with long lanes. Each is sorted, so it falls into one run for each
//! process, which a search finds. The runs are copied whole, and cross with their lengths in place of
//! an outer coordinate for each entry.

use std::ops::Range;

use quesadilla_formats::by_width;
use quesadilla_formats::runtime::{Array, ArrayRef, Fallible, Filler, Unfilled};

use crate::error::Error;
use crate::team::{Team, transfer};

/// One process's lanes, cut into runs.
pub(crate) struct Lanes<'a> {
    pos: ArrayRef<'a>,
    /// For each process, the length of its run in each lane.
    lens: Array<'static>,
}

impl<'a> Lanes<'a> {
    /// Cuts the lanes of `pos` and `crd` for processes that get these `ranges`, which do not overlap.
    pub(crate) fn cut(
        pos: ArrayRef<'a>,
        crd: ArrayRef<'_>,
        ranges: &[Range<usize>],
    ) -> Fallible<Self> {
        let count = pos.len() - 1;
        let mut lens = Array::zeroed(pos.element(), ranges.len() * count)?;
        by_width!(pos.element(), W => {
            let lens = lens.as_mut().words::<W>();
            let crd = crd.words::<W>();
            for (lane, ends) in pos.words::<W>().windows(2).enumerate() {
                let mut rest = &crd[ends[0] as usize..ends[1] as usize];
                for (process, range) in ranges.iter().enumerate() {
                    let len = if process + 1 == ranges.len() {
                        rest.len()
                    } else {
                        rest.partition_point(|&at| (at as usize) < range.end)
                    };
                    lens[process * count + lane] = len as W;
                    rest = &rest[len..];
                }
            }
        });
        Ok(Self { pos, lens })
    }

    /// Shows `visit` the process and the entries of each run, as far as it lies in `range`.
    pub(super) fn for_each_run(
        &self,
        range: Range<usize>,
        visit: &mut dyn FnMut(usize, Range<usize>),
    ) {
        by_width!(self.pos.element(), W => {
            let pos = self.pos.words::<W>();
            let lens = self.lens.words::<W>();
            let first = pos.partition_point(|&at| at as usize <= range.start) - 1;
            let mut start = pos[first] as usize;
            for lane in (first..pos.len() - 1).take_while(|&lane| (pos[lane] as usize) < range.end) {
                for (process, &len) in lens[lane..].iter().step_by(pos.len() - 1).enumerate() {
                    let run = start.max(range.start)..range.end.min(start + len as usize);
                    start += len as usize;
                    if !run.is_empty() {
                        visit(process, run);
                    }
                }
            }
        });
    }

    /// The `pos` array of the runs that arrive here, over the `lanes` of all processes. It is collective,
    /// and all have the same index type.
    #[allow(unsafe_code)]
    pub(crate) fn exchange_pos(
        &self,
        team: &Team,
        lanes: &[Range<usize>],
    ) -> Result<Array<'static>, Error> {
        let own = team.process();
        let element = self.pos.element();
        let all = lanes[lanes.len() - 1].end;
        let mut pos = team.step(|| Ok(Unfilled::new(element, all + 1)?))?;
        let mut rest = pos.filler();
        let count = lanes[own].len();
        let lens_for =
            |process: usize| self.lens.as_ref().slice(process * count..(process + 1) * count);
        rest.repeat(0, 1);
        let mut sends = Vec::new();
        let mut receives = Vec::<(usize, Filler<'_>)>::new();
        for (process, theirs) in lanes.iter().enumerate() {
            if process == own {
                rest.copy(lens_for(own));
            } else {
                sends.push((process, lens_for(process)));
                receives.push((process, rest.split_off(theirs.len())));
            }
        }
        // SAFETY: each process sends an index for each of its lanes.
        unsafe { transfer(team, &sends, &mut receives) };
        drop((rest, receives));
        let mut pos = pos.finish();
        by_width!(element, W => {
            let pos = pos.as_mut().words::<W>();
            for lane in 1..pos.len() {
                pos[lane] += pos[lane - 1];
            }
        });
        Ok(pos)
    }
}
