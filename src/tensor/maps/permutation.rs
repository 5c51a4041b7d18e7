//! The map of a conversion or transposition, in which each value only moves.

use std::ops::Range;

use quesadilla_formats::Index;
use quesadilla_formats::layouts::{AnyTensor, Layout, LayoutKind};
use quesadilla_formats::runtime::{Array, ArrayRef, Stock, simd};

use super::refill::{check_count, refill};
use crate::error::Error;
use crate::tensor::convert::{Convert, Format};
use crate::tensor::types::{Tensor, Value};
use crate::tensor::untyped::{Request, Stream};
use crate::tuning::{self, MAP_LOOKAHEAD};

/// Sorts `stream` with the position of each entry in place of its value. Duplicates stay.
pub(super) fn sort_positions(
    stream: Stream<'_>,
    kind: LayoutKind,
    request: Request<'_>,
) -> Result<AnyTensor<'static>, Error> {
    let entries = stream.source.entries();
    let positions = Array::counting(stream.index.element, entries, tuning::exec(entries))?;
    Stream { values: Some(positions.as_ref()), ..stream }.collect(
        kind,
        request,
        &mut Stock::default(),
    )
}

/// Where each entry of a converted or transposed tensor came from. It refreshes the values when
/// those of the source change and its coordinates do not. It holds an `I` for each entry.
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
    pub(super) sources: Vec<I>,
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

    /// Sets `output[k]` to `input[sources[k]]`, for values of any type. O(nnz), in parallel, with
    /// no allocation.
    ///
    /// # Errors
    /// Unless both arrays have a value for each entry. `output` is then unchanged.
    pub fn apply<T: Value>(&self, input: &[T], output: &mut [T]) -> Result<(), Error> {
        check_count("input", self.sources.len(), input)?;
        check_count("output", self.sources.len(), output)?;
        refill(input.len(), output, |range, output| {
            output.iter_mut().zip(self.gathered(input, range)).for_each(|(to, value)| *to = value);
        });
        Ok(())
    }

    /// The `range` of the output.
    #[inline]
    fn gathered<T: Value>(
        &self,
        input: &[T],
        range: Range<usize>,
    ) -> impl ExactSizeIterator<Item = T> {
        range.map(move |at| self.fetch(input, at))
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
    /// As for `run`.
    pub fn run_mapped<F: Format<T, L::Index>>(&self) -> Result<(F, Permutation<L::Index>), Error> {
        let (source, len) = (self.tensor, self.tensor.nnz());
        let sorted = sort_positions(
            Stream::of(&source.pattern, ArrayRef::units(len)),
            F::Layout::LAYOUT_KIND,
            self.request(),
        )?;
        let map = Permutation { sources: sorted.values.into_words() };
        let values = tuning::exec(len).collect(len, |share, values| {
            values.extend(map.gathered(&source.values, share));
            Ok(())
        })?;
        Ok((F::adopt(Tensor::new(sorted.pattern, values)), map))
    }
}
