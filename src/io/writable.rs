//! The types that can be written.

use quesadilla_files::{Contents, TensorRef};

use super::{AnyCoo, Scalar, scalar};
use crate::disk::LargeCoo;
use crate::{Index, Layout, Tensor, View};

/// What can be written to a file: a tensor or view in any format whose values are [`Scalar`], an
/// [`AnyCoo`] or a [`LargeCoo`].
///
/// The trait is sealed.
pub trait Writable: Sealed {}

pub trait Sealed {
    fn contents(&self) -> Contents<'_>;
}

impl<L: Layout, T: Scalar> Writable for Tensor<L, T> {}
impl<T: Scalar, I: Index> Writable for View<'_, T, I> {}
impl Writable for AnyCoo {}
impl Writable for LargeCoo {}

impl<L: Layout, T: Scalar> Sealed for Tensor<L, T> {
    fn contents(&self) -> Contents<'_> {
        let values = scalar::lend(&self.values);
        Contents::of(TensorRef { pattern: &self.pattern, values, ty: T::TYPE })
    }
}

impl<T: Scalar, I: Index> Sealed for View<'_, T, I> {
    fn contents(&self) -> Contents<'_> {
        let values = scalar::lend(self.values);
        Contents::of(TensorRef { pattern: &self.pattern, values, ty: T::TYPE })
    }
}

impl Sealed for AnyCoo {
    fn contents(&self) -> Contents<'_> {
        self.0.contents()
    }
}

impl Sealed for LargeCoo {
    fn contents(&self) -> Contents<'_> {
        self.0.contents()
    }
}
