//! COO: a column of coordinates for each level.

use std::cmp::Ordering;
use std::ops::Range;

use crate::memory::{self, Output, Parts, Scratch};
use crate::sealed::Sealed;
use crate::{
    Block, Buffer, CompressedView, Defect, Exec, Index, Layout, Levels, Pack, Reader, Reorderable,
    Unpack,
};

/// The layout of `Coo`: entry `e` has the coordinate `columns[l][e]` at level `l`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CooLayout<I> {
    pub(crate) columns: Vec<Vec<I>>,
    /// Kept apart, as rank 0 has no column to tell it.
    pub(crate) entries: usize,
}

#[doc(hidden)]
impl<I: Index> CooLayout<I> {
    /// Checks columns, given by level.
    pub fn new(columns: Vec<Vec<I>>, levels: &Levels<'_>) -> Result<Self, Defect> {
        let view = CooView::new(columns.iter().map(Vec::as_slice).collect(), levels)?;
        view.check_ascending(levels)?;
        Ok(Self { columns, entries: levels.entries })
    }

    /// Adopts columns, given by level.
    ///
    /// # Safety
    /// Each has `entries` elements, and they meet the invariants of a layout.
    pub unsafe fn new_unchecked(columns: Vec<Vec<I>>, entries: usize) -> Self {
        debug_assert!(columns.iter().all(|column| column.len() == entries));
        Self { columns, entries }
    }

    /// The columns, by level.
    pub fn columns(&self) -> &[Vec<I>] {
        &self.columns
    }

    /// The columns, by level.
    pub fn into_parts(self) -> Vec<Vec<I>> {
        self.columns
    }
}

impl<I: Index> CooLayout<I> {
    /// The first `levels` columns of `source`.
    pub(crate) fn unpacked(source: &dyn Unpack<I>, levels: usize, exec: Exec) -> Self {
        let entries = source.entries();
        let shares = || (0..exec.threads).map(|thread| exec.share(&(0..entries), thread).len());
        let columns: Vec<_> = (0..levels).map(|_| Parts::new(shares())).collect();
        exec.map_shares(0..entries, |thread, share| {
            let mut reader = Reader::new(source, exec.isa);
            let mut fillers: Vec<_> = columns.iter().map(|column| column.claim(thread)).collect();
            for range in exec.blocks(share) {
                let block = reader.read(range);
                for (level, filler) in fillers.iter_mut().enumerate() {
                    filler.extend_from_slice(block.level(level));
                }
            }
        });
        Self { columns: columns.into_iter().map(Parts::finish).collect(), entries }
    }
}

impl<I> Sealed for CooLayout<I> {}
impl<I: Index> Reorderable for CooLayout<I> {}

impl<I: Index> Layout for CooLayout<I> {
    type Index = I;
    type Indexed<J: Index> = CooLayout<J>;
    const NAME: &str = "Coo";

    fn unpacker(&self) -> impl Unpack<I> + Send {
        CooView { columns: self.columns.iter().map(Vec::as_slice).collect(), entries: self.entries }
    }

    fn packer(
        lens: &[usize],
        len: usize,
        _: Exec,
    ) -> Result<impl Pack<I, Layout = Self> + use<I>, Defect> {
        Ok(CooPacker { columns: lens.iter().map(|_| Output::new(len)).collect(), entries: len })
    }

    fn find(&self, coords: &[usize]) -> Option<usize> {
        let mut range = 0..self.entries;
        for (column, &coord) in self.columns.iter().zip(coords) {
            let (run, coord) = (&column[range.clone()], I::of_usize(coord));
            range = range.start + run.partition_point(|&c| c < coord)
                ..range.start + run.partition_point(|&c| c <= coord);
        }
        range.next()
    }

    unsafe fn to_index_type<J: Index>(&self, exec: Exec) -> CooLayout<J> {
        let columns = self.columns.iter().map(|column| memory::cast(exec, column)).collect();
        CooLayout { columns, entries: self.entries }
    }

    fn into_columns(self, _: Exec) -> Self {
        self
    }

    unsafe fn from_columns(columns: Self, _: &[usize], _: Exec) -> Result<Self, Defect> {
        Ok(columns)
    }
}

/// Borrowed columns whose coordinates are in bounds, in any entry order.
pub struct CooView<'a, I> {
    columns: Vec<&'a [I]>,
    entries: usize,
}

impl<'a, I: Index> CooView<'a, I> {
    /// Checks the lengths and bounds of columns, given by level.
    pub fn new(columns: Vec<&'a [I]>, levels: &Levels<'_>) -> Result<Self, Defect> {
        levels.check_count("coordinate", columns.len())?;
        for (level, column) in columns.iter().enumerate() {
            levels.check_length("coordinate", level, levels.entries, column.len())?;
            levels.check_bounds(level, column)?;
        }
        Ok(Self { columns, entries: levels.entries })
    }

    /// Checks that the entries ascend strictly.
    pub fn check_ascending(&self, levels: &Levels<'_>) -> Result<(), Defect> {
        levels.check_scalar()?;
        let Some(position) = self.first_step(levels, |step| step != Ordering::Less) else {
            return Ok(());
        };
        let differs = |column: &&[I]| column[position - 1] != column[position];
        let level = self.columns.iter().position(differs).unwrap_or(self.columns.len() - 1);
        Err(levels.not_ascending(level, self.columns[level], position))
    }

    /// Whether the entries ascend, duplicates allowed.
    pub fn is_sorted(&self, levels: &Levels<'_>) -> bool {
        self.first_step(levels, |step| step == Ordering::Greater).is_none()
    }

    /// The first entry at which the comparison of its predecessor with it is `wrong`.
    fn first_step(
        &self,
        levels: &Levels<'_>,
        wrong: impl Fn(Ordering) -> bool + Sync,
    ) -> Option<usize> {
        levels.first(self.entries.saturating_sub(1), |share| {
            let mut steps = Vec::new();
            levels.exec.blocks(share).find_map(|range| {
                steps.clear();
                steps.resize(range.len(), Ordering::Equal);
                for column in &self.columns {
                    let pairs = column[range.clone()].iter().zip(&column[range.start + 1..]);
                    for (step, (before, after)) in steps.iter_mut().zip(pairs) {
                        *step = step.then(before.cmp(after));
                    }
                }
                Some(range.start + 1 + steps.iter().position(|&step| wrong(step))?)
            })
        })
    }
}

// SAFETY: the columns are borrowed, so they cannot change.
unsafe impl<I: Index> Unpack<I> for CooView<'_, I> {
    fn rank(&self) -> usize {
        self.columns.len()
    }

    fn entries(&self) -> usize {
        self.entries
    }

    fn column(&self, level: usize) -> Option<&[I]> {
        Some(self.columns[level])
    }

    fn unpack(&self, _: Range<usize>, _: u64, _: &mut Buffer<I>) {}
}

struct CooPacker<I> {
    columns: Vec<Output<I>>,
    entries: usize,
}

impl<I: Index> Pack<I> for CooPacker<I> {
    type Layout = CooLayout<I>;

    fn scratch(&self) -> Vec<Scratch<'_>> {
        self.columns.iter().map(Output::scratch).collect()
    }

    fn column(&self, level: usize) -> Option<&Output<I>> {
        Some(&self.columns[level])
    }

    unsafe fn pack_rest(&self, _: usize, _: Block<'_, I>) {}

    unsafe fn finish(self) -> CooLayout<I> {
        // SAFETY: every position has been packed.
        let columns = self.columns.into_iter().map(|column| unsafe { column.into_vec() });
        CooLayout { columns: columns.collect(), entries: self.entries }
    }
}

/// What a histogram pass leaves: a `pos` array over the top level, and columns for the others.
pub struct Grouped<I> {
    /// Where the entries of each top coordinate start, and then the entry count.
    pub pos: Vec<I>,
    /// The columns of levels 1 and up.
    pub lower: Vec<Vec<I>>,
}

impl<I: Index> Grouped<I> {
    pub(crate) fn into_columns(mut self, exec: Exec) -> CooLayout<I> {
        let mut layout = CooLayout::unpacked(&self, 1, exec);
        layout.columns.append(&mut self.lower);
        layout
    }
}

// SAFETY: the arrays are borrowed while they are read, and `pos` is read as a compressed level.
unsafe impl<I: Index> Unpack<I> for Grouped<I> {
    fn rank(&self) -> usize {
        1 + self.lower.len()
    }

    fn entries(&self) -> usize {
        CompressedView::<I, I>::top(&self.pos).entries()
    }

    fn column(&self, level: usize) -> Option<&[I]> {
        Some(&self.lower[level.checked_sub(1)?])
    }

    fn unpack(&self, range: Range<usize>, wanted: u64, buffer: &mut Buffer<I>) {
        CompressedView::top(&self.pos).unpack(range, wanted, buffer);
    }
}
