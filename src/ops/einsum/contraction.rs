//! A contraction whose result has a format of the caller's choice, and that can be cancelled.

use std::fmt;
use std::ops::Mul;

use num_traits::Zero;
use quesadilla_formats::Index;

use super::contract::contract;
use super::settings::Settings;
use crate::error::Error;
use crate::ops::operand::Operand;
use crate::tensor::{Format, Tensor, Value, View};

/// Two tensors about to be multiplied, from [`contraction`].
#[derive(Clone)]
#[must_use = "nothing is multiplied until `run`"]
pub struct Contraction<'a, T, I = u32> {
    expression: &'a str,
    operands: [View<'a, T, I>; 2],
    pub(super) settings: Settings<'a>,
}

/// [`einsum`](crate::einsum), with a result in any format. Each operand is a view, or a reference to
/// a view or a tensor.
///
/// ```
/// use quesadilla::{Csr, contraction};
///
/// let a = Csr::<f64>::from_triplets([2, 2], [(0, 1, 2.), (1, 0, 3.)])?;
/// let square: Csr<f64> = contraction("ij,jk->ik", &a, &a).run()?;
/// assert_eq!((square.crd(), square.values()), (&[0, 1][..], &[6., 6.][..]));
/// # Ok::<(), quesadilla::Error>(())
/// ```
pub fn contraction<'a, T, I>(
    expression: &'a str,
    a: impl Into<View<'a, T, I>>,
    b: impl Into<View<'a, T, I>>,
) -> Contraction<'a, T, I> {
    Contraction { expression, operands: [a.into(), b.into()], settings: Settings::default() }
}

impl<'a, T: Value + Zero + Mul<Output = T>, I: Index> Contraction<'a, T, I> {
    /// Has every thread call `checkpoint` between rows of the result, after every few thousand
    /// multiplications. To cancel the contraction, unwind from it with
    /// [`resume_unwind`](std::panic::resume_unwind), and catch that around [`run`](Self::run).
    ///
    /// It is not called during a sort of an operand or of the result.
    pub fn checkpoint(mut self, checkpoint: &'a (dyn Fn() + Sync)) -> Self {
        self.settings.checkpoint = checkpoint;
        self
    }

    /// Builds the result in the format `F`, in its natural order. It has the bits that `einsum`
    /// gives, and a `Csr` costs less than its `Coo`.
    ///
    /// # Errors
    /// As for `einsum`, and if `F` cannot hold the result.
    pub fn run<F: Format<T, I>>(&self) -> Result<F, Error> {
        let operands = self.operands.each_ref().map(Operand::viewed);
        let settings = Settings { kind: Tensor::<F::Layout, T>::TYPES.kind, ..self.settings };
        let product = contract(self.expression, operands, settings)?;
        Ok(F::adopt(Tensor::of(product)))
    }
}

impl<T, I> fmt::Debug for Contraction<'_, T, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shapes = self.operands.each_ref().map(|view| view.pattern.axes().shape());
        f.debug_struct("Contraction")
            .field("expression", &self.expression)
            .field("shapes", &shapes)
            .finish_non_exhaustive()
    }
}
