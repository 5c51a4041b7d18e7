//! The neighbours of each node: the nodes of its elements, sorted and each once.

use std::ops::Range;

use quesadilla_formats::layouts::{Pattern, pos};
use quesadilla_formats::runtime::{Exec, Fallible, Isa, Unfilled, memory};
use quesadilla_formats::{Index, by_width, vectorised};

use super::lists::Lists;
use super::ranks::sort_into;
use crate::check::outline;
use crate::error::Error;

/// The neighbours of one thread's share of the nodes.
#[derive(Default)]
struct Found<W> {
    counts: Vec<usize>,
    neighbours: Vec<W>,
}

/// The `Csr` of the pairs of nodes that share one of the `elements`, whose transpose is `incidence`.
pub(super) fn of(
    elements: &Pattern<'_>,
    incidence: &Pattern<'_>,
    exec: Exec,
) -> Result<Pattern<'static>, Error> {
    by_width!(elements.outline().index.element, W => of_width::<W>(elements, incidence, exec))
}

fn of_width<W: Index>(
    elements: &Pattern<'_>,
    incidence: &Pattern<'_>,
    exec: Exec,
) -> Result<Pattern<'static>, Error> {
    let nodes = elements.axes().len(1);
    let incidence = Lists::<W>::new(incidence);
    let shares = exec.map(exec.threads(), &|thread| {
        let seen = &mut memory::filled(nodes, false)?;
        find(Lists::new(elements), incidence, incidence.share(exec, thread), seen, exec.isa)
    })?;

    let sizes = Vec::from_iter(shares.iter().map(|share| share.neighbours.len()));
    let outline = outline(elements.outline().types(), &[nodes; 2], None, sizes.iter().sum())?;
    let element = outline.index.element;
    let mut counts = memory::with_capacity(nodes)?;
    for share in &shares {
        counts.extend_from_slice(&share.counts);
    }
    let pos = pos::of_sizes(element, nodes, exec, &|node| counts[node])?;
    let crd = Unfilled::new(element, outline.entries)?.by_parts(exec, &sizes, &|thread, crd| {
        crd.extend(shares[thread].neighbours.iter().copied());
        Ok(())
    })?;
    Ok(Pattern::compressed(outline, vec![pos, crd]))
}

/// The neighbours of some `nodes`. `seen` has a mark for every node, and none is set.
fn find<W: Index>(
    elements: Lists<'_, W>,
    incidence: Lists<'_, W>,
    nodes: Range<usize>,
    seen: &mut [bool],
    isa: Isa,
) -> Fallible<Found<W>> {
    let mut found = Found { counts: memory::with_capacity(nodes.len())?, neighbours: Vec::new() };
    let mut distinct = Vec::new();
    for node in nodes {
        let mut count = 0;
        for element in incidence.get(node) {
            let others = elements.get(element.as_usize());
            if distinct.len() < count + others.len() {
                memory::at_least(&mut distinct, count + others.len())?;
            }
            let room = &mut distinct[..];
            // Each is written, and stays if it is new. A branch here could not be predicted.
            for &other in others {
                room[count] = other;
                count += usize::from(!std::mem::replace(&mut seen[other.as_usize()], true));
            }
        }
        let distinct = &distinct[..count];
        for other in distinct {
            seen[other.as_usize()] = false;
        }
        let start = found.neighbours.len();
        let sorted = &mut memory::at_least(&mut found.neighbours, start + count)?[start..];
        vectorised!(widest isa, sort_into(distinct, sorted, isa));
        found.counts.push(count);
    }
    Ok(found)
}
