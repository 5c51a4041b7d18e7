//! From the pattern of the nodes to that of the matrix: writing it, and finding it in a caller's.

use std::ops::Range;

use quesadilla_formats::layouts::{LayoutKind, Outline, Pattern, Types};
use quesadilla_formats::runtime::{ArrayMut, Fallible, Filler, Unfilled, memory};
use quesadilla_formats::{Index, by_width};

use super::lists::Lists;
use super::{Mesh, Storage};
use crate::check::outline;
use crate::error::Error;
use crate::memory::trim;
use crate::tuning;

/// Moves some values to a later position, and then fills a range with zeros.
pub(super) type Shift<'s> = dyn FnMut(Range<usize>, usize, Range<usize>) + 's;

impl Mesh {
    /// The outline of the matrix's pattern, if its sizes fit the index type. O(1).
    pub fn outline(&self, storage: Storage) -> Result<Outline, Error> {
        let kind = if storage == Storage::Csc { LayoutKind::Csc } else { LayoutKind::Csr };
        let types = Types { kind, index: self.neighbours.outline().index };
        let lanes = self.lanes_per_node(storage);
        let entries = self.neighbours.outline().entries.saturating_mul(lanes).saturating_mul(lanes);
        outline(types, &[self.nodes().saturating_mul(lanes); 2], None, entries)
    }

    /// The valid pattern of the matrix. O(lanes + entries), in parallel.
    pub fn pattern(&self, storage: Storage) -> Result<Pattern<'static>, Error> {
        let outline = self.outline(storage)?;
        let element = outline.index.element;
        let mut pos = Unfilled::new(element, outline.axes.len(0).saturating_add(1))?;
        let mut crd = Unfilled::new(element, outline.entries)?;
        by_width!(element, W => self.expanded::<W>(storage).write(pos.filler(), crd.filler()))?;
        Ok(Pattern::compressed(outline, vec![pos.finish(), crd.finish()]))
    }

    /// [`Mesh::pattern`], in the caller's slices, which may be longer than it needs. Gives the number
    /// of entries.
    pub fn pattern_into(
        &self,
        storage: Storage,
        mut pos: ArrayMut<'_>,
        mut crd: ArrayMut<'_>,
    ) -> Result<usize, Error> {
        let outline = self.outline(storage)?;
        trim("pos", &mut pos, outline.axes.len(0).saturating_add(1))?;
        trim("crd", &mut crd, outline.entries)?;
        let element = outline.index.element;
        by_width!(element, W => self.expanded::<W>(storage).write(pos.into(), crd.into()))?;
        Ok(outline.entries)
    }

    /// Checks that a valid `pattern` has every entry of the matrix's own. It may have more.
    pub(super) fn check_within(
        &self,
        storage: Storage,
        pattern: &Pattern<'_>,
    ) -> Result<(), Error> {
        let own = self.outline(storage)?;
        assert!(pattern.outline().types() == own.types());
        if pattern.axes().shape() != own.axes.shape() {
            let found = [pattern.axes().shape()[0], pattern.axes().shape()[1]];
            return Err(Error::MeshShape { found, expected: own.axes.len(0) });
        }
        let missing = by_width!(own.index.element, W => {
            self.expanded::<W>(storage).first_missing(Lists::new(pattern))?
        });
        match (missing, storage) {
            (None, _) => Ok(()),
            (Some([column, row]), Storage::Csc) => Err(Error::OutsidePattern { row, column }),
            (Some([row, column]), Storage::Csr) => Err(Error::OutsidePattern { row, column }),
            (Some(block), Storage::Bsr) => {
                let [row, column] = block.map(|node| node * self.unknowns);
                Err(Error::OutsidePattern { row, column })
            }
        }
    }

    /// Has `shift` move the values of the matrix's own pattern, which lie first, to their places in a
    /// larger `pattern` that has passed [`Mesh::check_within`].
    pub(super) fn spread(
        &self,
        storage: Storage,
        pattern: &Pattern<'_>,
        shift: &mut Shift<'_>,
    ) -> Fallible {
        let size = self.values_per_entry(storage);
        let scaled = |entries: Range<usize>| entries.start * size..entries.end * size;
        let shift = &mut |from, to, zeros| shift(scaled(from), to * size, scaled(zeros));
        by_width!(pattern.outline().index.element, W => {
            self.expanded::<W>(storage).spread(Lists::new(pattern), shift)
        })
    }

    /// How many values an entry of the pattern stands for.
    pub(super) fn values_per_entry(&self, storage: Storage) -> usize {
        if storage == Storage::Bsr { self.block_values(1) } else { 1 }
    }

    fn lanes_per_node(&self, storage: Storage) -> usize {
        if storage == Storage::Bsr { 1 } else { self.unknowns }
    }

    fn expanded<W: Index>(&self, storage: Storage) -> Expanded<'_, W> {
        Expanded {
            neighbours: Lists::new(&self.neighbours),
            nodes: self.nodes(),
            lanes: self.lanes_per_node(storage),
        }
    }
}

/// The pattern of a matrix, whose sizes fit the index type, without its arrays.
struct Expanded<'a, W> {
    neighbours: Lists<'a, W>,
    nodes: usize,
    /// How many lanes each node has. They all have the same coordinates.
    lanes: usize,
}

impl<W: Index> Expanded<'_, W> {
    /// The entries before the first lane of `node`.
    fn start(&self, node: usize) -> usize {
        self.neighbours.start(node) * self.lanes * self.lanes
    }

    /// The coordinates of each lane of `node`, in `room` if they must be worked out.
    fn crd<'s>(&'s self, node: usize, room: &'s mut Vec<W>) -> Fallible<&'s [W]> {
        let neighbours = self.neighbours.get(node);
        if self.lanes == 1 {
            return Ok(neighbours);
        }
        let crd = memory::at_least(room, neighbours.len() * self.lanes)?;
        for unknown in 0..self.lanes {
            for (block, other) in crd.chunks_exact_mut(self.lanes).zip(neighbours) {
                block[unknown] = W::of_usize(other.as_usize() * self.lanes + unknown);
            }
        }
        Ok(crd)
    }

    fn write(&self, mut pos: Filler<'_>, mut crd: Filler<'_>) -> Fallible {
        let exec = tuning::exec(crd.vacant());
        pos.repeat(0, 1);
        let mut shares = Vec::new();
        for thread in 0..exec.threads() {
            let nodes = self.neighbours.share(exec, thread);
            let entries = self.start(nodes.end) - self.start(nodes.start);
            shares.push((pos.split_off(nodes.len() * self.lanes), crd.split_off(entries)));
        }
        exec.for_each_mut(&mut shares, &|thread, (pos, crd)| {
            // Neighbours in `shares` would share a cache line.
            let mut pos = pos.split_off(pos.vacant());
            let mut crd = crd.split_off(crd.vacant());
            let mut room = Vec::new();
            for node in self.neighbours.share(exec, thread) {
                let lane = self.crd(node, &mut room)?;
                let start = self.start(node);
                pos.extend((1..self.lanes + 1).map(|done| W::of_usize(start + done * lane.len())));
                for _ in 0..self.lanes {
                    crd.extend(lane.iter().copied());
                }
            }
            Ok(())
        })
    }

    /// The lane and the coordinate of its first entry that the `given` lanes lack.
    fn first_missing(&self, given: Lists<'_, W>) -> Fallible<Option<[usize; 2]>> {
        let exec = tuning::exec(self.start(self.nodes));
        let found = exec.map(exec.threads(), &|thread| {
            let mut room = Vec::new();
            for node in self.neighbours.share(exec, thread) {
                let needed = self.crd(node, &mut room)?;
                for lane in node * self.lanes..(node + 1) * self.lanes {
                    let crd = given.get(lane);
                    let is_absent = |coord: &&W| crd.binary_search(coord).is_err();
                    if crd != needed
                        && let Some(coord) = needed.iter().find(is_absent)
                    {
                        return Ok(Some([lane, coord.as_usize()]));
                    }
                }
            }
            Ok(None)
        })?;
        Ok(found.into_iter().flatten().next())
    }

    /// Goes from the last lane to the first, so that no value is overwritten before it has moved.
    fn spread(&self, given: Lists<'_, W>, shift: &mut Shift<'_>) -> Fallible {
        let mut room = Vec::new();
        let mut unmoved = self.start(self.nodes);
        for node in (0..self.nodes).rev() {
            let own = self.crd(node, &mut room)?;
            for lane in (node * self.lanes..(node + 1) * self.lanes).rev() {
                let mut own = own.iter().rev().peekable();
                let mut crd = given.get(lane).iter().rev().peekable();
                let mut end = given.start(lane + 1);
                // A stretch of other entries, and the stretch of own ones before it.
                while crd.peek().is_some() {
                    let mut others = 0;
                    while crd.next_if(|coord| own.peek() != Some(coord)).is_some() {
                        others += 1;
                    }
                    let mut moving = 0;
                    while crd.next_if(|coord| own.next_if_eq(coord).is_some()).is_some() {
                        moving += 1;
                    }
                    shift(unmoved - moving..unmoved, end - others - moving, end - others..end);
                    unmoved -= moving;
                    end -= others + moving;
                }
            }
        }
        Ok(())
    }
}
