//! A conversion with every choice spelled out.

use std::fmt;
use std::marker::PhantomData;

use quesadilla_engine::plan::{Explanation, Strategy};
use quesadilla_engine::{Memory, Steps, Target};
use quesadilla_formats::Index;
use quesadilla_formats::layouts::{CooLayout, Layout, Outline};
use quesadilla_formats::runtime::Fallible;

use super::format::Format;
use crate::error::Error;
use crate::tensor::erase::TypedRequest;
use crate::tensor::lent::Lent;
use crate::tensor::types::{Tensor, Value};
use crate::tensor::view::View;

/// A conversion being set up, from [`Tensor::convert`] or [`View::convert`]. Of the layout `L`,
/// only the index type matters: it is that of the result.
///
/// Its steps are always taken in one order, whatever that of the calls, and in one sweep:
/// [`filtered`](Self::filtered), [`symmetric`](Self::symmetric), [`selected`](Self::selected),
/// [`triangle`](Self::triangle), [`transposed`](Self::transposed), [`reordered`](Self::reordered).
#[must_use = "nothing is converted until `run`"]
pub struct Convert<'a, L: Layout, T> {
    pub(in crate::tensor) pattern: Lent<'a>,
    pub(in crate::tensor) values: &'a [T],
    /// The value of each entry and then that of its mirror image, if the steps are paired.
    pub(super) pairs: Fallible<Vec<T>>,
    pub(super) steps: Steps<'a>,
    axes: Option<Vec<usize>>,
    order: Option<Vec<usize>>,
    strategy: Strategy,
    layout: PhantomData<&'a L>,
}

impl<'a, T: Value, I: Index> View<'a, T, I> {
    /// Starts a conversion to any format, as [`Tensor::convert`] does.
    pub fn convert(&self) -> Convert<'a, CooLayout<I>, T> {
        Convert::new(self.pattern.clone(), self.values)
    }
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
        Convert::new(Lent::Tensor(&self.pattern), &self.values)
    }
}

impl<'a, L: Layout, T: Value> Convert<'a, L, T> {
    fn new(pattern: Lent<'a>, values: &'a [T]) -> Self {
        Self {
            pattern,
            values,
            pairs: Ok(Vec::new()),
            steps: Steps::default(),
            axes: None,
            order: None,
            strategy: Strategy::Auto,
            layout: PhantomData,
        }
    }

    /// All the choices made so far, for a result in the layout `M`.
    pub(in crate::tensor) fn request<M: Layout>(&self) -> Fallible<TypedRequest<'_, T>> {
        let pairs = self.pairs.as_deref().map_err(|&refused| refused)?;
        Ok(TypedRequest {
            pattern: &self.pattern,
            values: if self.steps.paired { pairs } else { self.values },
            steps: &self.steps,
            index: M::Index::INDEX_TYPE,
            target: Target {
                kind: M::LAYOUT_KIND,
                axes: self.axes.as_deref(),
                order: self.order.as_deref(),
                strategy: self.strategy,
            },
        })
    }

    /// Makes axis `k` of the result the axis `order[k]` of the source. A later call replaces it.
    pub fn transposed(mut self, order: impl AsRef<[usize]>) -> Self {
        self.axes = Some(order.as_ref().to_vec());
        self
    }

    /// Stores the result in this `order` of its own axes, outermost first.
    ///
    /// Without it, a transposed result is stored in its natural order, and any other keeps the
    /// order of the source. A `Csr` or `Csc` has only one.
    pub fn reordered(mut self, order: impl AsRef<[usize]>) -> Self {
        self.order = Some(order.as_ref().to_vec());
        self
    }

    /// Sorts by this `strategy` instead of the automatic one.
    pub fn strategy(mut self, strategy: Strategy) -> Self {
        self.strategy = strategy;
        self
    }

    /// Gives the result the index type `J`. Only the result's sizes must fit it.
    ///
    /// ```
    /// use quesadilla::{Csc, Csr};
    ///
    /// let wide = Csr::<f64, usize>::from_triplets([2, 3], [(0, 2, 1.), (1, 0, 2.)])?;
    /// let narrow: Csc<f64, i32> = wide.convert().index_type::<i32>().run()?;
    /// assert_eq!(narrow.crd(), [1, 0]);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    pub fn index_type<J: Index>(self) -> Convert<'a, L::Indexed<J>, T> {
        let Self { pattern, values, pairs, steps, axes, order, strategy, .. } = self;
        Convert { pattern, values, pairs, steps, axes, order, strategy, layout: PhantomData }
    }

    /// Builds the result in the format `F`, in O(rank · nnz) and in parallel.
    ///
    /// # Errors
    /// If an order is no permutation of the axes, or `F` cannot hold the result: a matrix format
    /// needs rank 2, its own storage order and room for its `pos` array, and an `Lco` needs keys as
    /// wide as the shape. Also if a step does not fit the source, as its own page says, or a size of
    /// the result is beyond the index type.
    pub fn run<F: Format<T, L::Index>>(&self) -> Result<F, Error> {
        let result = self.request::<F::Layout>()?.run(Memory::Fresh)?;
        Ok(F::adopt(Tensor::of(result)))
    }

    /// [`run`](Self::run), into a `target` of any earlier shape. The result takes over its arrays
    /// where they are long enough, which spares their allocation and the first touch of each page.
    ///
    /// # Errors
    /// As for `run`. The target is then unchanged, unless an allocation was refused: that may leave
    /// it without entries, and with axes of length 0.
    pub fn run_into<M: Layout<Index = L::Index>>(
        &self,
        target: &mut Tensor<M, T>,
    ) -> Result<(), Error> {
        let supply = &mut |outline: &Outline| target.reclaimed(outline);
        *target = Tensor::of(self.request::<M>()?.run(Memory::Supplied(supply))?);
        Ok(())
    }

    /// Tells which passes [`run`](Self::run) would make, and why. It moves nothing, and reads at
    /// most one axis of the entries, beside what it takes to find those that the steps keep.
    ///
    /// # Errors
    /// If an order is no permutation of the axes, or `F` is a matrix format and the result has
    /// another rank or storage order than it needs.
    pub fn explain<F: Format<T, L::Index>>(&self) -> Result<Explanation, Error> {
        self.request::<F::Layout>()?.untyped().explain()
    }
}

/// The source's shape and storage order, and the choices made so far.
impl<L: Layout, T> fmt::Debug for Convert<'_, L, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { pattern, steps, axes, order, strategy, .. } = self;
        f.debug_struct("Convert")
            .field("shape", &pattern.axes().shape())
            .field("stored", &pattern.axes().order())
            .field("filtered", &steps.kept.is_some())
            .field("symmetric", &steps.symmetric)
            .field("selected", &steps.selected)
            .field("triangle", &steps.triangle)
            .field("axes", axes)
            .field("order", order)
            .field("strategy", strategy)
            .finish()
    }
}
