//! Where each block of an element's matrix goes.

use std::sync::atomic::{AtomicBool, Ordering};

use quesadilla_formats::runtime::simd::RANKED_TOGETHER;
use quesadilla_formats::runtime::{Fallible, Isa, memory};
use quesadilla_formats::{Index, vectorised};

use super::lists::Lists;
use super::ranks::Group;
use super::{Mesh, Storage};

/// The values that two nodes share: a piece of so many lanes as a node has unknowns.
#[derive(Clone, Copy, Default)]
pub(super) struct Block {
    /// Where it starts in the element's matrix.
    pub from: usize,
    /// Where it starts in the assembled values.
    pub to: usize,
    /// How far apart its lanes are there.
    pub stride: usize,
}

/// Blocks of one element.
pub(super) struct Blocks<'a> {
    /// Those to which nothing has contributed yet. They are copied, as a sum with zero would lose
    /// the sign of -0.0.
    pub firsts: &'a [Block],
    /// The others, to be added after those, and in this order.
    pub laters: &'a [Block],
    /// The length of a block's side.
    pub unknowns: usize,
    /// How far it is in the element's matrix to a block's next lane.
    pub across: usize,
    /// How far it is there to the next value of a lane.
    pub along: usize,
}

/// One thread's means to find blocks.
pub(super) struct Finder<'a, W> {
    neighbours: Lists<'a, W>,
    unknowns: usize,
    storage: Storage,
    /// A mark on each pair of neighbours that has had a contribution.
    touched: &'a [AtomicBool],
    isa: Isa,
    /// Room for all the blocks of an element as firsts, and again as laters.
    room: Vec<Block>,
}

impl<'a, W: Index> Finder<'a, W> {
    pub(super) fn new(
        mesh: &'a Mesh,
        storage: Storage,
        touched: &'a [AtomicBool],
        isa: Isa,
    ) -> Fallible<Self> {
        let most = mesh.widest.saturating_mul(mesh.widest);
        let room = memory::filled(most.saturating_mul(2), Block::default())?;
        let neighbours = Lists::new(&mesh.neighbours);
        Ok(Self { neighbours, unknowns: mesh.unknowns, storage, touched, isa, room })
    }

    /// The blocks of the element with these `nodes` that lie in the lanes of those which are `taken`.
    pub(super) fn find(&mut self, nodes: &[W], taken: &[bool]) -> Blocks<'_> {
        vectorised!(widest self.isa, self.find_inline(nodes, taken))
    }

    #[inline(always)]
    fn find_inline(&mut self, nodes: &[W], taken: &[bool]) -> Blocks<'_> {
        let Self { neighbours, unknowns, storage, isa, .. } = *self;
        let side = nodes.len() * unknowns;
        let [across, along] = if storage == Storage::Csc { [1, side] } else { [side, 1] };
        let middle = nodes.len() * nodes.len();
        let room = &mut self.room[..];
        let mut ranks = [0; RANKED_TOGETHER];
        let mut next_first = 0;
        let mut next_later = middle;
        for (first_other, others) in
            (0..).step_by(RANKED_TOGETHER).zip(nodes.chunks(RANKED_TOGETHER))
        {
            let group = Group::new(others);
            for (local, node) in nodes.iter().enumerate().filter(|&(local, _)| taken[local]) {
                let list = neighbours.get(node.as_usize());
                let start = neighbours.start(node.as_usize());
                let touched = &self.touched[start..][..list.len()];
                let [step, stride] = match storage {
                    Storage::Bsr => [unknowns * unknowns, unknowns],
                    Storage::Csr | Storage::Csc => [unknowns, list.len() * unknowns],
                };
                let mut from = (local * across + first_other * along) * unknowns;
                group.find_in(list, &mut ranks, isa);
                for &rank in &ranks[..others.len()] {
                    let mark = &touched[rank];
                    let is_later = mark.load(Ordering::Relaxed);
                    mark.store(true, Ordering::Relaxed);
                    let to = start * unknowns * unknowns + rank * step;
                    let at = std::hint::select_unpredictable(is_later, next_later, next_first);
                    room[at] = Block { from, to, stride };
                    next_later += usize::from(is_later);
                    next_first += usize::from(!is_later);
                    from += along * unknowns;
                }
            }
        }
        let (firsts, laters) = room[..next_later].split_at_mut(middle);
        // Blocks of one element meet if it names a node twice, and are then added row by row.
        let is_row_by_row = storage != Storage::Csc && nodes.len() <= RANKED_TOGETHER;
        if !is_row_by_row && (1..nodes.len()).any(|at| nodes[..at].contains(&nodes[at])) {
            laters.sort_unstable_by_key(|block| block.from);
        }
        Blocks { firsts: &firsts[..next_first], laters, unknowns, across, along }
    }
}
