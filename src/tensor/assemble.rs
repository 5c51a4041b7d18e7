//! Building a tensor from entries in any order: sort, then merge duplicates.

use std::ops::Add;

use quesadilla_formats::{CooLayout, CooView, Index, Layout, Levels, Reader};

use super::select::Selection;
use super::stream::{Request, Stream};
use super::{Coo, Duplicates, Tensor, check_sizes, natural_order};
use crate::plan::order;
use crate::{Error, Value, tuning};

impl<L: Layout, T: Value> Tensor<L, T> {
    /// Builds a tensor of this `shape` from a column of coordinates for each axis, and the values.
    ///
    /// The entries may come in any order, and duplicates are summed left to right. It takes
    /// O(rank · nnz), in parallel. Sorted input skips the sort, and its arrays are reused.
    ///
    /// ```
    /// let (rows, columns) = (vec![1, 0, 1], vec![2, 1, 2]);
    /// let a = quesadilla::Csr::<f64>::from_entries(&[2, 3], vec![rows, columns], vec![1., 2., 4.])?;
    /// assert_eq!(a.values(), [2., 5.]);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a size is beyond the index type, the arrays differ in length, a coordinate is out of
    /// bounds, or the format cannot hold the shape.
    pub fn from_entries(
        shape: &[usize],
        coords: Vec<Vec<L::Index>>,
        values: Vec<T>,
    ) -> Result<Self, Error>
    where
        T: Add<Output = T>,
    {
        Self::from_entries_with(shape, coords, values, Duplicates::sum())
    }

    /// [`from_entries`](Self::from_entries), with another policy for `duplicates`. It needs no
    /// arithmetic, so it suits patterns, whose values are `()`.
    ///
    /// # Errors
    /// As for `from_entries`, and if the policy refuses a duplicate.
    pub fn from_entries_with(
        shape: &[usize],
        coords: Vec<Vec<L::Index>>,
        values: Vec<T>,
        duplicates: Duplicates<'_, T>,
    ) -> Result<Self, Error> {
        let input =
            Input::new::<L>(shape, coords.iter().map(Vec::as_slice).collect(), values.len())?;
        if !input.distinct() {
            return input.stream().assemble(&values, &duplicates);
        }
        let order = input.order;
        // SAFETY: the columns have been checked, and ascend in this order.
        let coo = unsafe {
            let layout = CooLayout::new_unchecked(order::arranged(coords, &order), values.len());
            Coo::new_unchecked(shape.to_vec(), order, layout, values)
        };
        coo.into_format()
    }
}

/// A caller's entries, in bounds, with their columns in the natural order of some layout.
pub(crate) struct Input<'a, I> {
    shape: &'a [usize],
    order: Vec<usize>,
    view: CooView<'a, I>,
    /// Whether the entries ascend, and if so, whether strictly.
    ascent: Option<bool>,
}

impl<'a, I: Index> Input<'a, I> {
    /// Checks a column for each axis, for a tensor with the layout `L`.
    pub(crate) fn new<L: Layout>(
        shape: &'a [usize],
        coords: Vec<&'a [I]>,
        entries: usize,
    ) -> Result<Self, Error> {
        check_sizes::<I>(shape, entries)?;
        let order = natural_order::<L>(shape.len())?;
        let levels = Levels { shape, order: &order, entries, exec: tuning::exec(entries) };
        levels.check_count("coordinate", coords.len())?;
        let view = CooView::new(order::picked(&coords, &order), &levels)?;
        let strict = view.check_ascending(&levels).is_ok();
        let ascent = (strict || view.is_sorted(&levels)).then_some(strict);
        Ok(Self { shape, order, view, ascent })
    }

    /// Whether the entries are a tensor as they are: sorted, and without duplicates.
    fn distinct(&self) -> bool {
        self.ascent == Some(true)
    }

    pub(crate) fn stream(&self) -> Stream<'_, I> {
        // SAFETY: `new` has checked it all.
        unsafe { Stream::new(&self.view, self.shape, &self.order, self.ascent.is_some()) }
    }
}

impl<I: Index> Stream<'_, I> {
    /// Sorts the entries into the layout `L`, in the stream's order if it can, and merges duplicates.
    pub(crate) fn assemble<L: Layout<Index = I>, T: Value>(
        self,
        values: &[T],
        duplicates: &Duplicates<'_, T>,
    ) -> Result<Tensor<L, T>, Error> {
        let sorted: Tensor<L, T> = self.collect(values, Request::default())?;
        let runs =
            Selection::run_starts(tuning::exec(sorted.nnz()), &sorted.unpacker(), sorted.rank());
        if runs.keeps_all() {
            return Ok(sorted);
        }
        let values = &sorted.values;
        let merge = |run: std::ops::Range<usize>| {
            duplicates.merge(&values[run.clone()]).map_err(|refused| (run.start, refused))
        };
        match runs.try_map_runs(merge) {
            Ok(merged) => Ok(sorted.selected(&runs, merged)?),
            Err((entry, refused)) => {
                let (coords, _) = sorted.iter().nth(entry).expect("a run starts at an entry");
                Err(self.refusal(coords.to_vec(), refused))
            }
        }
    }

    /// The error for the entries at `coords`, of which the one numbered `refused` was not merged.
    fn refusal(self, coords: Vec<usize>, refused: usize) -> Error {
        let exec = tuning::exec(self.source.entries());
        let by_level = order::picked(&coords, self.order);
        let positions = exec.map_shares(0..self.source.entries(), |_, share| {
            let (mut reader, mut found) = (Reader::new(self.source, exec.isa), Vec::new());
            for range in exec.blocks(share) {
                let (block, start) = (reader.read(range.clone()), range.start);
                let matches = |&entry: &usize| {
                    let mut levels = by_level.iter().enumerate();
                    levels.all(|(level, &coord)| {
                        block.level(level)[entry - start].as_usize() == coord
                    })
                };
                found.extend(range.filter(matches).take(refused + 1 - found.len()));
            }
            found
        });
        let positions = positions.concat();
        Error::Duplicate { coords, first: positions[0], second: positions[refused] }
    }
}
