//! Making one tensor of several, at any offsets.

use std::fmt;
use std::ops::Add;

use quesadilla_engine::{Collage, Memory};
use quesadilla_formats::Index;
use quesadilla_formats::layouts::{Layout, Types};
use quesadilla_formats::runtime::ArrayRef;

use super::format::Format;
use crate::error::Error;
use crate::tensor::maps::Assembly;
use crate::tensor::types::{Tensor, Value};
use crate::tensor::view::View;

/// Tensors about to be added into a larger one, from [`placed`].
#[derive(Clone)]
#[must_use = "nothing is placed until `run`"]
pub struct Placed<'a, T, I = u32> {
    shape: Vec<usize>,
    parts: Vec<(Vec<usize>, View<'a, T, I>)>,
    pub(in crate::tensor) order: Option<Vec<usize>>,
}

/// A tensor of this `shape` from some `parts`, each with the *corner* at which its coordinates start.
/// They may have any formats, and overlap: entries that meet are summed in the order of the parts.
///
/// ```
/// use quesadilla::{Csc, placed};
///
/// let p = Csc::<f64>::from_triplets([2, 2], [(0, 0, 4.), (0, 1, 1.)])?;
/// let shift = Csc::from_diagonal(vec![0.5; 3])?;
/// let parts = [([0, 0], p.view()), ([0, 0], shift.view())];
/// let (mut sum, map) = placed([3, 3], &parts).run_mapped::<Csc<f64>>()?;
/// assert_eq!(sum.values(), [4.5, 1., 0.5, 0.5]);
///
/// map.apply(&[40., 10., 1., 2., 3.], sum.values_mut())?; // those of `p`, and then of `shift`
/// assert_eq!(sum.values(), [41., 10., 2., 3.]);
/// # Ok::<(), quesadilla::Error>(())
/// ```
pub fn placed<'a, T: Value + Add<Output = T>, I: Index>(
    shape: impl AsRef<[usize]>,
    parts: &[(impl AsRef<[usize]>, View<'a, T, I>)],
) -> Placed<'a, T, I> {
    let parts = parts.iter().map(|(corner, view)| (corner.as_ref().to_vec(), view.clone()));
    Placed { shape: shape.as_ref().to_vec(), parts: parts.collect(), order: None }
}

impl<T: Value + Add<Output = T>, I: Index> Placed<'_, T, I> {
    /// Stores the result in this `order` of its axes, outermost first, instead of the natural one.
    pub fn reordered(self, order: impl AsRef<[usize]>) -> Self {
        Self { order: Some(order.as_ref().to_vec()), ..self }
    }

    /// Builds the result in the format `F`, in O(rank · nnz) and in parallel.
    ///
    /// # Errors
    /// If a part or its corner has another rank than the shape, or reaches beyond it. Also if `F` or
    /// its index type cannot hold the result, or the entries of all the parts.
    pub fn run<F: Format<T, I>>(&self) -> Result<F, Error> {
        self.summed(Memory::Fresh).map(F::adopt)
    }

    /// [`run`](Self::run), in the arrays of `target`, as [`Convert::run_into`](crate::Convert::run_into) does.
    ///
    /// # Errors
    /// As for `run`.
    pub fn run_into<M: Layout<Index = I>>(&self, target: &mut Tensor<M, T>) -> Result<(), Error> {
        *target = self.summed(Memory::Supplied(&mut |outline| target.reclaimed(outline)))?;
        Ok(())
    }

    /// [`run`](Self::run), with the [`Assembly`] that takes the values of all the parts, end to end,
    /// to the result's.
    ///
    /// # Errors
    /// As for `run`.
    pub fn run_mapped<F: Format<T, I>>(&self) -> Result<(F, Assembly<I>), Error> {
        let collage = self.collage();
        let (_, origins) = collage.map(Types::of::<F::Layout>(), self.order.as_deref())?;
        let inputs = origins.sources.len();
        Ok((self.run()?, Assembly::from_origins(origins, inputs)?))
    }

    pub(super) fn count(&self, types: Types) -> Result<usize, Error> {
        self.collage().count(types, self.order.as_deref())
    }

    pub(in crate::tensor) fn collage(&self) -> Collage<'_> {
        let mut parts = Vec::with_capacity(self.parts.len());
        for (corner, view) in &self.parts {
            let values = ArrayRef::of_values(view.values);
            parts.push(quesadilla_engine::PlacedPart { corner, pattern: &view.pattern, values });
        }
        Collage { shape: &self.shape, parts, value: ArrayRef::of_values::<T>(&[]).element() }
    }
}

impl<T, I> fmt::Debug for Placed<'_, T, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = self.parts.iter().map(|(corner, view)| (corner, view.pattern.axes().shape()));
        f.debug_struct("Placed")
            .field("shape", &self.shape)
            .field("parts", &Vec::from_iter(parts))
            .field("order", &self.order)
            .finish()
    }
}
