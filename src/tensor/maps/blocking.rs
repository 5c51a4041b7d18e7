//! The map of a conversion to blocks, in which values move and zeros fill the gaps.

use num_traits::Zero;
use quesadilla_engine::blocks::PADDING;
use quesadilla_formats::Index;
use quesadilla_formats::layouts::Layout;

use super::refill::{check_count, refill};
use crate::error::{self, Error};
use crate::tensor::bsr::Bsr;
use crate::tensor::convert::Convert;
use crate::tensor::types::{Csr, Value};

/// Where each value of a [`Bsr`] came from. It refreshes them when the values of the source change
/// and its coordinates do not. It holds an `I` for each value of the blocks.
///
/// ```
/// use quesadilla::Csr;
///
/// let a = Csr::<f64>::from_triplets([2, 2], [(0, 0, 1.), (1, 1, 2.)])?;
/// let (mut b, map) = a.convert().run_blocked_mapped([2, 2])?;
/// map.apply(&[10., 20.], b.values_mut())?;
/// assert_eq!(b.values(), [10., 0., 0., 20.]);
/// # Ok::<(), quesadilla::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Blocking<I = u32> {
    /// For each output, its position in the input, or else [`PADDING`].
    sources: Vec<I>,
    inputs: usize,
    /// A mark on each output that is a mirror image, if those have values of their own.
    images: Option<Vec<u64>>,
}

impl<I: Index> Blocking<I> {
    /// Fills `output` with the values of a fresh conversion of the values `input`, zeros included.
    /// O(values of the blocks), in parallel, with no allocation.
    ///
    /// # Errors
    /// Unless `input` has a value for each entry of the source, and `output` is as long as the
    /// values of the blocks; or if the conversion was [`mirrored`](Convert::mirrored), which calls
    /// for [`apply_mirrored`](Self::apply_mirrored). `output` is then unchanged.
    pub fn apply<T: Value + Zero>(&self, input: &[T], output: &mut [T]) -> Result<(), Error> {
        if self.images.is_some() {
            return Err(error::mirror_needed());
        }
        self.apply_mirrored(input, output, |value| value)
    }

    /// [`apply`](Self::apply) for a conversion that was [`mirrored`](Convert::mirrored): each mirror
    /// image gets `mirror` of its entry's value. Any other map never calls `mirror`.
    ///
    /// # Errors
    /// If `input` or `output` has the wrong length. `output` is then unchanged.
    pub fn apply_mirrored<T: Value + Zero>(
        &self,
        input: &[T],
        output: &mut [T],
        mirror: impl Fn(T) -> T + Sync,
    ) -> Result<(), Error> {
        check_count("input", self.inputs, input)?;
        check_count("output", self.sources.len(), output)?;
        let padding = I::of_usize(PADDING);
        refill(output.len(), output, |range, output| {
            for (value, &source) in output.iter_mut().zip(&self.sources[range.clone()]) {
                *value = if source == padding { T::zero() } else { input[source.as_usize()] };
            }
            let Some(images) = &self.images else { return };
            for (value, at) in output.iter_mut().zip(range) {
                if images[at / 64] >> (at % 64) & 1 == 1 {
                    *value = mirror(*value);
                }
            }
        });
        Ok(())
    }
}

impl<L: Layout, T: Value + Zero> Convert<'_, L, T> {
    /// [`run_blocked`](Self::run_blocked), with the [`Blocking`] that takes the source's values to
    /// those of the blocks.
    ///
    /// # Errors
    /// As for `run_blocked`, and if the source has more entries than the index type can count.
    #[expect(clippy::type_complexity, reason = "a result and its map, as from `run_mapped`")]
    pub fn run_blocked_mapped(
        &self,
        block: [usize; 2],
    ) -> Result<(Bsr<T, L::Index>, Blocking<L::Index>), Error> {
        let types = Csr::<T, L::Index>::TYPES;
        let (result, origins) = self.conversion.run_blocked_mapped(types, block, T::zero())?;
        let map = Blocking {
            sources: origins.sources.into_words(),
            inputs: self.conversion.inputs(),
            images: origins.images,
        };
        Ok((Bsr::of(block, result), map))
    }
}
