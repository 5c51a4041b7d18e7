//! Ranks among a node's neighbours. They are so few that to compare with each, for several nodes at
//! once, is quicker than to search or to sort.

use quesadilla_formats::Index;

use crate::tuning::FEW_NEIGHBOURS;

/// How many nodes are ranked at once: a vector of AVX2.
pub(super) const GROUP: usize = 8;

/// Up to [`GROUP`] `nodes`, padded with zeros.
#[inline(always)]
pub(super) fn group<W: Index>(nodes: &[W]) -> [W; GROUP] {
    std::array::from_fn(|at| nodes.get(at).copied().unwrap_or_default())
}

/// How many of `list` are below each of `nodes`. A list that is not short must ascend.
#[inline(always)]
pub(super) fn ranks<W: Index>(list: &[W], nodes: [W; GROUP]) -> [W; GROUP] {
    if list.len() > FEW_NEIGHBOURS {
        return nodes.map(|node| W::of_usize(list.partition_point(|&other| other < node)));
    }
    let mut ranks = [W::default(); GROUP];
    for &other in list {
        for (rank, node) in ranks.iter_mut().zip(nodes) {
            *rank = W::of_usize(rank.as_usize() + usize::from(other < node));
        }
    }
    ranks
}

/// Writes the `distinct` nodes to `sorted`, ascending.
#[inline(always)]
pub(super) fn sort_into<W: Index>(distinct: &[W], sorted: &mut [W]) {
    if distinct.len() > FEW_NEIGHBOURS {
        sorted.copy_from_slice(distinct);
        return sorted.sort_unstable();
    }
    for nodes in distinct.chunks(GROUP) {
        for (&node, rank) in nodes.iter().zip(ranks(distinct, group(nodes))) {
            sorted[rank.as_usize()] = node;
        }
    }
}
