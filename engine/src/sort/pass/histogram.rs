//! Count and prefix sum.
//!
//! Each thread counts its share of the entries in a [`Histogram`] of its own. [`accumulate`] turns
//! the counts into cursors, by which each thread then scatters the same entries, in the same order.

use std::ops::Range;

use quesadilla_formats::runtime::{
    Ahead, Array, ArrayMut, ArrayRef, Exec, Fallible, Filler, Unfilled,
};
use quesadilla_formats::stream::{Columns, Reader, Unpack};
use quesadilla_formats::{Index, by_width};

use crate::tuning::{FEW_BINS, LONG_STRETCH, PARALLEL_CELLS, STRETCH_PROBES};

/// One thread's count, and later its cursor, for each bin from `first` on. They are indices.
#[derive(Default)]
pub(super) struct Histogram {
    pub first: usize,
    pub cells: Array<'static>,
}

impl Histogram {
    /// Counts the entries of `range` by a `column`, whose coordinates are among the `bins`.
    pub(super) fn of(
        source: &dyn Unpack,
        column: usize,
        range: Range<usize>,
        bins: Range<usize>,
        exec: Exec,
    ) -> Fallible<Self> {
        // With few bins, neighbours often share one, and would each wait for the last count. So
        // they take turns among four lanes.
        let (element, len) = (source.element(column), bins.len());
        let lane = if len <= FEW_BINS && range.len() >= 32 * len { len } else { 0 };
        let mut cells = Unfilled::new(element, len + 3 * lane)?.zeroed();
        let (mut reader, mut ahead) = (Reader::new(source, exec.isa), Ahead::default());
        for block in exec.blocks(range) {
            let block = reader.read_before(block, Columns::one(column), &mut ahead)?;
            ahead.pace(block.entries());
            count(cells.as_mut(), (bins.start, lane), block.column(column), &mut ahead);
        }
        if lane > 0 {
            let mut lanes = cells.as_mut();
            let mut first = lanes.split_off(len);
            (0..3).for_each(|_| add(first.slice(0..len), lanes.split_off(len).as_ref()));
            cells.shrink(len);
        }
        Ok(Self { first: bins.start, cells })
    }
}

/// Counts each of `coords` in the cell that is so far from `first`, in turn in each of four lanes
/// that are `lane` cells apart. Panics if there is no such cell.
pub(super) fn count(
    cells: ArrayMut<'_>,
    (first, lane): (usize, usize),
    coords: ArrayRef<'_>,
    ahead: &mut Ahead,
) {
    fn run<W: Index>(cells: &mut [W], offsets: [usize; 4], coords: &[W], ahead: &mut Ahead) {
        let mut add = |coord: W, turn: usize| {
            let cell = &mut cells[coord.as_usize().wrapping_add(offsets[turn])];
            *cell = W::of_usize(cell.as_usize() + 1);
        };
        let (fours, rest) = coords.as_chunks::<4>();
        ahead.with_each(fours, |&four| (0..4).for_each(|turn| add(four[turn], turn)));
        rest.iter().for_each(|&coord| add(coord, 0));
    }
    if let Some(stretches) = stretches(coords) {
        return by_width!(coords.element(), W => {
            let cells = cells.words::<W>();
            stretches.for_each(|(coord, range)| cells[coord.wrapping_sub(first)] += range.len() as W)
        });
    }
    let offsets = [0, 1, 2, 3].map(|turn: usize| (turn * lane).wrapping_sub(first));
    by_width!(coords.element(), W => run::<W>(cells.words(), offsets, coords.words(), ahead));
}

/// Each coordinate of a block with the positions that it fills in a row, if probes find those long.
/// One at a time, such entries would each wait for the cell that the last one wrote.
pub(super) fn stretches(
    coords: ArrayRef<'_>,
) -> Option<impl Iterator<Item = (usize, Range<usize>)>> {
    let gap = coords.len() / STRETCH_PROBES;
    let long = LONG_STRETCH.min(gap);
    let is_flat = move |at: usize, len: usize| {
        by_width!(coords.element(), W => {
            let coords = &coords.words::<W>()[at..at + len];
            coords.iter().fold(true, |is_flat, &coord| is_flat & (coord == coords[0]))
        })
    };
    let mut broken = (0..STRETCH_PROBES).filter(|probe| !is_flat(probe * gap, long));
    let mut end = 0;
    (long > 1 && broken.nth(STRETCH_PROBES / 4).is_none()).then(|| {
        std::iter::from_fn(move || {
            let start = end;
            by_width!(coords.element(), W => {
                let rest = &coords.words::<W>()[start..];
                let coord = *rest.first()?;
                let whole = rest.as_chunks::<8>().0.iter().take_while(|eight| **eight == [coord; 8]);
                let len = 8 * whole.count();
                end += len + rest[len..].iter().take_while(|&&other| other == coord).count();
                Some((coord as usize, start..end))
            })
        })
    })
}

/// Replaces each count with the sum of `start` and those before it. Returns the sum of them all.
pub(super) fn prefix_sum(counts: ArrayMut<'_>, start: usize) -> usize {
    by_width!(counts.as_ref().element(), W => {
        counts.words::<W>().iter_mut().fold(start, |end, count| end + std::mem::replace(count, end as W) as usize)
    })
}

/// Adds each of the `counts` to its one of the `sums`.
pub(super) fn add(sums: ArrayMut<'_>, counts: ArrayRef<'_>) {
    by_width!(counts.element(), W => sums.words::<W>().iter_mut().zip(counts.words::<W>()).for_each(|(sum, count)| *sum += count));
}

/// Turns each count into the next of `starts`, which moves past that many entries.
fn claim(starts: ArrayMut<'_>, counts: ArrayMut<'_>) {
    by_width!(counts.as_ref().element(), W => {
        starts.words::<W>().iter_mut().zip(counts.words::<W>()).for_each(|(start, count)| *start += std::mem::replace(count, *start))
    });
}

/// A share of the bins: its cells in each histogram, with the first bin of each, and its part of `pos`.
struct Stripe<'a> {
    cells: Vec<(usize, ArrayMut<'a>)>,
    pos: Option<Filler<'a>>,
    total: usize,
}

/// Turns the counts of consecutive shares into their cursors. It appends to `pos` where each of the
/// `bins` starts, and then the entry count.
pub(super) fn accumulate(
    histograms: &mut [Histogram],
    bins: usize,
    mut pos: Option<&mut Filler<'_>>,
    exec: Exec,
) -> Fallible {
    let cells: usize = histograms.iter().map(|histogram| histogram.cells.len()).sum();
    let (element, exec) =
        (histograms[0].cells.element(), exec.at_most(cells / (PARALLEL_CELLS * exec.block())));
    let mut rests = Vec::from_iter(
        histograms.iter_mut().map(|histogram| (histogram.first, histogram.cells.as_mut())),
    );
    let mut stripes = Vec::new();
    for share in (0..exec.threads()).map(|thread| exec.share(bins, thread)) {
        let mut cells = Vec::new();
        for (first, rest) in &mut rests {
            let len = share.end.saturating_sub(*first).min(rest.as_ref().len());
            cells.extend((len > 0).then(|| (*first, rest.split_off(len))));
            *first += len;
        }
        stripes.push(Stripe {
            cells,
            pos: pos.as_mut().map(|pos| pos.split_off(share.len())),
            total: 0,
        });
    }
    // Each stripe starts after those before it, so the last one's total can wait.
    exec.for_each_mut(&mut stripes[..exec.threads() - 1], &|_, stripe| {
        let total = |cells: ArrayRef<'_>| by_width!(element, W => cells.words::<W>().iter().sum::<W>() as usize);
        stripe.total = stripe.cells.iter().map(|(_, cells)| total(cells.as_ref())).sum();
        Ok(())
    })?;
    stripes.iter_mut().fold(0, |start, stripe| start + std::mem::replace(&mut stripe.total, start));
    exec.for_each_mut(&mut stripes, &|thread, Stripe { cells, pos, total }| {
        let mut starts = Array::default();
        for block in exec.blocks(exec.share(bins, thread)) {
            let mut starts = starts.at_least(element, block.len())?;
            Filler::from(starts.slice(0..block.len())).repeat(0, block.len());
            overlaps(cells, &block, &mut starts, &|sums, counts| add(sums, counts.as_ref()));
            *total = prefix_sum(starts.slice(0..block.len()), *total);
            pos.iter_mut().for_each(|pos| pos.copy(starts.as_ref()));
            overlaps(cells, &block, &mut starts, &claim);
        }
        Ok(())
    })?;
    pos.into_iter().for_each(|pos| pos.repeat(stripes[stripes.len() - 1].total, 1));
    Ok(())
}

/// For each histogram in turn, pairs those of its `cells` that are for the bins of `block` with
/// those bins' `sums`.
fn overlaps(
    cells: &mut [(usize, ArrayMut<'_>)],
    block: &Range<usize>,
    sums: &mut ArrayMut<'_>,
    pair: &dyn Fn(ArrayMut<'_>, ArrayMut<'_>),
) {
    for (first, cells) in cells {
        let (start, end) = (block.start.max(*first), block.end.min(*first + cells.as_ref().len()));
        if start < end {
            pair(
                sums.slice(start - block.start..end - block.start),
                cells.slice(start - *first..end - *first),
            );
        }
    }
}
