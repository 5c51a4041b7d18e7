//! A conversion with every choice spelled out.

use quesadilla_formats::layouts::Layout;
use quesadilla_formats::runtime::ArrayRef;

use super::format::Format;
use crate::error::Error;
use crate::plan::{Explanation, Strategy};
use crate::tensor::types::{Tensor, Value};
use crate::tensor::untyped::{Request, Stream};

/// A conversion being set up, from [`Tensor::convert`].
#[derive(Debug)]
#[must_use = "nothing is converted until `run`"]
pub struct Convert<'a, L: Layout, T> {
    pub(in crate::tensor) tensor: &'a Tensor<L, T>,
    axes: Option<Vec<usize>>,
    order: Option<Vec<usize>>,
    strategy: Strategy,
}

impl<L: Layout, T: Value> Tensor<L, T> {
    /// Starts a conversion to any format, which may transpose and reorder in the same sweep.
    ///
    /// ```
    /// use quesadilla::{Coo, Csf, Strategy};
    ///
    /// let coo = Coo::<f64>::from_entries(&[2, 3, 4], vec![vec![0, 1], vec![2, 0], vec![3, 1]], vec![1., 2.])?;
    /// let conversion = coo.convert().transposed([2, 0, 1]).strategy(Strategy::Quesadilla);
    /// println!("{}", conversion.explain::<Csf<f64>>()?);
    /// let csf: Csf<f64> = conversion.run()?;
    /// assert_eq!(csf.get(&[3, 0, 2]), Some(&1.));
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    pub fn convert(&self) -> Convert<'_, L, T> {
        Convert { tensor: self, axes: None, order: None, strategy: Strategy::Auto }
    }
}

impl<L: Layout, T: Value> Convert<'_, L, T> {
    /// Makes axis `k` of the result the axis `order[k]` of the source. A later call replaces it.
    pub fn transposed(self, order: impl AsRef<[usize]>) -> Self {
        Self { axes: Some(order.as_ref().to_vec()), ..self }
    }

    /// Stores the result in this `order` of its own axes, outermost first.
    ///
    /// Without it, a transposed result is stored in its natural order, and any other keeps the
    /// order of the source. A `Csr` or `Csc` has only one.
    pub fn reordered(self, order: impl AsRef<[usize]>) -> Self {
        Self { order: Some(order.as_ref().to_vec()), ..self }
    }

    /// Sorts by this `strategy` instead of the automatic one.
    pub fn strategy(self, strategy: Strategy) -> Self {
        Self { strategy, ..self }
    }

    /// Builds the result in the format `F`, in O(rank · nnz) and in parallel.
    ///
    /// # Errors
    /// If an order is no permutation of the axes, or `F` cannot hold the result: a matrix format
    /// needs rank 2, its own storage order and room for its `pos` array, and an `Lco` needs keys as
    /// wide as the shape.
    pub fn run<F: Format<T, L::Index>>(&self) -> Result<F, Error> {
        self.tensor.rearranged(self.request()).map(F::adopt)
    }

    /// Tells which passes [`run`](Self::run) would make, and why. It moves nothing, and reads at
    /// most one axis of the entries.
    ///
    /// # Errors
    /// If an order is no permutation of the axes, or `F` is a matrix format and the result has
    /// another rank or storage order than it needs.
    pub fn explain<F: Format<T, L::Index>>(&self) -> Result<Explanation, Error> {
        let stream = Stream::of(&self.tensor.pattern, ArrayRef::of_values(&self.tensor.values));
        stream.explain(F::Layout::LAYOUT_KIND, self.request())
    }

    pub(crate) fn request(&self) -> Request<'_> {
        Request {
            axes: self.axes.as_deref(),
            order: self.order.as_deref(),
            strategy: self.strategy,
        }
    }
}
