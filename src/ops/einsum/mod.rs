//! Contraction, by the poly-algorithm of "High Performance Rearrangement and Multiplication Routines
//! for Sparse Tensor Arithmetic" by A. P. Harrison and D. Joseph.
//!
//! Both operands are flattened to matrices. One is *streamed*: each of its entries looks up a row
//! of the other, the *table*, and scales it. The kernels differ in how they find that row and in
//! how they sum the scaled rows. Either operand can take either part, which gives the two
//! orientations of each kernel. An index that both operands and the result have is part of the
//! streamed rows and of the table's rows alike, so a batch of products is one block-diagonal one.
//!
//! What serves only contraction is `#[inline]` even where it is not generic. It is then compiled in
//! the programs that call [`einsum`], and costs the others no build time.

mod contract;
mod contraction;
mod factor;
mod kernels;
mod matching;
mod planning;
mod settings;
#[cfg(test)]
mod tests;

use std::ops::Mul;

use num_traits::Zero;
use quesadilla_formats::Index;
use quesadilla_formats::layouts::Layout;

use self::contract::contract;
pub use self::contraction::{Contraction, contraction};
pub use self::planning::kernel::Kernel;
use self::settings::Settings;
use super::operand::Operand;
use crate::error::Error;
use crate::tensor::{Coo, Tensor, Value, View};

/// Multiplies two tensors in Einstein notation, as NumPy's `einsum` does.
///
/// The `expression` has a letter for each axis of `a` and of `b`, and after `->` one for each axis
/// of the result. Every other index is summed over. Without `->`, the result has the indices that
/// appear just once, in alphabetical order.
///
/// | Expression | Meaning |
/// |---|---|
/// | `ij,jk->ik` | matrix product |
/// | `bij,bjk->bik` | a batch of them |
/// | `ijk,ljk->il` | Gram matrix of an unfolding |
/// | `ij,kl->ikjl` | outer product |
/// | `ijk,ijk->` | inner product, as a tensor of rank 0 |
/// | `ijk,k->i` | `j` is summed within `a` |
/// | `ii,ij->ij` | the diagonal of `a` scales the rows of `b` |
///
/// The result is stored in its natural order. It has an entry wherever two entries were
/// multiplied, even if the products cancel, and is the same to the bit at any thread count.
/// [`contraction`] gives it in any other format.
///
/// The work is parallel. Time follows the entries and the multiplications, and memory the entries
/// of the operands and the result. Neither follows the axis lengths, whose product may be anything.
///
/// ```
/// use quesadilla::{Csc, Csr, einsum};
///
/// let a = Csr::<f64>::from_entries(&[2, 3], vec![vec![0, 0, 1], vec![0, 2, 1]], vec![1., 2., 3.])?;
/// let b = Csc::<f64>::from_entries(&[3, 2], vec![vec![0, 2, 1], vec![1, 1, 0]], vec![4., 5., 6.])?;
/// let c = einsum("ij,jk->ik", &a, &b)?;
/// assert_eq!((c.coords(0), c.coords(1), c.values()), (&[0, 1][..], &[1, 0][..], &[14., 18.][..]));
/// assert_eq!(einsum("ij,ji->", &a, &b)?.get(&[]), None); // no two entries meet
/// assert_eq!(einsum("ij,ij->", &a, &a)?.get(&[]), Some(&14.));
/// # Ok::<(), quesadilla::Error>(())
/// ```
///
/// # Errors
/// If the expression is malformed, has an ellipsis or does not fit the ranks; if an index has two
/// lengths, for nothing is broadcast; or if the result has too many entries to be allocated, or
/// to be counted by the index type.
#[doc(alias = "contract", alias = "matmul", alias = "tensordot")]
pub fn einsum<L, M, T>(
    expression: &str,
    a: &Tensor<L, T>,
    b: &Tensor<M, T>,
) -> Result<Coo<T, L::Index>, Error>
where
    L: Layout,
    M: Layout<Index = L::Index>,
    T: Value + Zero + Mul<Output = T>,
{
    einsum_with(expression, a, b, Kernel::Auto)
}

/// [`einsum`] by the given `kernel`, to compare them. Its cost is the kernel's.
///
/// # Errors
/// As for `einsum`, and if the kernel's working arrays cannot be allocated.
pub fn einsum_with<L, M, T>(
    expression: &str,
    a: &Tensor<L, T>,
    b: &Tensor<M, T>,
    kernel: Kernel,
) -> Result<Coo<T, L::Index>, Error>
where
    L: Layout,
    M: Layout<Index = L::Index>,
    T: Value + Zero + Mul<Output = T>,
{
    let settings = Settings { kernel, ..Settings::default() };
    contract(expression, [Operand::of(a), Operand::of(b)], settings).map(Tensor::of)
}

impl<T: Value + Zero + Mul<Output = T>, I: Index> View<'_, T, I> {
    /// [`einsum`], with this view as the first operand. The `other` is a view, or a reference to a
    /// view or a tensor.
    ///
    /// # Errors
    /// As for `einsum`.
    pub fn einsum<'b>(
        &self,
        expression: &str,
        other: impl Into<View<'b, T, I>>,
    ) -> Result<Coo<T, I>, Error>
    where
        T: 'b,
    {
        let other = other.into();
        let operands = [Operand::viewed(self), Operand::viewed(&other)];
        contract(expression, operands, Settings::default()).map(Tensor::of)
    }
}
