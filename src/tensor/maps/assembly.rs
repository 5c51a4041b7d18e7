//! The map of an assembly, in which values move and duplicates merge.

use std::ops::{Add, Range};

use quesadilla_engine::assemble::RawEntries;
use quesadilla_engine::tuning;
use quesadilla_engine::typed::TypedMap;
use quesadilla_engine::{Origins, destinations};
use quesadilla_formats::Index;
use quesadilla_formats::layouts::Layout;
use quesadilla_formats::runtime::{Array, ArrayRef, Fallible};

use super::permutation::Permutation;
use super::refill::{check_count, refill};
use crate::error::Error;
use crate::tensor::types::{Tensor, Value};

/// Which raw entries make up each entry of an assembled tensor. It refreshes the values when the
/// raw ones change and their coordinates do not. It holds an `I` for each entry, raw or assembled.
///
/// ```
/// use quesadilla::Csr;
///
/// let (rows, columns) = ([1, 0, 1], [2, 1, 2]);
/// let (mut a, map) = Csr::<f64>::from_entries_mapped(&[2, 3], &[rows, columns], &[1., 2., 4.])?;
/// assert_eq!(a.values(), [2., 5.]);
/// map.apply(&[10., 20., 40.], a.values_mut())?;
/// assert_eq!(a.values(), [20., 50.]);
/// assert_eq!((map.pos(), map.permutation().sources()), (&[0, 1, 3][..], &[1, 0, 2][..]));
/// # Ok::<(), quesadilla::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Assembly<I = u32> {
    permutation: Permutation<I>,
    pos: Vec<I>,
}

impl<I: Index> Assembly<I> {
    /// The map that makes each output of its `origins`, among so many `inputs`.
    pub(in crate::tensor) fn from_origins(mut origins: Origins, inputs: usize) -> Fallible<Self> {
        let pos = match origins.pos.take() {
            Some(pos) => pos,
            None => Array::counting(I::INDEX_TYPE.element, inputs + 1, tuning::exec(inputs))?,
        };
        Ok(Self { permutation: Permutation::from_origins(origins, inputs), pos: pos.into_words() })
    }

    /// The permutation that sorts the raw entries. Duplicates stay, in input order. O(1).
    pub fn permutation(&self) -> &Permutation<I> {
        &self.permutation
    }

    /// Entry `e` is made of the raw entries `permutation().sources()[pos[e]..pos[e + 1]]`. O(1).
    pub fn pos(&self) -> &[I] {
        &self.pos
    }

    /// For each raw entry, the position of the assembled one to which it is added. O(raw entries).
    ///
    /// # Errors
    /// If they cannot be allocated.
    pub fn destinations(&self) -> Result<Vec<I>, Error> {
        let sources = ArrayRef::of(self.permutation.sources());
        Ok(destinations(sources, Some(ArrayRef::of(&self.pos)), sources.len())?.into_words())
    }

    /// Fills `output` with the values of a fresh assembly of the raw values `input`, to the bit:
    /// duplicates are summed left to right. O(raw entries), in parallel, with no allocation.
    ///
    /// # Errors
    /// Unless `input` has a value for each raw entry, and `output` one for each assembled entry.
    /// `output` is then unchanged.
    pub fn apply<T: Value + Add<Output = T>>(
        &self,
        input: &[T],
        output: &mut [T],
    ) -> Result<(), Error> {
        self.apply_by(input, output, T::add)
    }

    /// [`apply`](Self::apply), folding duplicates with `merge(so_far, next)`, left to right.
    ///
    /// # Errors
    /// As for `apply`.
    pub fn apply_by<T: Value>(
        &self,
        input: &[T],
        output: &mut [T],
        merge: impl Fn(T, T) -> T + Sync,
    ) -> Result<(), Error> {
        check_count("input", self.permutation.sources().len(), input)?;
        check_count("output", self.pos.len() - 1, output)?;
        refill(input.len(), output, |range, output| {
            output
                .iter_mut()
                .zip(self.merged(input, range, &merge))
                .for_each(|(to, value)| *to = value);
        });
        Ok(())
    }

    /// The `range` of the output.
    #[inline]
    fn merged<T: Value>(
        &self,
        input: &[T],
        range: Range<usize>,
        merge: impl Fn(T, T) -> T,
    ) -> impl ExactSizeIterator<Item = T> {
        let fetch = move |at| self.permutation.fetch(input, at);
        self.pos[range.start..=range.end].windows(2).map(move |run| {
            let start = run[0].as_usize();
            let end = run[1].as_usize();
            (start + 1..end).map(fetch).fold(fetch(start), &merge)
        })
    }
}

impl<L: Layout, T: Value> Tensor<L, T> {
    /// [`from_entries`](Self::from_entries) on borrowed arrays, with the [`Assembly`] that takes
    /// raw values to those of the result. O(rank · raw entries), in parallel.
    ///
    /// # Errors
    /// As for `from_entries`.
    pub fn from_entries_mapped(
        shape: &[usize],
        coords: &[impl AsRef<[L::Index]>],
        values: &[T],
    ) -> Result<(Self, Assembly<L::Index>), Error>
    where
        T: Add<Output = T>,
    {
        Self::from_entries_mapped_by(shape, coords, values, T::add)
    }

    /// [`from_entries_mapped`](Self::from_entries_mapped), folding duplicates with
    /// `merge(so_far, next)`. It needs no arithmetic, so it suits patterns, whose values are `()`.
    ///
    /// # Errors
    /// As for `from_entries`.
    pub fn from_entries_mapped_by(
        shape: &[usize],
        coords: &[impl AsRef<[L::Index]>],
        values: &[T],
        merge: impl Fn(T, T) -> T + Sync,
    ) -> Result<(Self, Assembly<L::Index>), Error> {
        let coords = coords.iter().map(|column| ArrayRef::of(column.as_ref()).into()).collect();
        let entries = RawEntries::new(Self::TYPES, shape, coords, values.len())?;
        let (pattern, origins) = entries.map()?;
        let map = Assembly::from_origins(origins, values.len())?;
        let merged = tuning::exec(values.len()).collect(map.pos.len() - 1, |share, merged| {
            merged.extend(map.merged(values, share, &merge));
            Ok(())
        })?;
        Ok((Self::new(pattern, merged), map))
    }
}
