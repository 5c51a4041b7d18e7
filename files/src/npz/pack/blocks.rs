//! The three arrays of BSR. Entries wait until their block row is whole, and the engine then makes
//! blocks of a few block rows at a time.

use std::ops::Range;

use quesadilla_engine::blocks::{BlockMatrix, area};
use quesadilla_engine::check::outline;
use quesadilla_engine::{Request, Source, Target};
use quesadilla_formats::IndexType;
use quesadilla_formats::layouts::{LayoutKind, Pattern, Types, pos};
use quesadilla_formats::runtime::{Array, ArrayRef, Element, memory};

use super::{Emit, Packer};
use crate::npz::container::{Container, Row};
use crate::tuning::PACKED_ELEMENTS;
use crate::values::arrays;
use crate::write::tensor_ref::portions;
use crate::{Result, TensorRef};

pub(super) struct BlockPacker {
    shape: [usize; 2],
    block: [usize; 2],
    /// Whether each entry has the value 1, whatever it had.
    has_ones: bool,
    /// The entries that wait, as a row, a column and a value for each.
    rows: Array<'static>,
    columns: Array<'static>,
    values: Array<'static>,
    /// The block rows and the blocks that have been emitted.
    block_rows: usize,
    blocks: u64,
}

impl BlockPacker {
    pub(super) fn new(container: &Container<'_>) -> Self {
        Self {
            shape: [container.shape[0], container.shape[1]],
            block: container.block(),
            has_ones: container.has_ones,
            rows: Array::empty(Element::integer::<u64>()),
            columns: Array::empty(Element::integer::<u64>()),
            values: Array::empty(arrays::element(container.ty)),
            block_rows: 0,
            blocks: 0,
        }
    }

    /// Emits every block row before `end`, and lets their entries go.
    fn flush(&mut self, end: usize, emit: &mut Emit<'_>) -> Result<()> {
        let height = self.block[0];
        let mut done = 0;
        while self.block_rows < end {
            // Each entry may have a block of its own, and each row takes a cell of `pos`.
            let next_entry = done + PACKED_ELEMENTS / area(self.block);
            let last_row =
                self.rows.words::<u64>().get(next_entry).map_or(usize::MAX, |&row| row as usize);
            let last_row = last_row.min(self.block_rows * height + PACKED_ELEMENTS);
            let batch = self.block_rows..end.min(last_row / height + 1);
            let entries = done..pos::below(self.rows.as_ref(), batch.end * height);
            let blocked = self.blocked(&batch, entries.clone())?;

            let [starts, crd] = blocked.pattern.arrays() else { unreachable!("it is a Csr") };
            let mut shifted = memory::with_capacity(batch.len())?;
            shifted.extend(starts.words::<u64>()[..batch.len()].iter().map(|at| self.blocks + at));
            emit(Row::BlockPos, ArrayRef::of(&shifted))?;
            emit(Row::BlockCrd, crd.as_ref())?;
            emit(Row::BlockValues, blocked.values.as_ref())?;
            self.blocks += crd.len() as u64;
            self.block_rows = batch.end;
            done = entries.end;
        }
        if done > 0 {
            for array in [&mut self.rows, &mut self.columns, &mut self.values] {
                let mut rest = Array::with_capacity(array.element(), array.capacity())?;
                rest.append(array.as_ref().slice(done..array.len()));
                *array = rest;
            }
        }
        Ok(())
    }

    /// Some `block_rows` as a matrix of their own. They have these of the waiting `entries`.
    fn blocked(&self, block_rows: &Range<usize>, entries: Range<usize>) -> Result<BlockMatrix> {
        let height = self.block[0];
        let mut rows = memory::with_capacity(entries.len())?;
        let first_row = (block_rows.start * height) as u64;
        rows.extend(self.rows.words::<u64>()[entries.clone()].iter().map(|row| row - first_row));
        let columns = self.columns.as_ref().slice(entries.clone());

        let types = Types { kind: LayoutKind::Coo, index: IndexType::of::<u64>() };
        let shape = [block_rows.len() * height, self.shape[1]];
        let outline = outline(types, &shape, None, entries.len())?;
        let pattern = Pattern::new(outline, vec![rows.into(), columns.into()]);
        let pattern = pattern.map_err(quesadilla_engine::Error::from)?;
        let source = Source::valid(&pattern, self.values.as_ref().slice(entries));
        let mut zero = Array::with_capacity(self.values.element(), 1)?;
        zero.append_zeros(1);
        Ok(Request::new(source, Target::new(LayoutKind::Csr))
            .run_blocked(self.block, zero.as_ref())?)
    }
}

impl Packer for BlockPacker {
    fn pass(&mut self, entries: TensorRef<'_>, emit: &mut Emit<'_>) -> Result<()> {
        for range in portions(entries.nnz()) {
            let len = self.values.len() + range.len();
            for array in [&mut self.rows, &mut self.columns, &mut self.values] {
                array.reserve(len, 2 * len)?;
            }
            match self.has_ones {
                true => self.values.fill_to(len, 1_f64.to_bits()),
                false => self.values.append(entries.values.slice(range.clone())),
            }
            entries.with_coords(range, &[0, 1], |coords| {
                self.rows.append(coords[0]);
                self.columns.append(coords[1]);
                Ok(())
            })?;
            if len >= PACKED_ELEMENTS {
                self.flush(self.rows.as_ref().index(len - 1) / self.block[0], emit)?;
            }
        }
        Ok(())
    }

    fn finish(&mut self, emit: &mut Emit<'_>) -> Result<()> {
        self.flush(self.shape[0] / self.block[0], emit)?;
        emit(Row::BlockPos, ArrayRef::of(&[self.blocks]))
    }
}
