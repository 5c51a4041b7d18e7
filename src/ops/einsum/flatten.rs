//! Brings an operand into the shape of a matrix: one level for each index, and its entries in rows.

use std::borrow::Cow;
use std::ops::Range;

use quesadilla_formats::memory::{self, Parts};
use quesadilla_formats::{CooLayout, Index, Radices, Reader, Unpack, marks};

use super::Scalar;
use super::route::first_levels;
use crate::ops::operand::Operand;
use crate::plan::order;
use crate::tensor::select::Selection;
use crate::{Coo, Error, tuning};

/// An operand that has a distinct index at each level.
pub(super) struct Flat<'a, T, I> {
    operand: Operand<'a, T, I>,
    /// The index at each level.
    pub indices: Vec<usize>,
}

/// Where the copies that a [`Flat`] borrows are kept, if it needs any: the diagonal, the reordered
/// entries and their sums.
pub(super) type Copies<T, I> = [Option<Coo<T, I>>; 3];

impl<'a, T: Scalar, I: Index> Flat<'a, T, I> {
    /// Stores `operand`, whose axes have these `indices`, with the `wanted` ones at its levels.
    /// It takes the diagonal where an index repeats, and sums over those that are not wanted.
    pub(super) fn new(
        operand: Operand<'a, T, I>,
        indices: &[usize],
        wanted: &[usize],
        [diagonal, reordered, sums]: &'a mut Copies<T, I>,
    ) -> Result<Self, Error> {
        let indices = order::picked(indices, operand.order());
        let flat = Self { operand, indices }.diagonal(diagonal)?.led_by(wanted, reordered)?;
        flat.summed_below(wanted.len(), sums)
    }

    /// Moves the indices that are among the `kept` above the others.
    pub(super) fn kept_first(
        self,
        kept: &[usize],
        [_, reordered, _]: &'a mut Copies<T, I>,
    ) -> Result<Self, Error> {
        let kept: Vec<_> = kept.iter().copied().filter(|i| self.indices.contains(i)).collect();
        self.led_by(&kept, reordered)
    }

    /// The entries whose coordinates agree wherever their indices do, less the repeated levels.
    fn diagonal(self, keep: &'a mut Option<Coo<T, I>>) -> Result<Self, Error> {
        let (source, values, distinct) =
            (self.source(), self.values(), first_levels(&self.indices));
        if distinct.len() == self.indices.len() {
            return Ok(self);
        }
        let (exec, firsts) = (tuning::exec(values.len()), self.levels_of(&self.indices));
        let agreeing = Selection::new(exec, values.len(), |share, marks| {
            let mut reader = Reader::new(source, exec.isa);
            for block in exec.blocks(share) {
                let block = reader.read(block);
                let pairs = firsts.iter().enumerate().filter(|&(level, &first)| level != first);
                let pairs: Vec<_> = pairs.map(|(l, &f)| (block.level(l), block.level(f))).collect();
                marks.extend((0..block.entries()).map(|e| pairs.iter().all(|(a, b)| a[e] == b[e])));
            }
        });
        // SAFETY: some of a tensor's entries, in their order, meet its invariants.
        let layout: CooLayout<I> = unsafe { agreeing.layout(source, &self.lens())? };
        let values = agreeing.map_runs(|run| values[run.start]);
        self.replaced(&distinct, order::arranged(layout.into_parts(), &distinct), values, keep)
    }

    /// Stores the `leading` indices at the top levels, and the others below as they were.
    fn led_by(self, leading: &[usize], keep: &'a mut Option<Coo<T, I>>) -> Result<Self, Error> {
        let rest = self.indices.iter().filter(|index| !leading.contains(index));
        let indices: Vec<_> = leading.iter().chain(rest).copied().collect();
        let axes = order::picked(self.operand.order(), &self.levels_of(&indices));
        Ok(Self { operand: self.operand.stored_in(&axes, keep)?, indices })
    }

    /// Sums over all but the first `levels`, left to right.
    fn summed_below(self, levels: usize, keep: &'a mut Option<Coo<T, I>>) -> Result<Self, Error> {
        if levels == self.indices.len() {
            return Ok(self);
        }
        let (rows, values) = (Rows::new(self.source(), &self.lens()[..levels])?, self.values());
        let sum = |row| values[rows.entries(row)].iter().fold(T::zero(), |sum, &value| sum + value);
        let sums = Parts::by_shares(tuning::exec(values.len()), rows.len(), |share, sums| {
            sums.extend(share.map(sum));
        });
        self.replaced(&(0..levels).collect::<Vec<_>>(), rows.heads.into_parts(), sums, keep)
    }

    /// An operand with just these `levels`, and other entries.
    fn replaced(
        &self,
        levels: &[usize],
        columns: Vec<Vec<I>>,
        values: Vec<T>,
        keep: &'a mut Option<Coo<T, I>>,
    ) -> Result<Self, Error> {
        let (shape, order) = (order::picked(&self.lens(), levels), Vec::from_iter(0..levels.len()));
        let operand = Operand::of(keep.insert(Coo::from_parts(shape, order, columns, values)?));
        Ok(Self { operand, indices: order::picked(&self.indices, levels) })
    }

    pub(super) fn source(&self) -> &dyn Unpack<I> {
        self.operand.source()
    }

    pub(super) fn values(&self) -> &'a [T] {
        self.operand.values()
    }

    /// The length of each level.
    pub(super) fn lens(&self) -> Vec<usize> {
        order::picked(self.operand.shape(), self.operand.order())
    }

    /// The first level of each of `indices`.
    pub(super) fn levels_of(&self, indices: &[usize]) -> Vec<usize> {
        indices.iter().map(|&index| order::level_of(&self.indices, index)).collect()
    }
}

/// The runs of entries that agree on their leading levels: a doubly compressed matrix's rows.
pub(super) struct Rows<I> {
    /// The length of each of those levels.
    pub lens: Vec<usize>,
    /// The coordinates of each row.
    pub heads: CooLayout<I>,
    starts: Vec<I>,
    entries: usize,
}

impl<I: Index> Rows<I> {
    /// The rows of a tensor's `source`, whose leading levels have these `lens`.
    pub(super) fn new(source: &dyn Unpack<I>, lens: &[usize]) -> Result<Self, Error> {
        let entries = source.entries();
        let runs = Selection::run_starts(tuning::exec(entries), source, lens.len());
        // SAFETY: at these levels, the first entries of the runs ascend strictly.
        let heads = unsafe { runs.layout(source, lens)? };
        let starts = runs.map_runs(|run| I::of_usize(run.start));
        Ok(Self { lens: lens.to_vec(), heads, starts, entries })
    }

    pub(super) fn len(&self) -> usize {
        self.starts.len()
    }

    /// Where `row` starts; after the last one, the number of entries.
    #[inline]
    pub(super) fn start(&self, row: usize) -> usize {
        self.starts.get(row).map_or(self.entries, |start| start.as_usize())
    }

    #[inline]
    pub(super) fn entries(&self, row: usize) -> Range<usize> {
        self.start(row)..self.start(row + 1)
    }
}

/// The coordinate of every entry of `source` at `level`.
pub(super) fn column<I: Index>(source: &dyn Unpack<I>, level: usize) -> Cow<'_, [I]> {
    let exec = tuning::exec(source.entries());
    let unpack = |share, column: &mut memory::Filler<'_, I>| {
        let mut reader = Reader::new(source, exec.isa);
        for block in exec.blocks(share) {
            column.extend_from_slice(reader.read_levels(block, 1 << level).level(level));
        }
    };
    let unpacked = || Cow::Owned(Parts::by_shares(exec, source.entries(), unpack));
    source.column(level).map_or_else(unpacked, Cow::Borrowed)
}

/// The key of every entry of `source`, whose `levels` are the digits.
pub(super) fn keys<I: Index>(
    source: &dyn Unpack<I>,
    levels: Range<usize>,
    radices: &Radices,
) -> Vec<u64> {
    let exec = tuning::exec(source.entries());
    Parts::by_shares(exec, source.entries(), |share, all| {
        let (mut reader, mut keys) = (Reader::new(source, exec.isa), Vec::new());
        for block in exec.blocks(share) {
            keys.resize(block.len(), 0);
            let block = reader.read_levels(block, marks::at(levels.clone()));
            radices.linearise(block, levels.clone(), &mut keys, exec.isa);
            all.extend_from_slice(&keys);
        }
    })
}
