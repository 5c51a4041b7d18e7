//! The map of a stack, which refreshes one part at a time.

use quesadilla_engine::Form;
use quesadilla_formats::Index;

use super::refill::{check_count, refill};
use crate::error::{self, Error};
use crate::tensor::convert::{Format, Stack};
use crate::tensor::types::{Tensor, Value};

/// Where the entries of each part of a [`Stack`] went. It refreshes the values of one part when they
/// change and its coordinates do not. It holds two `I` for each entry.
///
/// ```
/// use quesadilla::{Csr, concatenate};
///
/// let eye = Csr::<f64>::identity(2)?;
/// let (mut wide, map) = concatenate(1, &[eye.view(), eye.view()]).run_mapped::<Csr<f64>>()?;
/// map.apply(1, &[5., 6.], wide.values_mut())?;
/// assert_eq!(wide.values(), [1., 5., 1., 6.]);
/// # Ok::<(), quesadilla::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Placement<I = u32> {
    /// The parts in each row of blocks, or 1 for a concatenation.
    columns: usize,
    /// Part `p` has the stretch `pos[p]..pos[p + 1]` of the other two arrays.
    pos: Vec<I>,
    /// Positions in the result, which ascend within each part.
    targets: Vec<I>,
    /// Positions among the entries of all the parts, end to end.
    sources: Vec<I>,
}

impl<I: Index> Placement<I> {
    /// Writes the values `input` of one `part` to their places in `output`, the values of the whole,
    /// and leaves the others. O(nnz of the part), in parallel, with no allocation.
    ///
    /// Parts are numbered from 0. Blocks are numbered row by row, `None` included.
    ///
    /// # Errors
    /// Unless there is such a part, `input` has a value for each of its entries, and `output` one for
    /// each entry of the whole. `output` is then unchanged.
    pub fn apply<T: Value>(&self, part: usize, input: &[T], output: &mut [T]) -> Result<(), Error> {
        let Some(&[start, end]) = self.pos.get(part..).and_then(<[I]>::first_chunk) else {
            return Err(error::no_such_part(vec![part], vec![self.pos.len() - 1]));
        };
        let (start, end) = (start.as_usize(), end.as_usize());
        check_count("input", end - start, input)?;
        check_count("output", self.targets.len(), output)?;
        let (targets, sources) = (&self.targets[start..end], &self.sources[start..end]);
        let (Some(first), Some(last)) = (targets.first(), targets.last()) else { return Ok(()) };
        let first = first.as_usize();
        refill(input.len(), &mut output[first..=last.as_usize()], |range, output| {
            let base = first + range.start;
            let [from, to] = [base, first + range.end]
                .map(|bound| targets.partition_point(|at| at.as_usize() < bound));
            for (target, source) in targets[from..to].iter().zip(&sources[from..to]) {
                output[target.as_usize() - base] = input[source.as_usize() - start];
            }
        });
        Ok(())
    }

    /// [`apply`](Self::apply), for the block in this row and column of [`blocks`](crate::blocks).
    ///
    /// # Errors
    /// As for `apply`.
    pub fn apply_block<T: Value>(
        &self,
        [row, column]: [usize; 2],
        input: &[T],
        output: &mut [T],
    ) -> Result<(), Error> {
        let rows = (self.pos.len() - 1) / self.columns;
        if row >= rows || column >= self.columns {
            return Err(error::no_such_part(vec![row, column], vec![rows, self.columns]));
        }
        self.apply(row * self.columns + column, input, output)
    }
}

impl<T: Value, I: Index> Stack<'_, T, I> {
    /// [`run`](Self::run), with the [`Placement`] that takes each part's values to the result's. It
    /// sorts the positions of the entries too, and then groups them by part.
    ///
    /// # Errors
    /// As for `run`.
    pub fn run_mapped<F: Format<T, I>>(&self) -> Result<(F, Placement<I>), Error> {
        let by_part =
            self.grid().placement(Tensor::<F::Layout, T>::TYPES, self.order.as_deref())?;
        let (mut arrays, sources) = (by_part.pattern.into_parts().1, by_part.values.into_words());
        let (targets, pos) = (arrays.remove(1).into_words(), arrays.remove(0).into_words());
        let columns = if let Form::Rows(lens) = &self.form { lens[0] } else { 1 };
        Ok((self.run()?, Placement { columns, pos, targets, sources }))
    }
}
