//! Compressed matrices whose lanes are runs of other matrices' lanes. The runs are copied whole,
//! which spares the stream its work on each entry's lane.

use std::ops::Range;

use quesadilla_formats::by_width;
use quesadilla_formats::layouts::{AnyTensor, Outline, Pattern};
use quesadilla_formats::runtime::{ArrayRef, Element, Filler, Refused, Stock, memory, simd};

use crate::adapt::shifted;
use crate::check::check_sizes;
use crate::error::Error;
use crate::tuning::{self, GROUPS_PER_THREAD, LANE_LOOKAHEAD};

/// The arrays of a compressed matrix, and what is added to its `crd`.
pub(crate) struct Lanes<'a> {
    pub pos: ArrayRef<'a>,
    pub crd: ArrayRef<'a>,
    pub values: ArrayRef<'a>,
    pub offset: usize,
}

impl<'a> Lanes<'a> {
    pub(crate) fn of(matrix: &'a Pattern<'a>, values: ArrayRef<'a>, offset: usize) -> Self {
        Self { pos: matrix.arrays()[0].as_ref(), crd: matrix.arrays()[1].as_ref(), values, offset }
    }

    /// The lanes with these `indices`, as a matrix with this `outline`. Its entry count is set here.
    /// `stock` is asked for once the sizes are known to fit.
    pub(crate) fn picked(
        &self,
        indices: &[usize],
        mut outline: Outline,
        memory: crate::Memory<'_>,
    ) -> Result<AnyTensor<'static>, Error> {
        // Threads share the entries evenly, which takes a count of more groups than there are threads.
        let (element, threads) = (outline.index.element, tuning::exec(self.crd.len()).threads());
        let size = indices.len().div_ceil(threads * GROUPS_PER_THREAD).max(1);
        let groups = Vec::from_iter(indices.chunks(size));
        let counts = tuning::exec(indices.len()).map(groups.len(), &|group| {
            Ok(by_width!(element, W => {
                let pos = self.pos.words::<W>();
                let lens = groups[group].iter().map(|&lane| (pos[lane + 1] - pos[lane]) as usize);
                lens.fold(0, usize::saturating_add)
            }))
        })?;
        outline.entries = counts.iter().copied().fold(0, usize::saturating_add);
        check_sizes(outline.index, &[], outline.entries)?;
        let (entries, exec, stock) =
            (outline.entries, tuning::exec(outline.entries), &mut memory.stock(&outline)?);
        let mut pos = stock.take(element, indices.len() + 1)?;
        let (mut crd, mut values) =
            (stock.take(element, entries)?, stock.take(self.values.element(), entries)?);
        let (mut rest, mut tasks) = ([pos.filler(), crd.filler(), values.filler()], Vec::new());
        rest[0].repeat(0, 1);
        let (mut first, mut start, mut end) = (0, 0, 0);
        for (group, count) in counts.iter().enumerate() {
            end += count;
            let is_full =
                tasks.len() + 1 < exec.threads() && end >= exec.share(entries, tasks.len()).end;
            if is_full || group + 1 == counts.len() {
                let lanes = &indices[first..indices.len().min((group + 1) * size)];
                tasks.push((lanes, start, split_off(&mut rest, lanes.len(), end - start)));
                (first, start) = (first + lanes.len(), end);
            }
        }
        exec.for_each_mut(&mut tasks, &|_, (lanes, start, fillers)| {
            self.copy(lanes, *start, fillers);
            Ok(())
        })?;
        drop((rest, tasks));
        Ok(AnyTensor {
            pattern: Pattern::new(outline, vec![pos.finish(), crd.finish()])?,
            values: values.finish(),
        })
    }

    /// Appends these `lanes`: where each ends if the first starts at `end`, and their entries.
    fn copy(&self, lanes: &[usize], mut end: usize, [ends, crd, values]: &mut [Filler<'_>; 3]) {
        by_width!(ends.element(), W => {
            let pos = self.pos.words::<W>();
            ends.extend(lanes.iter().enumerate().map(|(at, &lane)| {
                if let Some(&[later, .., last]) = lanes.get(at + LANE_LOOKAHEAD..at + 2 * LANE_LOOKAHEAD) {
                    simd::prefetch(simd::address(pos, last));
                    self.prefetch(pos[later] as usize, pos[later + 1] as usize);
                }
                let run = pos[lane] as usize..pos[lane + 1] as usize;
                end += run.len();
                crd.copy(self.crd.slice(run.clone()));
                values.copy(self.values.slice(run));
                end as W
            }));
        });
    }

    /// Asks for the lines at the `start`, the middle and the `end` of a run: all of a short one.
    #[inline(always)]
    fn prefetch(&self, start: usize, end: usize) {
        for array in [self.crd, self.values] {
            let (bytes, size) = (array.bytes(), array.element().size());
            for offset in [start * size, (start + end) / 2 * size, (end * size).wrapping_sub(1)] {
                simd::prefetch(simd::address(bytes, offset));
            }
        }
    }
}

/// The next so many `lanes` and `entries` of a matrix's `pos`, `crd` and values.
fn split_off<'a>(
    [pos, crd, values]: &mut [Filler<'a>; 3],
    lanes: usize,
    entries: usize,
) -> [Filler<'a>; 3] {
    [pos.split_off(lanes), crd.split_off(entries), values.split_off(entries)]
}

/// Matrices that have the same number of `lanes`, and lie side by side along them.
pub(crate) struct Strip<'a> {
    pub lanes: usize,
    pub parts: Vec<Lanes<'a>>,
}

impl Strip<'_> {
    /// The entries in the lanes before `lane`.
    fn before(&self, lane: usize) -> usize {
        self.parts.iter().map(|part| part.pos.index(lane)).sum()
    }

    /// The first lane that starts at `entry` or later.
    fn lane_from(&self, entry: usize) -> usize {
        let (mut low, mut high) = (0, self.lanes);
        while low < high {
            let middle = low + (high - low) / 2;
            if self.before(middle) < entry { low = middle + 1 } else { high = middle }
        }
        low
    }

    /// Appends some `lanes`: where each ends if the first starts at `end`, and their entries.
    fn copy(&self, lanes: Range<usize>, mut end: usize, [ends, crd, values]: &mut [Filler<'_>; 3]) {
        if let [part] = &self.parts[..] {
            let run = part.pos.index(lanes.start)..part.pos.index(lanes.end);
            shifted(
                part.pos.slice(lanes.start + 1..lanes.end + 1),
                end.wrapping_sub(run.start),
                ends,
            );
            shifted(part.crd.slice(run.clone()), part.offset, crd);
            return values.copy(part.values.slice(run));
        }
        by_width!(ends.element(), W => for lane in lanes {
            for part in &self.parts {
                let pos = part.pos.words::<W>();
                let (run, offset) = (pos[lane] as usize..pos[lane + 1] as usize, part.offset as W);
                end += run.len();
                crd.extend(part.crd.words::<W>()[run.clone()].iter().map(|coord| coord.wrapping_add(offset)));
                values.copy(part.values.slice(run));
            }
            ends.extend([end as W].into_iter());
        });
    }
}

/// The matrix with this `outline` that has the lanes of the `strips`, one strip after another.
pub(crate) fn spliced(
    strips: &[Strip<'_>],
    outline: Outline,
    value: Element,
    stock: &mut Stock,
) -> Result<AnyTensor<'static>, Error> {
    let (element, entries, exec) =
        (outline.index.element, outline.entries, tuning::exec(outline.entries));
    let len = outline.axes.len(0).checked_add(1).ok_or(Refused::new(usize::MAX, element.size()))?;
    let (mut pos, mut crd, mut values) =
        (stock.take(element, len)?, stock.take(element, entries)?, stock.take(value, entries)?);
    let (mut rest, mut tasks, mut start) =
        ([pos.filler(), crd.filler(), values.filler()], Vec::new(), 0);
    rest[0].repeat(0, 1);
    for strip in strips {
        let (all, mut first) = (strip.before(strip.lanes), 0);
        let shares = exec.at_most(tuning::exec(all).threads());
        for share in 1..=shares.threads() {
            let end = if share < shares.threads() {
                strip.lane_from(shares.share(all, share).start)
            } else {
                strip.lanes
            };
            let len = strip.before(end) - strip.before(first);
            let fillers = split_off(&mut rest, end - first, len);
            memory::push(&mut tasks, (strip, first..end, start, fillers))?;
            (first, start) = (end, start + len);
        }
    }
    exec.for_each_mut(&mut tasks, &|_, (strip, lanes, start, fillers)| {
        strip.copy(lanes.clone(), *start, fillers);
        Ok(())
    })?;
    drop((rest, tasks));
    Ok(AnyTensor {
        pattern: Pattern::new(outline, vec![pos.finish(), crd.finish()])?,
        values: values.finish(),
    })
}
