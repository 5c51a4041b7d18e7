//! The map of a stack, which refreshes one part at a time.

use quesadilla_engine::{Form, Places};
use quesadilla_formats::Index;
use quesadilla_formats::runtime::{Array, memory};

use super::refill::{check_count, refill};
use crate::error::{self, Error};
use crate::tensor::convert::{Format, Stack};
use crate::tensor::types::Value;

/// Where the entries of each part of a [`Stack`] went. It refreshes the values of one part when they
/// change and its coordinates do not. It holds one or two `I` for each entry.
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
    /// The parts in each row of blocks, or else 1.
    columns: usize,
    /// Part `p` has the stretch `pos[p]..pos[p + 1]` of the targets.
    pos: Vec<usize>,
    /// Positions in the result, which ascend within each part.
    targets: Vec<I>,
    /// By part, the position among its own entries for each of its targets, unless it keeps its order.
    sources: Vec<Option<Vec<I>>>,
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
        let targets = self.targets(part)?;
        check_count("input", targets.len(), input)?;
        check_count("output", self.targets.len(), output)?;
        let (Some(first), Some(last)) = (targets.first(), targets.last()) else { return Ok(()) };
        let first = first.as_usize();
        refill(input.len(), &mut output[first..=last.as_usize()], |range, output| {
            let base = first + range.start;
            let [from, to] = [base, first + range.end]
                .map(|bound| targets.partition_point(|at| at.as_usize() < bound));
            for (target, at) in targets[from..to].iter().zip(from..) {
                let source =
                    self.sources[part].as_ref().map_or(at, |sources| sources[at].as_usize());
                output[target.as_usize() - base] = input[source];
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

    /// For each entry of one `part`, numbered as for [`apply`](Self::apply), its position in the
    /// whole. O(nnz of the part).
    ///
    /// # Errors
    /// Unless there is such a part.
    pub fn destinations(&self, part: usize) -> Result<Vec<I>, Error> {
        let targets = self.targets(part)?;
        let mut destinations = Vec::new();
        memory::extend(&mut destinations, targets)?;
        for (source, &target) in self.sources[part].iter().flatten().zip(targets) {
            destinations[source.as_usize()] = target;
        }
        Ok(destinations)
    }

    fn targets(&self, part: usize) -> Result<&[I], Error> {
        let Some(&[start, end]) = self.pos.get(part..).and_then(<[usize]>::first_chunk) else {
            return Err(error::no_such_part(vec![part], vec![self.pos.len() - 1]));
        };
        Ok(&self.targets[start..end])
    }
}

impl<T: Value, I: Index> Stack<'_, T, I> {
    /// [`run`](Self::run), with the [`Placement`] that takes each part's values to the result's.
    /// It costs about as much again.
    ///
    /// # Errors
    /// As for `run`.
    pub fn run_mapped<F: Format<T, I>>(&self) -> Result<(F, Placement<I>), Error> {
        let (stacked, Places { pos, targets, sources }) = self.stacked_and_mapped()?;
        let targets = targets.into_words();
        let sources = sources.into_iter().map(|own| own.map(Array::into_words)).collect();
        let columns = if let Form::Rows(lens) = &self.form { lens[0] } else { 1 };
        Ok((F::adopt(stacked), Placement { columns, pos, targets, sources }))
    }
}
