//! Assembly in parallel, with the sums of a serial loop over the elements.
//!
//! The elements are taken in *rounds*, and each thread has a consecutive share of a round.
//!
//! 1. The lanes of a node belong to the first share that names it. Each thread computes its elements,
//!    and adds to its own lanes at once. It *keeps* each matrix that also has another's.
//! 2. The nodes are dealt out to the threads, which add what is left of the kept matrices, in order.
//!
//! If neighbouring elements are numbered alike, few are kept, and one round does it all. Otherwise the
//! rounds are cut short enough to bound the memory.

use std::ops::Range;
use std::sync::atomic::AtomicBool;

use quesadilla_formats::runtime::{Exec, Fallible, memory};
use quesadilla_formats::{Index, by_width};
use strength_reduce::StrengthReducedUsize;

use super::blocks::{Blocks, Finder};
use super::lists::Lists;
use super::{Mesh, Storage};
use crate::tuning::{self, DEALT_NODES, KEPT_SHARE, Tuning};

/// One thread's element matrices, end to end, whose values have a type that is not known here.
pub(super) trait Matrices: Send + Sync {
    /// Makes room for so many values.
    fn reserve(&mut self, len: usize) -> Fallible;

    /// Computes the matrix of an `element` in this `room`.
    fn compute(&mut self, element: usize, room: Range<usize>);

    /// Adds some `blocks` of the matrix in this `room` to the assembled values.
    ///
    /// # Safety
    /// No other thread uses the values of those blocks meanwhile.
    unsafe fn add(&self, room: Range<usize>, blocks: &Blocks<'_>);
}

/// Makes the matrices of one thread.
pub(super) type NewMatrices<'n, 'm> = dyn Fn() -> Box<dyn Matrices + 'm> + 'n;

/// What one thread does in a round.
struct Share<'m> {
    elements: Range<usize>,
    /// Each of them that is kept, with the room of its matrix.
    kept: Vec<(usize, Range<usize>)>,
    matrices: Box<dyn Matrices + 'm>,
}

impl Share<'_> {
    /// How many values it keeps.
    fn kept_values(&self) -> usize {
        self.kept.last().map_or(0, |(_, room)| room.end)
    }
}

/// What all the rounds of an assembly have in common.
struct Rounds<'a, W> {
    mesh: &'a Mesh,
    elements: Lists<'a, W>,
    incidence: Lists<'a, W>,
    storage: Storage,
    touched: Vec<AtomicBool>,
    exec: Exec,
}

/// Computes and adds every element of a `mesh`, whose matrix has this `storage`.
pub(super) fn run(mesh: &Mesh, storage: Storage, new: &NewMatrices<'_, '_>) -> Fallible {
    let exec = tuning::exec(mesh.element_values()).at_most(mesh.elements());
    let pairs = mesh.neighbours.outline().entries;
    let mut touched = memory::with_capacity(pairs)?;
    touched.resize_with(pairs, AtomicBool::default);
    let share = |_| Share { elements: 0..0, kept: Vec::new(), matrices: new() };
    let shares = &mut Vec::from_iter((0..exec.threads()).map(share));
    by_width!(mesh.elements.outline().index.element, W => {
        let elements = Lists::<W>::new(&mesh.elements);
        let incidence = Lists::new(&mesh.incidence);
        Rounds { mesh, elements, incidence, storage, touched, exec }.run(shares)
    })
}

impl<W: Index> Rounds<'_, W> {
    fn run(&self, shares: &mut [Share<'_>]) -> Fallible {
        let threads = self.exec.threads();
        let most_kept = (self.mesh.values() / KEPT_SHARE).max(threads * Tuning::get().grain);
        let mut len = self.mesh.elements();
        let mut start = 0;
        while start < self.mesh.elements() {
            let round = start..self.mesh.elements().min(start + len);
            self.exec.for_each_mut(shares, &|thread, share| self.plan(&round, thread, share))?;
            let kept = shares.iter().map(Share::kept_values).fold(0, usize::saturating_add);
            if kept > most_kept && len > threads {
                len = threads.max(len / 2);
                continue;
            }
            self.exec.for_each_mut(shares, &|_, share| self.compute(start, share))?;
            if kept > 0 {
                self.exec.for_each(threads, &|thread| self.add_kept(start, thread, shares))?;
            }
            start = round.end;
        }
        Ok(())
    }

    /// Whether any of some `elements` names `node`.
    #[inline]
    fn is_named(&self, node: W, elements: Range<usize>) -> bool {
        let named = self.incidence.get(node.as_usize());
        if named.first().is_none_or(|element| element.as_usize() >= elements.end) {
            return false;
        }
        let first = named.partition_point(|element| element.as_usize() < elements.start);
        named.get(first).is_some_and(|element| element.as_usize() < elements.end)
    }

    /// Gives a `thread` its `share` of a `round`, and lists the elements that it will keep.
    fn plan(&self, round: &Range<usize>, thread: usize, share: &mut Share<'_>) -> Fallible {
        let own = self.exec.share(round.len(), thread);
        share.elements = round.start + own.start..round.start + own.end;
        share.kept.clear();
        let earlier = round.start..share.elements.start;
        if earlier.is_empty() {
            return Ok(());
        }
        for element in share.elements.clone() {
            if self.elements.get(element).iter().any(|&node| self.is_named(node, earlier.clone())) {
                let start = share.kept_values();
                let room = start..start.saturating_add(self.mesh.matrix_len(element));
                memory::push(&mut share.kept, (element, room))?;
            }
        }
        Ok(())
    }

    fn finder(&self) -> Fallible<Finder<'_, W>> {
        Finder::new(self.mesh, self.storage, &self.touched, self.exec.isa)
    }

    /// The first step, for one `share` of the round that begins at the element `start`.
    fn compute(&self, start: usize, share: &mut Share<'_>) -> Fallible {
        let widest = self.mesh.widest;
        let spare = share.kept_values();
        let largest = self.mesh.block_values(widest.saturating_mul(widest));
        share.matrices.reserve(spare.saturating_add(largest))?;
        let mut finder = self.finder()?;
        let all = memory::filled(widest, true)?;
        let mut own = memory::filled(widest, true)?;
        let mut kept = share.kept.iter().peekable();
        for element in share.elements.clone() {
            let nodes = self.elements.get(element);
            let (room, taken) = match kept.next_if(|(next, _)| *next == element) {
                Some((_, room)) => {
                    for (is_own, &node) in own.iter_mut().zip(nodes) {
                        *is_own = !self.is_named(node, start..share.elements.start);
                    }
                    (room.clone(), &own)
                }
                None => (spare..spare + self.mesh.block_values(nodes.len().pow(2)), &all),
            };
            share.matrices.compute(element, room.clone());
            // SAFETY: the blocks are in the lanes of nodes that this share is the first to name.
            unsafe { share.matrices.add(room, &finder.find(nodes, taken)) };
        }
        Ok(())
    }

    /// The second step, for the nodes that are dealt to a `thread`.
    fn add_kept(&self, start: usize, thread: usize, shares: &[Share<'_>]) -> Fallible {
        let mut finder = self.finder()?;
        let mut left = memory::filled(self.mesh.widest, false)?;
        let threads = StrengthReducedUsize::new(shares.len());
        for share in shares {
            for (element, room) in &share.kept {
                let nodes = self.elements.get(*element);
                for (is_left, &node) in left.iter_mut().zip(nodes) {
                    *is_left = node.as_usize() / DEALT_NODES % threads == thread
                        && self.is_named(node, start..share.elements.start);
                }
                if left[..nodes.len()].contains(&true) {
                    // SAFETY: the blocks are in the lanes of nodes that are dealt to this thread.
                    unsafe { share.matrices.add(room.clone(), &finder.find(nodes, &left)) };
                }
            }
        }
        Ok(())
    }
}
