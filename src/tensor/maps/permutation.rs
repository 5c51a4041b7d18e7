//! The map of a conversion or transposition, in which each value only moves.

use quesadilla_engine::typed::TypedMap;
use quesadilla_engine::{Origins, destinations};
use quesadilla_formats::Index;
use quesadilla_formats::layouts::{Layout, Types};
use quesadilla_formats::runtime::{ArrayRef, simd};

use super::refill::{check_count, refill};
use crate::error::{self, Error};
use crate::tensor::convert::{Convert, Format};
use crate::tensor::maps::tuning::MAP_LOOKAHEAD;
use crate::tensor::types::{Tensor, Value};

/// Where each entry of a converted or transposed tensor came from. It refreshes the values when
/// those of the source change and its coordinates do not. It holds an `I` for each entry.
///
/// After a step that drops, repeats or mirrors entries, the result has another number of them than
/// the source, and so has the output than the input.
///
/// ```
/// use quesadilla::Csr;
///
/// let a = Csr::<f64>::from_parts([2, 2], vec![0, 2, 3], vec![0, 1, 0], vec![1., 2., 3.])?;
/// let (mut t, map) = a.convert().transposed([1, 0]).run_mapped::<Csr<f64>>()?;
/// assert_eq!(map.sources(), [0, 2, 1]);
/// map.apply(&[10., 20., 30.], t.values_mut())?;
/// assert_eq!(t.values(), [10., 30., 20.]);
/// # Ok::<(), quesadilla::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Permutation<I = u32> {
    sources: Vec<I>,
    inputs: usize,
    /// A mark on each output that is a mirror image, if those have values of their own.
    images: Option<Vec<u64>>,
}

impl<I: Index> TypedMap for Permutation<I> {
    fn from_origins(origins: Origins, inputs: usize) -> Self {
        Self { sources: origins.sources.into_words(), inputs, images: origins.images }
    }
}

impl<I: Index> Permutation<I> {
    /// For each position of the output, the position in the input that it takes. O(1).
    pub fn sources(&self) -> &[I] {
        &self.sources
    }

    /// [`sources`](Self::sources), without a copy.
    pub fn into_sources(self) -> Vec<I> {
        self.sources
    }

    /// For each position of the input, the position in the output that takes it: the inverse of
    /// [`sources`](Self::sources). With it, a change to a few values need not touch the others. O(nnz).
    ///
    /// # Errors
    /// If an entry was dropped or repeated.
    pub fn destinations(&self) -> Result<Vec<I>, Error> {
        Ok(destinations(ArrayRef::of(&self.sources), None, self.inputs)?.into_words())
    }

    /// Sets `output[k]` to `input[sources[k]]`, for values of any type. O(nnz), in parallel, with
    /// no allocation.
    ///
    /// # Errors
    /// Unless `input` has a value for each entry of the source, and `output` one for each of the
    /// result; or if the conversion was [`mirrored`](Convert::mirrored), which calls for
    /// [`apply_mirrored`](Self::apply_mirrored). `output` is then unchanged.
    pub fn apply<T: Value>(&self, input: &[T], output: &mut [T]) -> Result<(), Error> {
        if self.images.is_some() {
            return Err(error::mirror_needed());
        }
        self.apply_mirrored(input, output, |value| value)
    }

    /// [`apply`](Self::apply) for a conversion that was [`mirrored`](Convert::mirrored): each mirror
    /// image gets `mirror` of its entry's value. Any other map never calls `mirror`.
    ///
    /// # Errors
    /// Unless `input` has a value for each entry of the source, and `output` one for each of the
    /// result. `output` is then unchanged.
    pub fn apply_mirrored<T: Value>(
        &self,
        input: &[T],
        output: &mut [T],
        mirror: impl Fn(T) -> T + Sync,
    ) -> Result<(), Error> {
        check_count("input", self.inputs, input)?;
        check_count("output", self.sources.len(), output)?;
        refill(output.len(), output, |range, output| {
            output.iter_mut().zip(range.clone()).for_each(|(to, at)| *to = self.fetch(input, at));
            let Some(images) = &self.images else { return };
            for (value, at) in output.iter_mut().zip(range) {
                if images[at / 64] >> (at % 64) & 1 == 1 {
                    *value = mirror(*value);
                }
            }
        });
        Ok(())
    }

    /// The element of `input` that belongs at the position `at`. Positions are to be asked for in
    /// ascending order, as it starts the load for a later one.
    #[inline(always)]
    pub(super) fn fetch<T: Value>(&self, input: &[T], at: usize) -> T {
        if let Some(later) = self.sources.get(at + MAP_LOOKAHEAD) {
            simd::prefetch_far(simd::address(input, later.as_usize()));
        }
        input[self.sources[at].as_usize()]
    }
}

impl<L: Layout, T: Value> Convert<'_, L, T> {
    /// [`run`](Self::run), with the [`Permutation`] that takes the source's values to the result's.
    /// It costs one more pass over the values.
    ///
    /// # Errors
    /// As for `run`, and if the source has more entries than the result's index type can count.
    /// Also if two stages are `mirrored`, or an [`Unsorted`](crate::Unsorted) source has duplicates.
    pub fn run_mapped<F: Format<T, L::Index>>(&self) -> Result<(F, Permutation<L::Index>), Error> {
        let (result, origins) = self.conversion.run_mapped(Types::of::<F::Layout>())?;
        let map = Permutation::from_origins(origins, self.conversion.inputs());
        Ok((F::adopt(Tensor::of(result)), map))
    }
}
