//! Compressed matrices whose lanes are runs of other matrices' lanes. The runs are copied whole,
//! which spares the stream its work on each entry's lane.

use std::ops::Range;

use quesadilla_formats::by_width;
use quesadilla_formats::layouts::{AnyTensor, Outline, Pattern, pos};
use quesadilla_formats::runtime::{ArrayRef, Element, Filler, Refused, Stock, memory, simd};

use crate::adapt::shifted;
use crate::error::Error;
use crate::tensor::untyped::outline::check_sizes;
use crate::tuning::{self, LANE_LOOKAHEAD};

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
        stock: &mut dyn FnMut(&Outline) -> Result<Stock, Error>,
    ) -> Result<AnyTensor<'static>, Error> {
        let (exec, list, none) =
            (tuning::exec(indices.len()), ArrayRef::of(indices), &mut Stock::default());
        let starts = self.pos.gathered(list, exec, none)?;
        let ends = self.pos.slice(1..self.pos.len()).gathered(list, exec, none)?;
        let (element, starts, ends) = (outline.index.element, starts.as_ref(), ends.as_ref());
        outline.entries = by_width!(element, W => {
            let runs = starts.words::<W>().iter().zip(ends.words::<W>());
            runs.fold(0, |sum: usize, (start, end)| sum.saturating_add((end - start) as usize))
        });
        check_sizes(outline.index, &[], outline.entries)?;
        let (exec, stock) = (tuning::exec(outline.entries), &mut stock(&outline)?);
        let mut pos = stock.take(element, indices.len() + 1)?;
        by_width!(element, W => {
            let (mut pos, mut total) = (pos.filler(), 0);
            pos.repeat(0, 1);
            pos.extend(starts.words::<W>().iter().zip(ends.words::<W>()).map(|(start, end)| {
                total += end - start;
                total
            }));
        });
        let (pos, entries) = (pos.finish(), outline.entries);
        let (mut crd, mut values) =
            (stock.take(element, entries)?, stock.take(self.values.element(), entries)?);
        let (mut rest, mut shares, mut first) = ([crd.filler(), values.filler()], Vec::new(), 0);
        for thread in 0..exec.threads() {
            let end = pos::below(pos.as_ref(), exec.share(entries, thread).end);
            let len = pos.as_ref().index(end) - pos.as_ref().index(first);
            shares.push((first..end, rest[0].split_off(len), rest[1].split_off(len)));
            first = end;
        }
        exec.for_each_mut(&mut shares, &|_, (lanes, crd, values)| {
            by_width!(element, W => {
                let (starts, ends) = (starts.words::<W>(), ends.words::<W>());
                for lane in lanes {
                    if let Some(&later) = starts.get(lane + LANE_LOOKAHEAD) {
                        self.prefetch(later as usize, ends[lane + LANE_LOOKAHEAD] as usize);
                    }
                    let run = starts[lane] as usize..ends[lane] as usize;
                    crd.copy(self.crd.slice(run.clone()));
                    values.copy(self.values.slice(run));
                }
            });
            Ok(())
        })?;
        drop((rest, shares));
        Ok(AnyTensor {
            pattern: Pattern::new(outline, vec![pos, crd.finish()])?,
            values: values.finish(),
        })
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
            let fillers =
                [rest[0].split_off(end - first), rest[1].split_off(len), rest[2].split_off(len)];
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
