//! A tensor of any format, lent to arithmetic that is compiled once for them all.

use quesadilla_formats::{Index, Layout, Unpack};

use crate::tensor::stream::{Request, Stream};
use crate::{Coo, Error, Tensor, Value};

/// A borrowed tensor whose format is forgotten.
pub(super) struct Operand<'a, T, I> {
    source: Box<dyn Unpack<I> + 'a>,
    shape: &'a [usize],
    order: &'a [usize],
    values: &'a [T],
}

impl<'a, T: Value, I: Index> Operand<'a, T, I> {
    pub(super) fn of<L: Layout<Index = I>>(tensor: &'a Tensor<L, T>) -> Self {
        let source = Box::new(tensor.unpacker());
        Self { source, shape: tensor.shape(), order: tensor.order(), values: tensor.values() }
    }

    /// The coordinates, by level.
    pub(super) fn source(&self) -> &dyn Unpack<I> {
        &*self.source
    }

    pub(super) fn shape(&self) -> &'a [usize] {
        self.shape
    }

    pub(super) fn order(&self) -> &'a [usize] {
        self.order
    }

    pub(super) fn values(&self) -> &'a [T] {
        self.values
    }

    /// This tensor stored in `order`: as it is if it can be, and otherwise a copy, left in `keep`.
    pub(super) fn stored_in(
        self,
        order: &[usize],
        keep: &'a mut Option<Coo<T, I>>,
    ) -> Result<Self, Error> {
        if self.order == order {
            return Ok(self);
        }
        // SAFETY: the parts are those of one tensor.
        let stream = unsafe { Stream::new(self.source(), self.shape, self.order, true) };
        let request = Request::stored_in(order);
        Ok(Self::of(keep.insert(stream.collect(self.values, request)?)))
    }
}
