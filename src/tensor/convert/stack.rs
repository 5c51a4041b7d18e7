//! Making one tensor of several, side by side.

use std::fmt;

use quesadilla_engine::{Form, Memory};
use quesadilla_formats::Index;
use quesadilla_formats::layouts::{Layout, Types};

use super::format::Format;
use crate::error::Error;
use crate::tensor::types::{Tensor, Value};
use crate::tensor::view::View;

/// Tensors about to be put together, from [`concatenate`], [`blocks`] or [`block_diag`].
#[derive(Clone)]
#[must_use = "nothing is stacked until `run`"]
pub struct Stack<'a, T, I = u32> {
    pub(in crate::tensor) parts: Vec<Option<View<'a, T, I>>>,
    pub(in crate::tensor) form: Form,
    pub(in crate::tensor) order: Option<Vec<usize>>,
}

/// NumPy's `concatenate`: the `parts` one after another along `axis`. They may have any rank, formats
/// and storage orders, and must agree in the other lengths.
///
/// ```
/// use quesadilla::{Csc, Csr, concatenate};
///
/// let a = Csr::<f64>::from_triplets([1, 2], [(0, 1, 5.)])?;
/// let tall: Csr<f64> = concatenate(0, &[a.view(), Csc::identity(2)?.view()]).run()?;
/// assert_eq!((tall.shape(), tall.crd(), tall.values()), (&[3, 2][..], &[1, 0, 1][..], &[5., 1., 1.][..]));
/// # Ok::<(), quesadilla::Error>(())
/// ```
#[doc(alias = "vstack", alias = "hstack")]
pub fn concatenate<'a, T: Value, I: Index>(
    axis: usize,
    parts: &[View<'a, T, I>],
) -> Stack<'a, T, I> {
    Stack::new(parts.iter().map(Some), Form::Along(axis))
}

/// SciPy's `block_array`: a matrix from `rows` of blocks, in any formats, where `None` has no entries.
/// The blocks of a row must agree in height, and those of a column in width. A row or column that
/// has only `None` has length 0.
///
/// ```
/// use quesadilla::{Csc, blocks};
///
/// let (p, at) = (Csc::<f64>::identity(2)?, Csc::from_triplets([2, 1], [(1, 0, 7.)])?);
/// let d = Csc::from_diagonal(vec![-1.])?;
/// let kkt: Csc<f64> = blocks(&[[Some(p.view()), Some(at.view())], [None, Some(d.view())]]).run()?;
/// assert_eq!((kkt.pos(), kkt.values()), (&[0, 1, 2, 4][..], &[1., 1., 7., -1.][..]));
/// # Ok::<(), quesadilla::Error>(())
/// ```
#[doc(alias = "bmat", alias = "block_array")]
pub fn blocks<'a, T: Value, I: Index>(
    rows: &[impl AsRef<[Option<View<'a, T, I>>]>],
) -> Stack<'a, T, I> {
    let form = Form::Rows(rows.iter().map(|row| row.as_ref().len()).collect());
    Stack::new(rows.iter().flat_map(|row| row.as_ref()).map(Option::as_ref), form)
}

/// SciPy's `block_diag`: each of the `parts` starts, on every axis, where the one before it ends. They
/// may have any formats, and any one rank above 0. Its time follows the parts and their entries.
///
/// ```
/// use quesadilla::{Csr, block_diag};
///
/// let a = Csr::<f64>::from_triplets([1, 2], [(0, 1, 5.)])?;
/// let both: Csr<f64> = block_diag(&[a.view(), a.view()]).run()?;
/// assert_eq!(both, Csr::from_triplets([2, 4], [(0, 1, 5.), (1, 3, 5.)])?);
/// # Ok::<(), quesadilla::Error>(())
/// ```
pub fn block_diag<'a, T: Value, I: Index>(parts: &[View<'a, T, I>]) -> Stack<'a, T, I> {
    Stack::new(parts.iter().map(Some), Form::Diagonal)
}

impl<'a, T: Value, I: Index> Stack<'a, T, I> {
    fn new<'v>(parts: impl Iterator<Item = Option<&'v View<'a, T, I>>>, form: Form) -> Self
    where
        'a: 'v,
    {
        Self { parts: parts.map(Option::<&_>::cloned).collect(), form, order: None }
    }

    /// Stores the result in this `order` of its axes, outermost first, instead of the natural one.
    pub fn reordered(self, order: impl AsRef<[usize]>) -> Self {
        Self { order: Some(order.as_ref().to_vec()), ..self }
    }

    /// Builds the result in the format `F`, in O(rank · nnz) and in parallel. Parts that are stored
    /// in the result's order, and follow each other along its outermost axis, are not sorted.
    ///
    /// # Errors
    /// If there are no parts or they do not fit together, if there is no such axis, or if `F` or its
    /// index type cannot hold the result.
    pub fn run<F: Format<T, I>>(&self) -> Result<F, Error> {
        self.stacked(Memory::Fresh).map(F::adopt)
    }

    /// [`run`](Self::run), in the arrays of `target`, as [`Convert::run_into`](crate::Convert::run_into) does.
    ///
    /// # Errors
    /// As for `run`.
    pub fn run_into<M: Layout<Index = I>>(&self, target: &mut Tensor<M, T>) -> Result<(), Error> {
        *target = self.stacked(Memory::Supplied(&mut |outline| target.reclaimed(outline)))?;
        Ok(())
    }

    pub(super) fn count(&self, types: Types) -> Result<usize, Error> {
        Ok(self.grid().outline(types, self.order.as_deref())?.entries)
    }
}

impl<T, I> fmt::Debug for Stack<'_, T, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = self.parts.iter().map(Option::as_ref);
        let shapes = parts.map(|part| part.map(|view| view.pattern.axes().shape()));
        f.debug_struct("Stack")
            .field("form", &self.form)
            .field("shapes", &Vec::from_iter(shapes))
            .field("order", &self.order)
            .finish()
    }
}
