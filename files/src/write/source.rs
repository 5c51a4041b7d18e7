//! Sorted entries as the writers take them: whole, or a block at a time.

use std::cell::Cell;
use std::ops::Range;

use quesadilla_formats::by_width;
use quesadilla_formats::runtime::ArrayRef;

use crate::write::tensor_ref::portions;
use crate::{Budget, Error, MatrixEntry, Phase, Result, TensorRef, ValueType};

/// Takes one block after another. None is empty.
pub(crate) type Visit<'a> = dyn FnMut(TensorRef<'_>) -> Result<()> + 'a;

/// Gives the next few entries of a matrix, and none at the end.
pub type Pull<'a> = Box<dyn FnMut() -> Result<Vec<MatrixEntry>> + 'a>;

/// What is known of a tensor that is not in memory, without a pass over it.
pub struct Summary {
    /// The length of each axis.
    pub shape: Vec<usize>,
    /// The storage order of a pass.
    pub order: Vec<usize>,
    /// The type of the values.
    pub ty: ValueType,
    /// The number of entries before duplicates are merged.
    pub listed: usize,
    /// From the least coordinate of each level to just after its greatest.
    pub extents: Vec<Range<usize>>,
    /// Where a writer may keep temporary files, and whom it tells of its passes.
    pub budget: Budget,
    /// Whether another writer has the header of a text, and the entries before those of a pass.
    pub is_continuation: bool,
    /// Whether any value is beyond `i64`, if that is known.
    pub exceeds_i64: Option<bool>,
}

/// A tensor that is not in memory, and can be passed over any number of times.
pub trait Streamed {
    /// What is known without a pass.
    fn summary(&self) -> &Summary;

    /// The number of entries, if there can be no duplicates or a pass has ended.
    fn known_nnz(&self) -> Option<usize>;

    /// Shows `visit` each block, and whether any duplicate has been merged so far.
    fn pass(&self, visit: &mut dyn FnMut(TensorRef<'_>, bool) -> Result<()>) -> Result<()>;

    /// The entries of a matrix, in the other storage order.
    fn flipped(&self) -> Result<Pull<'_>>;
}

/// Any tensor. One that is streamed may be asked to guess that it has no duplicates, rather than
/// count its entries: then the cell tells whether it has guessed.
#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    Whole(TensorRef<'a>),
    Streamed(&'a dyn Streamed, Option<&'a Cell<bool>>),
}

impl<'a> Source<'a> {
    pub(crate) fn shape(self) -> &'a [usize] {
        match self {
            Self::Whole(whole) => whole.shape(),
            Self::Streamed(stream, _) => &stream.summary().shape,
        }
    }

    pub(crate) fn order(self) -> &'a [usize] {
        match self {
            Self::Whole(whole) => whole.order(),
            Self::Streamed(stream, _) => &stream.summary().order,
        }
    }

    pub(crate) fn ty(self) -> ValueType {
        match self {
            Self::Whole(whole) => whole.ty,
            Self::Streamed(stream, _) => stream.summary().ty,
        }
    }

    /// A bound on the number of entries, at no cost.
    pub(crate) fn most(self) -> usize {
        match self {
            Self::Whole(whole) => whole.nnz(),
            Self::Streamed(stream, _) => stream.known_nnz().unwrap_or(stream.summary().listed),
        }
    }

    /// The number of entries, which may take a pass.
    pub(crate) fn nnz(self) -> Result<usize> {
        match self {
            Self::Streamed(stream, Some(has_guessed)) if stream.known_nnz().is_none() => {
                has_guessed.set(true);
            }
            Self::Streamed(stream, _) if stream.known_nnz().is_none() => {
                self.survey(&mut |_| Ok(()))?;
            }
            _ => {}
        }
        Ok(self.most())
    }

    /// Whether there are two entries or more.
    pub(crate) fn has_several(self) -> bool {
        match self {
            Self::Whole(whole) => whole.nnz() > 1,
            Self::Streamed(stream, _) => stream.summary().extents.iter().any(|e| e.len() > 1),
        }
    }

    /// Whether each axis has an entry at the `coord` for its length, which is its first or its last.
    pub(crate) fn every_axis_holds(self, coord: &dyn Fn(usize) -> usize) -> Result<bool> {
        let shape = self.shape();
        let order = self.order();
        let whole = match self {
            Self::Whole(whole) => whole,
            Self::Streamed(stream, _) => {
                let mut extents = stream.summary().extents.iter().zip(order);
                return Ok(extents.all(|(extent, &axis)| extent.contains(&coord(shape[axis]))));
            }
        };
        let mut missing = order.to_vec();
        let mut ranges = portions(whole.nnz());
        // The outermost axis has its extremes at the two ends, so the search starts there.
        for range in ranges.next().into_iter().chain(ranges.rev()) {
            whole.with_coords(range, &Vec::from_iter(0..shape.len()), |coords| {
                missing.retain(|&axis| !contains(coords[axis], coord(shape[axis])));
                Ok(())
            })?;
            if missing.is_empty() {
                break;
            }
        }
        Ok(missing.is_empty())
    }

    /// The pass that writes. If a guess turns out wrong, it goes on only to count, and then fails.
    pub(crate) fn for_each(self, visit: &mut Visit<'_>) -> Result<()> {
        let (stream, has_guessed) = match self {
            Self::Whole(whole) => return if whole.nnz() > 0 { visit(whole) } else { Ok(()) },
            Self::Streamed(stream, cell) => (stream, cell.is_some_and(Cell::get)),
        };
        let mut done = 0;
        stream.pass(&mut |block, has_merged| {
            done += block.nnz();
            if has_guessed && has_merged {
                stream.summary().budget.tell(Phase::Counting, done, Some(self.most()));
                return Ok(());
            }
            visit(block)
        })?;
        match self.has_guessed_wrong() {
            true => Err(Error::unsupported("the entries were fewer than had been written")),
            false => Ok(()),
        }
    }

    pub(crate) fn has_guessed_wrong(self) -> bool {
        matches!(self, Self::Streamed(stream, Some(has_guessed))
            if has_guessed.get() && self.most() < stream.summary().listed)
    }

    /// A pass that only looks.
    pub(crate) fn survey(self, visit: &mut Visit<'_>) -> Result<()> {
        let Self::Streamed(stream, _) = self else { return self.for_each(visit) };
        let mut done = 0;
        stream.pass(&mut |block, _| {
            done += block.nnz();
            stream.summary().budget.tell(Phase::Counting, done, Some(self.most()));
            visit(block)
        })
    }

    /// Lends `work` the entries in the storage `order`. A whole tensor sorts a copy if it must.
    pub(crate) fn in_order<R>(
        self,
        order: &[usize],
        work: impl FnOnce(Source<'_>) -> Result<R>,
    ) -> Result<R> {
        match self {
            _ if self.order() == order => work(self),
            Self::Whole(whole) => {
                work(Source::Whole(TensorRef::of(&whole.reordered(order)?, whole.ty)))
            }
            Self::Streamed(..) => Err(Error::unsupported(format!(
                "the tensor was read for the storage order {:?}, but this file needs {order:?}",
                self.order()
            ))),
        }
    }

    /// The entries of a matrix, in the other storage order.
    pub(crate) fn flipped(self) -> Result<Pull<'a>> {
        let whole = match self {
            Self::Whole(whole) => whole,
            Self::Streamed(stream, _) => return stream.flipped(),
        };
        let copy = whole.reordered(&[whole.order()[1], whole.order()[0]])?;
        let mut ranges = portions(whole.nnz());
        Ok(Box::new(move || match ranges.next() {
            Some(range) => TensorRef::of(&copy, whole.ty).matrix_entries(range),
            None => Ok(Vec::new()),
        }))
    }

    /// The number of nodes at each level of the tensor as a `Csf` in its storage order.
    pub(crate) fn nodes(self) -> Result<Vec<usize>> {
        let mut nodes = vec![0; self.order().len()];
        let mut last = Vec::new();
        self.survey(&mut |block| {
            portions(block.nnz()).try_for_each(|range| {
                let len = range.len();
                block.with_coords(range, self.order(), |levels| {
                    for at in 0..len {
                        let key = levels.iter().map(|level| level.index(at));
                        let shared = key.clone().zip(&last).take_while(|(a, b)| a == *b).count();
                        nodes[shared..].iter_mut().for_each(|count| *count += 1);
                        last.truncate(shared);
                        last.extend(key.skip(shared));
                    }
                    Ok(())
                })
            })
        })?;
        Ok(nodes)
    }
}

fn contains(coords: ArrayRef<'_>, coord: usize) -> bool {
    by_width!(coords.element(), W => coords.words::<W>().contains(&(coord as W)))
}
