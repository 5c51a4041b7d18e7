//! A conversion with every choice spelled out.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Add;
use std::sync::Arc;

use quesadilla_engine::Memory;
use quesadilla_engine::chain::Stage;
use quesadilla_engine::plan::{Explanation, Strategy};
use quesadilla_formats::Index;
use quesadilla_formats::layouts::{CooLayout, Layout, Outline, Pattern, Types};
use quesadilla_formats::runtime::ArrayMut;

use super::conversion::Conversion;
use super::format::Format;
use crate::error::Error;
use crate::tensor::lent::Lent;
use crate::tensor::types::{Tensor, Value};
use crate::tensor::view::View;

/// A conversion being set up, from [`Tensor::convert`] or [`View::convert`]. Of the layout `L`,
/// only the index type matters: it is that of the result.
///
/// Its steps are always taken in one order, whatever that of the calls, and in one sweep:
/// [`filtered`](Self::filtered), [`symmetric`](Self::symmetric), [`selected`](Self::selected),
/// [`triangle`](Self::triangle), [`transposed`](Self::transposed), [`reordered`](Self::reordered).
/// For any other order, put [`then`](Self::then) between them.
#[must_use = "nothing is converted until `run`"]
pub struct Convert<'a, L: Layout, T> {
    pub(in crate::tensor) conversion: Conversion<'a, T>,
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
        Self { conversion: Conversion::valid(pattern, values), layout: PhantomData }
    }

    /// That of an unchecked `pattern`, whose duplicates are summed.
    pub(in crate::tensor) fn summing(pattern: Arc<Pattern<'a>>, values: &'a [T]) -> Self
    where
        T: Add<Output = T>,
    {
        Self { conversion: Conversion::summing(pattern, values), layout: PhantomData }
    }

    /// The choices made since the last `then`.
    pub(super) fn stage(&mut self) -> &mut Stage<'a> {
        &mut self.conversion.chain_mut().last
    }

    /// Makes the steps after it act on the result of those before it, as if that were their source.
    ///
    /// ```
    /// use quesadilla::{Csr, Triangle::Upper};
    ///
    /// let a = Csr::<f64>::from_triplets([2, 2], [(0, 1, 1.), (1, 0, 2.)])?;
    /// let of_the_transpose: Csr<f64> = a.convert().transposed([1, 0]).then().triangle(Upper).run()?;
    /// assert_eq!(of_the_transpose, Csr::from_triplets([2, 2], [(0, 1, 2.)])?);
    ///
    /// // Without it, the triangle is taken first.
    /// let of_the_source: Csr<f64> = a.convert().transposed([1, 0]).triangle(Upper).run()?;
    /// assert_eq!(of_the_source, Csr::from_triplets([2, 2], [(1, 0, 1.)])?);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// Later selections, transpositions and triangles join the one sweep. The result so far is built
    /// only for a later `filtered`, `symmetric` or `mirrored`, and for a selection or an opposite
    /// triangle that follows a triangle. A [map](Self::run_mapped) leads from the first source.
    pub fn then(mut self) -> Self {
        self.conversion.chain_mut().then();
        self
    }

    /// Makes axis `k` of the result the axis `order[k]` of the source. A later call replaces it.
    pub fn transposed(mut self, order: impl AsRef<[usize]>) -> Self {
        self.stage().axes = Some(order.as_ref().to_vec());
        self
    }

    /// Stores the result in this `order` of its own axes, outermost first.
    ///
    /// Without it, a transposed result is stored in its natural order, and any other keeps the
    /// order of the source. A `Csr` or `Csc` has only one.
    pub fn reordered(mut self, order: impl AsRef<[usize]>) -> Self {
        self.stage().order = Some(order.as_ref().to_vec());
        self
    }

    /// Sorts by this `strategy` instead of the automatic one.
    pub fn strategy(mut self, strategy: Strategy) -> Self {
        self.conversion.chain_mut().strategy = strategy;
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
        Convert { conversion: self.conversion, layout: PhantomData }
    }

    /// Builds the result in the format `F`, in O(rank · nnz) and in parallel.
    ///
    /// # Errors
    /// If an order is no permutation of the axes, or `F` cannot hold the result: a matrix format
    /// needs rank 2, its own storage order and room for its `pos` array, and an `Lco` needs keys as
    /// wide as the shape. Also if a step does not fit the source, as its own page says, or a size of
    /// the result is beyond the index type.
    pub fn run<F: Format<T, L::Index>>(&self) -> Result<F, Error> {
        let result = self.conversion.run(Types::of::<F::Layout>(), Memory::Fresh)?;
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
        *target = Tensor::of(self.conversion.run(Types::of::<M>(), Memory::Supplied(supply))?);
        Ok(())
    }

    /// Tells which passes [`run`](Self::run) would make, and why. It moves nothing, and reads at
    /// most one axis of the entries, beside what it takes to find those that the steps keep. If
    /// [`then`](Self::then) calls for several sweeps, it takes the others and explains the last.
    ///
    /// # Errors
    /// If an order is no permutation of the axes, or `F` is a matrix format and the result has
    /// another rank or storage order than it needs.
    pub fn explain<F: Format<T, L::Index>>(&self) -> Result<Explanation, Error> {
        self.conversion.explain(Types::of::<F::Layout>())
    }

    pub(super) fn count(&self, types: Types) -> Result<usize, Error> {
        self.conversion.count(types)
    }

    pub(super) fn build_in(
        &self,
        types: Types,
        indices: Vec<ArrayMut<'_>>,
        values: &mut [T],
    ) -> Result<usize, Error> {
        self.conversion.run_into(types, indices, values)
    }
}

/// The source's shape and storage order, and the choices of the last stage.
impl<L: Layout, T> fmt::Debug for Convert<'_, L, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let chain = self.conversion.chain();
        let Stage { steps, axes, order, .. } = &chain.last;
        f.debug_struct("Convert")
            .field("shape", &self.conversion.axes().shape())
            .field("stored", &self.conversion.axes().order())
            .field("stage", &chain.stages())
            .field("filtered", &steps.kept.is_some())
            .field("symmetric", &steps.symmetric)
            .field("selected", &steps.selected)
            .field("triangle", &steps.triangle)
            .field("axes", axes)
            .field("order", order)
            .field("strategy", &chain.strategy)
            .finish()
    }
}
