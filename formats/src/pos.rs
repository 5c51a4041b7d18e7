//! `pos` arrays: node `n` owns the children `pos[n]..pos[n + 1]`.

use std::ops::Range;

use crate::memory::{Filler, Parts};
use crate::{Buffer, Defect, Exec, Index, Levels, vectorised};

/// The children of `node`.
#[inline(always)]
pub(crate) fn children<P: Index>(pos: &[P], node: usize) -> Range<usize> {
    pos[node].as_usize()..pos[node + 1].as_usize()
}

/// The position of `coord` among the children of `node`.
pub(crate) fn find_child<I: Index>(
    pos: &[I],
    crd: &[I],
    node: usize,
    coord: usize,
) -> Option<usize> {
    let children = children(pos, node);
    Some(children.start + crd[children].binary_search(&I::of_usize(coord)).ok()?)
}

/// The node that owns `child`. The search is quick if `hint` is a node not far from it.
pub(crate) fn parent<P: Index>(pos: &[P], child: usize, hint: usize) -> usize {
    let (nodes, start) = (pos.len() - 1, |node: usize| pos[node].as_usize());
    let hint = hint.min(nodes - 1);
    // Each probe may miss the cache, so the first is where nodes of the mean size would put it.
    let nodes_per_child = nodes as f32 / (start(nodes) - start(0)) as f32;
    let distance = child.wrapping_sub(start(hint)) as isize as f32 * nodes_per_child;
    let guess = hint.saturating_add_signed(distance as isize).min(nodes - 1);
    let (mut low, mut high, mut step) = (guess, guess, 1);
    while high < nodes && start(high) <= child {
        (low, high, step) = (high, nodes.min(high + step), step * 4);
    }
    while start(low) > child {
        (low, high, step) = (low.saturating_sub(step), low, step * 4);
    }
    low + pos[low + 1..high].partition_point(|start| start.as_usize() <= child)
}

/// The `pos` array of so many `nodes`, each with `size(node)` children.
pub(crate) fn of_sizes<P: Index>(
    exec: Exec,
    nodes: usize,
    size: impl Fn(usize) -> usize + Sync,
) -> Vec<P> {
    let totals = exec.map_shares(0..nodes, |_, share| share.map(&size).sum::<usize>());
    let pos = Parts::new(
        (0..exec.threads).map(|thread| exec.share(&(0..nodes), thread).len()).chain([1]),
    );
    exec.map_shares(0..nodes, |thread, share| {
        let mut end: usize = totals[..thread].iter().sum();
        pos.claim(thread).extend(share.map(|node| {
            let start = end;
            end += size(node);
            P::of_usize(start)
        }));
    });
    pos.claim(exec.threads).push(P::of_usize(totals.iter().sum()));
    pos.finish()
}

/// An array with an element for each child of `pos`. `fill(node, part, out)` appends those of a
/// `part` of the node's children, counted from its first. Threads share the children evenly.
pub(crate) fn by_nodes<P: Index, A: Copy + Send>(
    exec: Exec,
    pos: &[P],
    fill: impl Fn(usize, Range<usize>, &mut Filler<'_, A>) + Sync,
) -> Vec<A> {
    Parts::by_shares(exec, pos[pos.len() - 1].as_usize(), |mut share, out| {
        let mut node = share.clone().next().map_or(0, |first| parent(pos, first, 0));
        while !share.is_empty() {
            let Range { start, end } = children(pos, node);
            let end = end.min(share.end);
            fill(node, share.start - start..end - start, out);
            (share.start, node) = (end, node + 1);
        }
    })
}

/// Fills `out`, from `start` on, with runs: each a coordinate and the position at which it ends.
/// Up to `WIDTH` elements after the last are overwritten too, for which [`Buffer::SLACK`] allows.
#[inline(always)]
pub(crate) fn fill_runs<I: Index, const WIDTH: usize>(
    out: &mut [I],
    mut start: usize,
    runs: impl Iterator<Item = (I, usize)>,
) {
    const { assert!(WIDTH <= Buffer::<I>::SLACK) };
    for (coord, end) in runs {
        // Most runs take one store, whose excess the next run overwrites.
        loop {
            out[start..start + WIDTH].fill(coord);
            start += WIDTH;
            if start >= end {
                break;
            }
        }
        start = end;
    }
}

/// Whether a node may have no children.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Childless {
    Allowed,
    Refused,
}

/// Checks that `pos` cuts `crd`, the coordinates of `level`, into ascending runs for `parents` nodes.
pub(crate) fn check_level<I: Index>(
    levels: &Levels<'_>,
    level: usize,
    parents: usize,
    (pos, crd): (&[I], &[I]),
    childless: Childless,
) -> Result<(), Defect> {
    let axis = levels.order[level];
    levels.check_length("pos", level, parents.saturating_add(1), pos.len())?;
    if pos[0] != I::default() {
        return Err(Defect::PosStart { axis, value: pos[0].as_i128() });
    }
    check_climb(levels, axis, pos, childless)?;
    if pos[parents].as_i128() != crd.len() as i128 {
        return Err(Defect::PosEnd { axis, value: pos[parents].as_i128(), expected: crd.len() });
    }
    levels.check_bounds(level, crd)?;
    let descent = |node| {
        let run = children(pos, node);
        let at = crd[run.clone()].windows(2).position(|pair| pair[0] >= pair[1])?;
        Some(run.start + at + 1)
    };
    // Runs ascend if `crd` falls only where one starts. Counting both takes no branch on the data.
    let suspect = |nodes: &Range<usize>| {
        let starts = &pos[nodes.start..=nodes.end];
        let (first, end) = (starts[0].as_usize(), starts[nodes.len()].as_usize());
        let steps = crd[first..end].iter().zip(crd[first..end].iter().skip(1));
        let falls: usize =
            vectorised!(levels.exec.isa, steps.map(|(a, b)| usize::from(a >= b)).sum());
        let seams = starts.windows(2).filter(|run| run[0] > starts[0] && run[0] < run[1]);
        let seams = seams.map(|run| run[0].as_usize());
        falls != seams.map(|at| usize::from(crd[at - 1] >= crd[at])).sum()
    };
    let search = |nodes| levels.exec.blocks(nodes).find(suspect)?.find_map(descent);
    match levels.first(parents, search) {
        Some(position) => Err(levels.not_ascending(level, crd, position)),
        None => Ok(()),
    }
}

/// Checks that `pos`, which belongs to `axis` and is not empty, never falls.
pub(crate) fn check_climb<I: Index>(
    levels: &Levels<'_>,
    axis: usize,
    pos: &[I],
    childless: Childless,
) -> Result<(), Defect> {
    let stalls = |&node: &usize| match childless {
        Childless::Allowed => pos[node + 1] < pos[node],
        Childless::Refused => pos[node + 1] <= pos[node],
    };
    if let Some(node) = levels.first(pos.len() - 1, |mut nodes| nodes.find(stalls)) {
        let (position, value, previous) = (node + 1, pos[node + 1].as_i128(), pos[node].as_i128());
        return Err(if value == previous {
            Defect::EmptyFibre { axis, position, value }
        } else {
            Defect::PosDecreases { axis, position, value, previous }
        });
    }
    Ok(())
}
