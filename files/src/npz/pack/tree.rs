//! The `pos` and `crd` arrays of a CSF, but for its root and for the coordinates of its leaves.

use quesadilla_formats::runtime::{ArrayRef, memory};

use super::{Emit, Packer};
use crate::npz::container::Row;
use crate::tuning::PACKED_ELEMENTS;
use crate::write::tensor_ref::portions;
use crate::{Result, TensorRef};

pub(super) struct TreePacker {
    levels: Vec<Level>,
}

#[derive(Clone, Default)]
struct Level {
    /// The nodes so far, and the coordinate of the last.
    nodes: u64,
    last: Option<u64>,
    /// The elements of its two arrays that are still to be emitted.
    pos: Vec<u64>,
    crd: Vec<u64>,
}

impl TreePacker {
    pub(super) fn new(rank: usize) -> Self {
        Self { levels: vec![Level::default(); rank] }
    }

    fn flush(&mut self, emit: &mut Emit<'_>) -> Result<()> {
        let rank = self.levels.len();
        for (depth, level) in self.levels.iter_mut().enumerate() {
            if depth > 0 {
                emit(Row::Pointers(depth), ArrayRef::of(&level.pos))?;
            }
            if depth + 1 < rank {
                emit(Row::Nodes(depth), ArrayRef::of(&level.crd))?;
            }
            level.pos.clear();
            level.crd.clear();
        }
        Ok(())
    }
}

impl Level {
    /// Takes the `coords` of some entries. `is_first` tells which of them start a node of the level
    /// above, and afterwards which start one of this level.
    fn pass(&mut self, coords: ArrayRef<'_>, is_first: &mut [bool]) -> Result<()> {
        for (entry, is_first) in is_first.iter_mut().enumerate() {
            let coord = coords.index(entry) as u64;
            if *is_first {
                memory::push(&mut self.pos, self.nodes)?;
            }
            *is_first |= self.last != Some(coord);
            if *is_first {
                memory::push(&mut self.crd, coord)?;
                self.nodes += 1;
                self.last = Some(coord);
            }
        }
        Ok(())
    }
}

impl Packer for TreePacker {
    fn pass(&mut self, entries: TensorRef<'_>, emit: &mut Emit<'_>) -> Result<()> {
        for range in portions(entries.nnz()) {
            let mut is_first = memory::filled(range.len(), false)?;
            entries.with_coords(range, entries.order(), |columns| {
                let mut levels = self.levels.iter_mut().zip(columns);
                levels.try_for_each(|(level, &coords)| level.pass(coords, &mut is_first))
            })?;
            if self.levels.iter().map(|level| level.crd.len()).sum::<usize>() >= PACKED_ELEMENTS {
                self.flush(emit)?;
            }
        }
        Ok(())
    }

    fn finish(&mut self, emit: &mut Emit<'_>) -> Result<()> {
        for level in &mut self.levels {
            memory::push(&mut level.pos, level.nodes)?;
        }
        self.flush(emit)
    }
}
