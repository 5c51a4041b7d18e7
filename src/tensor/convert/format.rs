//! Naming the type of a result.

use quesadilla_formats::layouts::Layout;

use crate::tensor::types::Tensor;

/// A tensor type that a tensor with values `T` and indices `I` can be converted to: any of the five
/// formats. The trait is sealed:
///
/// ```compile_fail,E0277
/// # use quesadilla::{Coo, Format, layout::CooLayout};
/// struct Mine;
/// impl Format<Mine, u32> for Coo<f64> {
///     type Layout = CooLayout<u32>;
///     fn adopt(_: Coo<Mine>) -> Self { unreachable!() }
/// }
/// ```
pub trait Format<T, I>: sealed::Sealed<T, I> {
    /// The format's layout.
    type Layout: Layout<Index = I>;

    #[doc(hidden)]
    fn adopt(tensor: Tensor<Self::Layout, T>) -> Self;
}

mod sealed {
    pub trait Sealed<T, I> {}
}

impl<L: Layout, T> sealed::Sealed<T, L::Index> for Tensor<L, T> {}

impl<L: Layout, T> Format<T, L::Index> for Tensor<L, T> {
    type Layout = L;

    fn adopt(tensor: Self) -> Self {
        tensor
    }
}
