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

mod factor;
mod kernels;
mod matching;
mod planning;
#[cfg(test)]
mod tests;

use std::ops::Mul;

use num_traits::Zero;
use quesadilla_engine::check::outline;
use quesadilla_engine::tuning;
use quesadilla_formats::Index;
use quesadilla_formats::layouts::Types;
use quesadilla_formats::layouts::{Layout, LayoutKind};
use quesadilla_formats::runtime::{Element, Stock};

use self::factor::Factor;
use self::kernels::outer::ProductList;
use self::kernels::rowwise;
use self::matching::directory::Directory;
use self::matching::flatten::Flat;
use self::matching::products::{Factors, Matches, Products};
use self::planning::expression::Expression;
pub use self::planning::kernel::Kernel;
use self::planning::scheme::{Scheme, levels_of};
use super::operand::{Computed, Operand};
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
    contract(expression, [Operand::of(a), Operand::of(b)], kernel).map(Tensor::of)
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
        contract(expression, [Operand::viewed(self), Operand::viewed(&other.into())], Kernel::Auto)
            .map(Tensor::of)
    }
}

fn contract<T: Factor>(
    text: &str,
    mut operands: [Operand<'_, T>; 2],
    asked: Kernel,
) -> Result<Computed<T>, Error> {
    let [a, b] = [operands[0].pattern.outline(), operands[1].pattern.outline()];
    let expression = &Expression::new(text, [a.axes.shape(), b.axes.shape()])?;
    if a.entries == 0 || b.entries == 0 {
        let empty =
            outline(Types { kind: LayoutKind::Coo, index: a.index }, &expression.shape(), None, 0)?;
        let empty =
            empty.pack(Element::NONE, tuning::exec(0), &mut Stock::default(), &mut |_| Ok(()))?;
        return Ok((empty.pattern, Vec::new()));
    }
    let scheme =
        Scheme::choose(expression, [a.axes.order(), b.axes.order()], [a.entries, b.entries], asked);
    let (Scheme { swapped, shared, .. }, inputs) = (&scheme, &expression.inputs);
    if *swapped {
        operands.reverse();
    }
    let [streamed, table] = operands;
    let mut streamed = Flat::new(streamed, &inputs[usize::from(*swapped)], &scheme.streamed)?;
    let table = Flat::new(table, &inputs[usize::from(!swapped)], &scheme.table)?;
    let directory = Directory::new(&table.operand.pattern, *shared, scheme.compressed)?;

    // A scheme of outer products leaves the streamed operand in no rows.
    let mut in_rows = scheme.kernel != Kernel::OuterProducts;
    let mut may_list = matches!(asked, Kernel::Auto | Kernel::OuterProducts);
    loop {
        let levels = levels_of(&streamed.indices, &scheme.table[..*shared]);
        let found = directory.look_up(&streamed.operand.pattern, &levels)?;
        let products = Products {
            expression,
            streamed: (&streamed.operand.pattern, &streamed.indices),
            table: (&table.operand.pattern, &table.indices),
            shared: *shared,
            matches: Matches::new(found.as_ref()),
        };
        let factors = Factors {
            streamed: &streamed.operand.values,
            table: &table.operand.values,
            swapped: *swapped,
        };
        if may_list {
            let listing = ProductList::new(products.matches)?;
            if asked == Kernel::OuterProducts || listing.pays(&products, !in_rows) {
                return listing.multiply(&products, factors);
            }
        }
        if in_rows {
            let accumulates =
                matches!(scheme.kernel, Kernel::Compressed | Kernel::DoublyCompressed);
            return rowwise::multiply(
                &products,
                factors,
                if accumulates { asked } else { Kernel::NoAccumulator },
            );
        }
        // The entries cluster, and meet far more often than their number suggested.
        (streamed, in_rows, may_list) = (streamed.led_by(&expression.output)?, true, false);
    }
}
