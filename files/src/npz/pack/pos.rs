//! The `pos` array of a matrix.

use quesadilla_formats::by_width;
use quesadilla_formats::runtime::{ArrayRef, memory};

use super::{Emit, Packer};
use crate::npz::container::Row;
use crate::tuning::PACKED_ELEMENTS;
use crate::write::tensor_ref::portions;
use crate::{Result, TensorRef};

pub(super) struct PosPacker {
    /// The axis that numbers the lanes, and its length.
    axis: usize,
    len: usize,
    /// The entries that have passed, and the lanes that have started.
    entries: usize,
    lanes: usize,
    /// Starts of lanes that are still to be emitted.
    starts: Vec<u64>,
}

impl PosPacker {
    pub(super) fn new(axis: usize, len: usize) -> Self {
        Self { axis, len, entries: 0, lanes: 0, starts: Vec::new() }
    }

    /// Has every lane before `end` that has not started do so here.
    fn start_lanes(&mut self, end: usize, emit: &mut Emit<'_>) -> Result<()> {
        for _ in self.lanes..end {
            memory::push(&mut self.starts, self.entries as u64)?;
            if self.starts.len() == PACKED_ELEMENTS {
                emit(Row::Pos, ArrayRef::of(&self.starts))?;
                self.starts.clear();
            }
        }
        self.lanes = end;
        Ok(())
    }
}

impl Packer for PosPacker {
    fn pass(&mut self, entries: TensorRef<'_>, emit: &mut Emit<'_>) -> Result<()> {
        portions(entries.nnz()).try_for_each(|range| {
            entries.with_coords(range, &[self.axis], |coords| {
                let lanes = coords[0];
                by_width!(lanes.element(), W => {
                    let mut rest = lanes.words::<W>();
                    while let Some(&lane) = rest.first() {
                        self.start_lanes(lane as usize + 1, emit)?;
                        let mut reach = 1;
                        while rest.get(reach) == Some(&lane) {
                            reach *= 2;
                        }
                        let len = rest[..reach.min(rest.len())].partition_point(|&l| l == lane);
                        self.entries += len;
                        rest = &rest[len..];
                    }
                });
                Ok(())
            })
        })
    }

    fn finish(&mut self, emit: &mut Emit<'_>) -> Result<()> {
        self.start_lanes(self.len + 1, emit)?;
        emit(Row::Pos, ArrayRef::of(&self.starts))
    }
}
