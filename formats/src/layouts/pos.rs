//! `pos` arrays: node `n` owns the children `pos[n]..pos[n + 1]`.

use std::ops::Range;

use super::check::{Checker, Span};
use crate::runtime::{Array, ArrayRef, Element, Exec, Fallible, Filler, Stock, Unfilled, simd};
use crate::tuning::RUN_LOOKAHEAD;
use crate::{Defect, Index, by_width, vectorised};

/// The children of `node`.
#[inline]
pub fn children(pos: ArrayRef<'_>, node: usize) -> Range<usize> {
    pos.index(node)..pos.index(node + 1)
}

/// How many of the ascending `indices` are below `bound`.
pub fn below(indices: ArrayRef<'_>, bound: usize) -> usize {
    by_width!(indices.element(), W => {
        indices.words::<W>().partition_point(|&index| (index as usize) < bound)
    })
}

/// The position of `coord` among the children of `node`.
pub(super) fn find_child(
    pos: ArrayRef<'_>,
    crd: ArrayRef<'_>,
    node: usize,
    coord: usize,
) -> Option<usize> {
    let children = children(pos, node);
    let at = children.start + below(crd.slice(children.clone()), coord);
    (at < children.end && crd.index(at) == coord).then_some(at)
}

/// The node that owns `child`. The search is quick if `hint` is a node not far from it.
pub fn parent(pos: ArrayRef<'_>, child: usize, hint: usize) -> usize {
    let nodes = pos.len() - 1;
    let hint = hint.min(nodes - 1);
    // Each probe may miss the cache, so the first is where nodes of the mean size would put it.
    let nodes_per_child = nodes as f32 / pos.index(nodes) as f32;
    let distance = child.wrapping_sub(pos.index(hint)) as isize as f32 * nodes_per_child;
    let guess = hint.saturating_add_signed(distance as isize).min(nodes - 1);
    let mut low = guess;
    let mut high = guess;
    let mut step = 1;
    while high < nodes && pos.index(high) <= child {
        low = high;
        high = nodes.min(high + step);
        step *= 4;
    }
    while low > 0 && pos.index(low) > child {
        high = low;
        low = low.saturating_sub(step);
        step *= 4;
    }
    low + below(pos.slice(low + 1..high), child + 1)
}

/// The `pos` array of so many `nodes`, each with `size(node)` children.
pub fn of_sizes(
    element: Element,
    nodes: usize,
    exec: Exec,
    size: &(dyn Fn(usize) -> usize + Sync),
) -> Fallible<Array<'static>> {
    let totals =
        exec.map(exec.threads(), &|thread| Ok(exec.share(nodes, thread).map(size).sum::<usize>()))?;
    let mut sizes = exec.share_sizes(nodes);
    sizes[0] += 1;
    Unfilled::new(element, nodes + 1)?.by_parts(exec, &sizes, &|thread, pos| {
        pos.repeat(0, usize::from(thread == 0));
        let mut end: usize = totals[..thread].iter().sum();
        let ends = exec.share(nodes, thread).map(|node| {
            end += size(node);
            end
        });
        by_width!(element, W => pos.extend(ends.map(|end| end as W)));
        Ok(())
    })
}

/// Appends a `part` of a node's children, counted from its first.
type FillNode<'a> = dyn Fn(usize, Range<usize>, &mut Filler<'_>) + Sync + 'a;

/// Fills `array`, which has an element for each child of `pos`. Threads share the children evenly.
pub(super) fn by_nodes(
    array: Unfilled,
    pos: ArrayRef<'_>,
    exec: Exec,
    fill: &FillNode<'_>,
) -> Fallible<Array<'static>> {
    let children_in_all = pos.index(pos.len() - 1);
    array.by_shares(exec, &|share, out| {
        let mut at = share.start;
        let end = share.end.min(children_in_all);
        let mut node = if at < end { parent(pos, at, 0) } else { 0 };
        while at < end {
            let children = children(pos, node);
            fill(node, at - children.start..children.end.min(end) - children.start, out);
            at = children.end;
            node += 1;
        }
        // A `pos` array has one element more than it has nodes, for the caller to set.
        if share.end > end.max(share.start) {
            out.repeat(0, 1);
        }
        Ok(())
    })
}

/// The runs of `array` that start at `starts`, less `base`, one after another as `pos` lays them
/// out.
pub fn gather_runs(
    array: ArrayRef<'_>,
    starts: ArrayRef<'_>,
    base: usize,
    pos: ArrayRef<'_>,
    exec: Exec,
    stock: &mut Stock,
) -> Fallible<Array<'static>> {
    let gathered = stock.take(array.element(), pos.index(pos.len() - 1))?;
    by_nodes(gathered, pos, exec, &|run, part, out| {
        if run + RUN_LOOKAHEAD < starts.len() {
            let later = starts.index(run + RUN_LOOKAHEAD) - base;
            simd::prefetch(simd::address(array.bytes(), later * array.element().size()));
        }
        let start = starts.index(run) - base;
        out.copy(array.slice(start + part.start..start + part.end));
    })
}

/// Whether a node may have no children.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Childless {
    Allowed,
    Refused,
}

/// Checks that `pos` cuts `crd`, the coordinates of `level`, into ascending runs for `parents`
/// nodes.
pub(super) fn check_level(
    checker: &mut Checker<'_>,
    level: usize,
    parents: usize,
    pos: ArrayRef<'_>,
    crd: ArrayRef<'_>,
    childless: Childless,
) -> Result<(), Defect> {
    let axis = checker.axis(level);
    let index = checker.outline.index;
    let exec = checker.exec;
    checker.length("pos", level, parents.saturating_add(1), pos.len())?;
    if index.exact(pos, 0) != 0 {
        return Err(Defect::PosStart {
            axis,
            value: index.exact(pos, 0),
            pointers: checker.pointers(),
        });
    }
    check_climb(checker, axis, pos, childless)?;
    if index.exact(pos, parents) != crd.len() as i128 {
        return Err(Defect::PosEnd {
            axis,
            value: index.exact(pos, parents),
            expected: crd.len(),
            pointers: checker.pointers(),
        });
    }
    // One sweep of `crd`, a block at a time, finds its span and whether it is in order.
    let findings = exec.map(exec.threads(), &|thread| {
        let mut span = Span::default();
        let mut disorder = None;
        let mut last = 0;
        for block in exec.blocks(exec.share(crd.len(), thread)) {
            span = span.with(Span::of(crd.slice(block.clone()), exec));
            let first = parent(pos, block.start, last);
            last = parent(pos, block.end - 1, first);
            let steps = block.start.max(1)..block.end;
            disorder = disorder.or_else(|| first_fall(pos, first..last + 1, crd, steps, exec));
        }
        Ok((span, disorder))
    })?;
    let span = findings.iter().map(|&(span, _)| span).fold(Span::default(), Span::with);
    checker.within(level, crd, span)?;
    match findings.iter().find_map(|&(_, disorder)| disorder) {
        Some(position) => Err(checker.not_ascending(level, crd, position)),
        None => Ok(()),
    }
}

/// The first of the positions `steps`, which are children of these `nodes`, whose coordinate is not
/// above that of an elder sibling.
fn first_fall(
    pos: ArrayRef<'_>,
    nodes: Range<usize>,
    crd: ArrayRef<'_>,
    mut steps: Range<usize>,
    exec: Exec,
) -> Option<usize> {
    let starts = pos.slice(nodes.clone());
    if by_width!(crd.element(), W => runs_ascend::<W>(starts.words(), crd.words(), &steps, exec)) {
        return None;
    }
    let is_first_child = |at: usize| pos.index(parent(pos, at, nodes.start)) == at;
    steps.find(|&at| crd.index(at - 1) >= crd.index(at) && !is_first_child(at))
}

/// Whether `pos` cuts `crd` into strictly ascending runs for these `nodes`, with nothing before the
/// first of all nodes or after the last. It does not look at the others.
pub fn are_lanes<W: Index>(pos: &[W], crd: &[W], nodes: Range<usize>, exec: Exec) -> bool {
    let starts = &pos[nodes.start..=nodes.end];
    let pairs = starts.iter().zip(&starts[1..]);
    let climbs = vectorised!(exec.isa, pairs.fold(true, |all, (start, end)| all & (start <= end)));
    let entries = starts[0].as_usize()..starts[nodes.len()].as_usize();
    let covers = (nodes.start > 0 || entries.start == 0)
        && (nodes.end + 1 < pos.len() || entries.end == crd.len());
    if !climbs || !covers || entries.end > crd.len() || entries.len() > u32::MAX as usize {
        return false;
    }
    let filled = starts.iter().rposition(|start| start.as_usize() < entries.end);
    filled.is_none_or(|last| {
        runs_ascend(&starts[..=last], crd, &(entries.start + 1..entries.end), exec)
    })
}

/// Whether the elements of `crd` at `steps` are above those before them, except where one of the
/// runs `starts`. Counting the falls of both kinds takes no branch on the data.
fn runs_ascend<W: Index>(starts: &[W], crd: &[W], steps: &Range<usize>, exec: Exec) -> bool {
    let pairs = crd[steps.start - 1..steps.end].iter().zip(&crd[steps.clone()]);
    let falls: u32 =
        vectorised!(exec.isa, pairs.map(|(before, after)| u32::from(before >= after)).sum());
    let mut at_starts = 0;
    let mut previous = steps.start - 1;
    let earlier = starts.iter().take_while(|start| start.as_usize() < steps.start).count();
    for start in starts[earlier..].iter().map(|start| start.as_usize()) {
        at_starts += u32::from((start != previous) & (crd[start - 1] >= crd[start]));
        previous = start;
    }
    falls == at_starts
}

/// Checks that `pos`, which belongs to `axis` and does not start below 0, never falls.
pub(super) fn check_climb(
    checker: &Checker<'_>,
    axis: usize,
    pos: ArrayRef<'_>,
    childless: Childless,
) -> Result<(), Defect> {
    let index = checker.outline.index;
    let least = u64::from(childless == Childless::Refused);
    // A negative index has the bits of a number above this.
    let limit = u64::MAX >> (64 - 8 * index.element.size() + usize::from(index.signed));
    let stalls = |before: u64, after: u64| (after < before.saturating_add(least)) | (after > limit);
    let found = checker.exec.first(pos.len() - 1, &|nodes| {
        by_width!(index.element, W => {
            let pos = &pos.words::<W>()[nodes.start..=nodes.end];
            let pairs = pos.iter().zip(&pos[1..]);
            let mut steps = pairs.map(|(&before, &after)| stalls(before as _, after as _));
            // This goes a vector at a time, and the search is seldom needed.
            let all = steps.clone();
            if !vectorised!(checker.exec.isa, all.fold(false, |found, stalls| found | stalls)) {
                return None;
            }
            steps.position(|stalls| stalls).map(|node| nodes.start + node + 1)
        })
    });
    let Some(position) = found else { return Ok(()) };
    let value = index.exact(pos, position);
    let previous = index.exact(pos, position - 1);
    Err(if value == previous {
        Defect::EmptyFibre { axis, position, value }
    } else {
        Defect::PosDecreases { axis, position, value, previous, pointers: checker.pointers() }
    })
}
