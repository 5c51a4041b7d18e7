//! The arrays that a layout has beside its entries, made as sorted entries pass.

mod blocks;
mod pos;
mod tree;

use quesadilla_formats::runtime::ArrayRef;

use super::container::{Container, Row};
use crate::{NpzLayout, Result, TensorRef};

/// Takes the next elements of a row.
pub(super) type Emit<'a> = dyn FnMut(Row, ArrayRef<'_>) -> Result<()> + 'a;

/// Makes the rows that [are packed](Row::is_packed).
pub(super) trait Packer {
    /// Takes the next `entries`.
    fn pass(&mut self, entries: TensorRef<'_>, emit: &mut Emit<'_>) -> Result<()>;

    /// Emits what is left after the last entry.
    fn finish(&mut self, emit: &mut Emit<'_>) -> Result<()>;
}

/// The packer for the layout of a `container`.
pub(super) fn packer(container: &Container<'_>) -> Box<dyn Packer> {
    let Container { shape, order, .. } = *container;
    match container.form.layout {
        NpzLayout::Csr | NpzLayout::Csc => Box::new(pos::PosPacker::new(order[0], shape[order[0]])),
        NpzLayout::Bsr => Box::new(blocks::BlockPacker::new(container)),
        NpzLayout::Csf => Box::new(tree::TreePacker::new(shape.len())),
        NpzLayout::Coo => Box::new(NoRows),
    }
}

struct NoRows;

impl Packer for NoRows {
    fn pass(&mut self, _: TensorRef<'_>, _: &mut Emit<'_>) -> Result<()> {
        Ok(())
    }

    fn finish(&mut self, _: &mut Emit<'_>) -> Result<()> {
        Ok(())
    }
}
