//! Ranks among a node's neighbours. They are mostly so few that to compare with each, for a vector of
//! nodes at once, is quicker than to search or to sort.

use quesadilla_formats::Index;
use quesadilla_formats::runtime::simd::{self, RANKED_TOGETHER};
use quesadilla_formats::runtime::{ArrayRef, Isa};

use crate::tuning::FEW_NEIGHBOURS;

/// Up to [`RANKED_TOGETHER`] nodes.
pub(super) struct Group<'a, W> {
    nodes: &'a [W],
    /// The same as a vector, if they have 32 bits.
    padded: [u32; RANKED_TOGETHER],
}

impl<'a, W: Index> Group<'a, W> {
    #[inline(always)]
    pub(super) fn new(nodes: &'a [W]) -> Self {
        let node = |at: usize| nodes.get(at).map_or(0, |node| node.as_usize() as u32);
        Self { nodes, padded: std::array::from_fn(node) }
    }

    /// Sets the first `ranks` to the place of each node in the ascending `list`.
    #[inline(always)]
    pub(super) fn find_in(&self, list: &[W], ranks: &mut [usize; RANKED_TOGETHER], isa: Isa) {
        match narrow(list) {
            Some(list) if self.nodes.len() <= list.len() => {
                *ranks = simd::ranks(&self.padded, list, isa).map(|rank| rank as usize);
            }
            _ => {
                for (rank, node) in ranks.iter_mut().zip(self.nodes) {
                    *rank = list.partition_point(|other| other < node);
                }
            }
        }
    }
}

/// A `list` that is short and narrow enough to be ranked by vectors.
#[inline(always)]
fn narrow<W: Index>(list: &[W]) -> Option<&[u32]> {
    (size_of::<W>() == 4 && list.len() <= FEW_NEIGHBOURS).then(|| ArrayRef::of(list).words())
}

/// Writes the `distinct` nodes to `sorted`, ascending.
#[inline(always)]
pub(super) fn sort_into<W: Index>(distinct: &[W], sorted: &mut [W], isa: Isa) {
    let Some(all) = narrow(distinct) else {
        sorted.copy_from_slice(distinct);
        return sorted.sort_unstable();
    };
    for nodes in distinct.chunks(RANKED_TOGETHER) {
        for (&node, rank) in nodes.iter().zip(simd::ranks(&Group::new(nodes).padded, all, isa)) {
            sorted[rank as usize] = node;
        }
    }
}
