//! Contraction, by the poly-algorithm of "High Performance Rearrangement and Multiplication Routines
//! for Sparse Tensor Arithmetic" by A. P. Harrison and D. Joseph.
//!
//! Both operands are flattened to matrices. One is *streamed*: each of its entries looks up a row
//! of the other, the *table*, and scales it. The kernels differ in how they find that row and in
//! how they sum the scaled rows. Either operand can take either part, which gives the two
//! orientations of each kernel. An index that both operands and the result have is part of the
//! streamed rows and of the table's rows alike, so a batch of products is one block-diagonal one.

mod accumulator;
mod directory;
mod expression;
mod flatten;
mod kernel;
mod numbering;
mod outer;
mod products;
mod room;
mod route;
mod rowwise;
mod sink;
mod sorter;
#[cfg(test)]
mod tests;

use std::ops::Mul;

use num_traits::Zero;
use quesadilla_formats::{Index, Layout};

use self::directory::Directory;
use self::expression::Expression;
use self::flatten::{Flat, Rows};
pub use self::kernel::Kernel;
use self::products::Products;
use self::route::Route;
use super::operand::Operand;
use crate::plan::order;
use crate::{Coo, Error, Tensor, Value};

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
    let operands = [Operand::of(a), Operand::of(b)];
    let expression = Expression::new(expression, [a.shape(), b.shape()])?;
    let route = Route::choose(&expression, [a.order(), b.order()], [a.nnz(), b.nnz()], kernel);
    contract(&expression, operands, &route, kernel)
}

/// What can be contracted.
trait Scalar: Value + Zero + Mul<Output = Self> {}

impl<T: Value + Zero + Mul<Output = T>> Scalar for T {}

/// Follows a `route`, which was chosen for the `asked` kernel.
fn contract<T: Scalar, I: Index>(
    expression: &Expression,
    [a, b]: [Operand<'_, T, I>; 2],
    route: &Route,
    asked: Kernel,
) -> Result<Coo<T, I>, Error> {
    let Expression { inputs, output, lens } = expression;
    if a.values().is_empty() || b.values().is_empty() {
        let shape = order::picked(lens, output);
        return Coo::from_entries(&shape, vec![Vec::new(); shape.len()], Vec::new());
    }
    let mut operands = [(a, &inputs[0]), (b, &inputs[1])];
    operands.rotate_left(usize::from(route.swapped));
    let [(streamed, streamed_axes), (table, table_axes)] = operands;
    let [mut streamed_copies, mut table_copies, mut regrouped] = Default::default();
    let streamed = Flat::new(streamed, streamed_axes, &route.streamed, &mut streamed_copies)?;
    let table = Flat::new(table, table_axes, &route.table, &mut table_copies)?;

    let (shared, _) = route.table.split_at(route.shared);
    let rows = Rows::new(table.source(), &order::picked(lens, shared))?;
    let directory = Directory::new(&rows, route.compressed)?;
    let spans_of =
        |streamed: &Flat<'_, T, I>| directory.spans(streamed.source(), &streamed.levels_of(shared));
    let spans = spans_of(&streamed);
    let mut products = Products { expression, route, streamed, table, spans };
    if asked == Kernel::OuterProducts || asked == Kernel::Auto && outer::pays(&products) {
        return outer::multiply(&products);
    }
    if route.kernel == Kernel::OuterProducts {
        // The entries cluster, and meet far more often than their number suggested.
        products.streamed = products.streamed.kept_first(output, &mut regrouped)?;
        products.spans = spans_of(&products.streamed);
    }
    let may_accumulate = matches!(route.kernel, Kernel::Compressed | Kernel::DoublyCompressed);
    rowwise::multiply(&products, if may_accumulate { asked } else { Kernel::NoAccumulator })
}
