//! Maps that refresh a result's values. Only values cross, and nothing is sorted.

use std::fmt;
use std::ops::Add;

use quesadilla::Index;

use super::erase::{Value, erased, lent};
use crate::error::Error;
use crate::untyped::{Crossing, Lengths};

/// Takes the values of a conversion's source to those of its result, from
/// [`Convert::run_mapped`](crate::Convert::run_mapped).
///
/// It holds an `I` for each local entry of the two and, once it has been applied, a value for each of the result.
///
/// ```no_run
/// # use quesadilla::Csr;
/// # use quesadilla_mpi::{Distributed, Error};
/// # fn demo(mut a: Distributed<'_, Csr<f64>>) -> Result<(), Error> {
/// let (mut at, map) = a.convert().transposed([1, 0]).run_mapped::<Csr<f64>>()?;
/// a.values_mut().fill(2.);
/// map.apply(a.local().values(), at.values_mut())?;
/// # Ok(()) }
/// ```
pub struct Permutation<'t, I = u32> {
    pub(super) crossing: Crossing<'t>,
    pub(super) inputs: usize,
    pub(super) local: quesadilla::Permutation<I>,
}

impl<I: Index> Permutation<'_, I> {
    /// Fills `output` from every process's `input`, for values of any type. O(local entries).
    ///
    /// # Errors
    /// Unless, on every process, `input` has a value for each local entry of the source, and `output`
    /// one for each of the result. Every `output` is then unchanged.
    pub fn apply<T: Value>(&self, input: &[T], output: &mut [T]) -> Result<(), Error> {
        let local = &self.local;
        let expected = Lengths { input: self.inputs, output: local.sources().len() };
        self.crossing.apply(erased(input), output.len(), expected, &mut |arrived| {
            local.apply(lent(arrived), output)
        })
    }
}

/// Takes the values of each process's raw entries to those of the tensor that they were assembled into, from
/// [`Distributed::from_entries_mapped`](crate::Distributed::from_entries_mapped).
pub struct Assembly<'t, I = u32> {
    pub(super) crossing: Crossing<'t>,
    pub(super) inputs: usize,
    pub(super) local: quesadilla::Assembly<I>,
}

impl<I: Index> Assembly<'_, I> {
    /// Fills `output` with the values of a fresh assembly of every process's `input`, to the bit.
    /// O(local raw entries).
    ///
    /// # Errors
    /// Unless, on every process, `input` has a value for each raw entry, and `output` one for each local
    /// entry of the tensor. Every `output` is then unchanged.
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
    /// As for `apply`; and if `merge` panics, which leaves any mixture of old and new values.
    pub fn apply_by<T: Value>(
        &self,
        input: &[T],
        output: &mut [T],
        merge: impl Fn(T, T) -> T + Sync,
    ) -> Result<(), Error> {
        let local = &self.local;
        let merge = &merge;
        let expected = Lengths { input: self.inputs, output: local.pos().len() - 1 };
        self.crossing.apply(erased(input), output.len(), expected, &mut |arrived| {
            local.apply_by(lent(arrived), output, merge)
        })
    }
}

impl<I> fmt::Debug for Permutation<'_, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Permutation").field("inputs", &self.inputs).finish_non_exhaustive()
    }
}

impl<I> fmt::Debug for Assembly<'_, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Assembly").field("inputs", &self.inputs).finish_non_exhaustive()
    }
}
