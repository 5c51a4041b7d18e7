//! The `pos` array of a matrix that has none, written as its entries pass.

use quesadilla_formats::by_width;
use quesadilla_formats::runtime::{ArrayRef, memory};

use super::container::{Container, Row};
use super::npy;
use crate::bytes::output::Encoder;
use crate::tuning::ARRAY_BYTES;
use crate::write::tensor_ref::portions;
use crate::{Result, TensorRef};

pub(super) struct PosWriter<'a> {
    container: &'a Container<'a>,
    /// The entries that have passed, and the lanes that have started.
    entries: usize,
    lanes: usize,
    /// Starts of lanes that are still to be written.
    starts: Vec<u64>,
}

impl<'a> PosWriter<'a> {
    pub(super) fn new(container: &'a Container<'a>) -> Self {
        Self { container, entries: 0, lanes: 0, starts: Vec::new() }
    }

    /// Takes the next `block` of entries.
    pub(super) fn pass(&mut self, block: TensorRef<'_>, stream: &mut Encoder<'_>) -> Result<()> {
        portions(block.nnz()).try_for_each(|range| {
            block.with_coords(range, &self.container.order[..1], |coords| {
                let lanes = coords[0];
                by_width!(lanes.element(), W => {
                    let mut rest = lanes.words::<W>();
                    while let Some(&lane) = rest.first() {
                        self.start_lanes(lane as usize + 1, stream)?;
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

    pub(super) fn finish(mut self, stream: &mut Encoder<'_>) -> Result<()> {
        self.start_lanes(self.container.len(Row::Pos, 0), stream)?;
        self.flush(stream)
    }

    /// Has every lane before `end` that has not started do so here.
    fn start_lanes(&mut self, end: usize, stream: &mut Encoder<'_>) -> Result<()> {
        for _ in self.lanes..end {
            memory::push(&mut self.starts, self.entries as u64)?;
            if self.starts.len() == ARRAY_BYTES {
                self.flush(stream)?;
            }
        }
        self.lanes = end;
        Ok(())
    }

    fn flush(&mut self, stream: &mut Encoder<'_>) -> Result<()> {
        let size = self.container.index.size();
        let portions = Vec::from_iter(self.starts.chunks(ARRAY_BYTES / size).map(ArrayRef::of));
        let make = |at: usize, bytes: &mut _| npy::encode_indices(portions[at], size, bytes);
        stream.write(portions.len(), &make, &|_| ()).map(|()| self.starts.clear())
    }
}
