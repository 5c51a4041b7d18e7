//! The coordinates of the leaves of any tree of levels, a few at a time. Every array is read once,
//! from left to right, so the memory does not follow the size of the file.

use std::collections::VecDeque;
use std::ops::Range;

use quesadilla_formats::runtime::Array;

use super::arrays::LevelArrays;
use super::descriptor::Descriptor;
use crate::Result;
use crate::listing::coords::{element_for, find_at_least};
use crate::npz::npy::Npy;
use crate::tuning::PARENT_BATCH;

/// A column of coordinates for each depth, from the root down.
type Columns = Vec<Array<'static>>;

/// How far each level has been read.
pub(super) struct Walk(Vec<Cursor>);

impl Walk {
    pub(super) fn new(levels: Vec<LevelArrays>, descriptor: &Descriptor) -> Self {
        let cursor = |arrays: LevelArrays| {
            let axes = &descriptor.order[arrays.depth..][..arrays.indices.len().max(1)];
            let lens = axes.iter().map(|&axis| descriptor.shape[axis]).collect();
            Cursor {
                arrays,
                lens,
                nodes_read: 0,
                parents_read: 0,
                last_end: 0,
                parent_coords: Vec::new(),
                parent: 0,
                ends: VecDeque::new(),
            }
        };
        Self(levels.into_iter().map(cursor).collect())
    }

    /// The coordinates of the next `count` leaves, which must exist.
    pub(super) fn next(&mut self, count: usize) -> Result<Columns> {
        next_nodes(&mut self.0, count)
    }

    /// Reads and checks what is left after the last leaf: nodes that have no children.
    pub(super) fn finish(self) -> Result<()> {
        self.0.into_iter().try_for_each(Cursor::finish)
    }
}

/// The coordinates of the next `count` nodes of the last of these `levels`.
fn next_nodes(levels: &mut [Cursor], count: usize) -> Result<Columns> {
    let Some((level, above)) = levels.split_last_mut() else { return Ok(Vec::new()) };
    let mut columns = Vec::new();
    for &len in above.iter().flat_map(|level| &level.lens) {
        columns.push(Array::with_capacity(element_for(len as u64), count)?);
    }
    let nodes = level.nodes_read..level.nodes_read + count;
    let mut done = nodes.start;
    while done < nodes.end {
        let Some(&end) = level.ends.front() else {
            let parents = level.read_ends()?;
            level.parent_coords = next_nodes(above, parents)?;
            continue;
        };
        done = end.min(nodes.end);
        for (column, parents) in columns.iter_mut().zip(&level.parent_coords) {
            column.fill_to(done - nodes.start, parents.as_ref().number(level.parent));
        }
        if done == end {
            level.ends.pop_front();
            level.parent += 1;
        }
    }
    columns.extend(level.read_coords(nodes)?);
    Ok(columns)
}

struct Cursor {
    arrays: LevelArrays,
    /// The length of each of its axes.
    lens: Vec<usize>,
    nodes_read: usize,
    parents_read: usize,
    /// Where the children of the last of those parents end.
    last_end: usize,
    /// The coordinates of the latest batch of parents.
    parent_coords: Columns,
    /// The first in that batch whose children are not all done.
    parent: usize,
    /// Where the children of each end, from that one on.
    ends: VecDeque<usize>,
}

impl Cursor {
    /// Reads where the children of the next batch of parents end, and tells how many those are.
    fn read_ends(&mut self) -> Result<usize> {
        let LevelArrays { parents, nodes, .. } = self.arrays;
        let first = self.parents_read;
        let count = PARENT_BATCH.min(parents - first);
        self.parents_read += count;
        self.parent = 0;
        self.ends.clear();
        let Some(pointers) = &mut self.arrays.pointers else {
            let children = if self.arrays.indices.is_empty() { self.lens[0] } else { nodes };
            let end = |parent: usize| (parent + 1).saturating_mul(children);
            self.ends.extend((first..first + count).map(end));
            return Ok(count);
        };
        // The first batch has the leading 0 too.
        let positions = first + usize::from(first > 0)..first + count + 1;
        let read = pointers.next_naturals(positions.len(), nodes)?.remove(0);
        for (at, position) in positions.enumerate() {
            let end = read.as_ref().index(at);
            let least = if position == parents { nodes } else { self.last_end };
            let most = if position == 0 { 0 } else { nodes };
            if !(least..=most).contains(&end) {
                return Err(pointers.damaged(&format!(
                    "must rise from 0 to {nodes}, the length of `{}`, but holds {end} at position \
                     {position}",
                    self.arrays.indices[0].name()
                )));
            }
            self.last_end = end;
            self.ends.extend((position > 0).then_some(end));
        }
        Ok(count)
    }

    /// Reads the coordinates of the next `nodes` on its own axes.
    fn read_coords(&mut self, nodes: Range<usize>) -> Result<Columns> {
        self.nodes_read = nodes.end;
        if self.arrays.indices.is_empty() {
            let len = self.lens[0];
            let mut column = Array::with_capacity(element_for(len as u64), nodes.len())?;
            nodes.for_each(|node| column.push((node % len) as u64));
            return Ok(vec![column]);
        }
        let arrays = self.arrays.indices.iter_mut().zip(&self.lens);
        arrays.map(|(array, &len)| read_below(array, &nodes, len)).collect()
    }

    fn finish(mut self) -> Result<()> {
        if self.arrays.pointers.is_some() {
            // Without parents, there is still the leading 0.
            if self.arrays.parents == 0 {
                self.read_ends()?;
            }
            while self.parents_read < self.arrays.parents {
                self.read_ends()?;
            }
        }
        while !self.arrays.indices.is_empty() && self.nodes_read < self.arrays.nodes {
            let end = self.arrays.nodes.min(self.nodes_read + PARENT_BATCH);
            self.read_coords(self.nodes_read..end)?;
        }
        Ok(())
    }
}

/// Reads the next `positions` of an `array` of coordinates, on an axis of the length `len`.
fn read_below(array: &mut Npy, positions: &Range<usize>, len: usize) -> Result<Array<'static>> {
    let coords = array.next_naturals(positions.len(), len)?.remove(0);
    let Some(at) = find_at_least(coords.as_ref(), len as u64) else { return Ok(coords) };
    Err(array.damaged(&format!(
        "holds {} at position {}, but the `shape` gives its axis the length {len}",
        coords.as_ref().number(at),
        positions.start + at
    )))
}
