//! The types that can be written.

use super::erased::Erased;
use super::report::Report;
use super::source::Source;
use super::values::scalar::Scalar;
use crate::{Index, Layout, Tensor, View};

/// What can be written to a file: a tensor or view in any format whose values are [`Scalar`], an
/// [`AnyCoo`](super::AnyCoo) or a [`LargeCoo`](crate::disk::LargeCoo).
///
/// The trait is sealed.
pub trait Writable: Sealed {}

pub trait Sealed {
    #[doc(hidden)]
    fn source(&self) -> Source<'_>;

    /// The storage order that it is written in by default, and whether it is a `Csr` or a `Csc`.
    #[doc(hidden)]
    fn written_order(&self) -> (Vec<usize>, bool);

    /// How its file was read, and the axis there that each of its own comes from.
    #[doc(hidden)]
    fn origin(&self) -> Option<(&Report, &[usize])> {
        None
    }

    /// The most threads that its budget has room for, if it has one.
    fn threads(&self) -> Option<usize> {
        None
    }
}

impl<L: Layout, T: Scalar> Writable for Tensor<L, T> {}

impl<L: Layout, T: Scalar> Sealed for Tensor<L, T> {
    fn source(&self) -> Source<'_> {
        Source::Whole(Erased {
            pattern: &self.pattern,
            values: T::bytes(&self.values),
            ty: T::TYPE,
        })
    }

    fn written_order(&self) -> (Vec<usize>, bool) {
        (self.order().to_vec(), self.pattern.outline().kind.is_compressed())
    }
}

impl<T: Scalar, I: Index> Writable for View<'_, T, I> {}

impl<T: Scalar, I: Index> Sealed for View<'_, T, I> {
    fn source(&self) -> Source<'_> {
        Source::Whole(Erased { pattern: &self.pattern, values: T::bytes(self.values), ty: T::TYPE })
    }

    fn written_order(&self) -> (Vec<usize>, bool) {
        (self.order().to_vec(), self.pattern.outline().kind.is_compressed())
    }
}
