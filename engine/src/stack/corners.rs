//! Checking that the parts of a grid fit together, and finding where each starts.

use std::ops::Range;

use quesadilla_formats::runtime::memory;

use super::{Form, Grid};
use crate::error::Error;

/// Where the cells of a grid start along each axis.
pub(super) struct Corners {
    /// The shape of the whole. Then, for each axis, where each of its cells starts and where the last ends.
    sizes: Vec<usize>,
    rank: usize,
    /// Two axes, each with its number of cells. The same may be named twice.
    cuts: [(usize, usize); 2],
    /// The number of cells along each other axis.
    others: usize,
}

impl Corners {
    pub(super) fn of(grid: &Grid<'_>) -> Result<Self, Error> {
        let (first, _) = grid.parts().next().ok_or(Error::NoParts)?;
        let (rank, cuts) = match *grid.form {
            Form::Along(axis) => (first.axes().rank(), [(axis, grid.cells.len()); 2]),
            Form::Diagonal => (first.axes().rank(), [(0, grid.cells.len()); 2]),
            Form::Rows(ref lens) => {
                if let Some(row) = lens.iter().position(|&len| len != lens[0]) {
                    return Err(Error::RaggedBlocks { row, found: lens[row], expected: lens[0] });
                }
                assert!(lens.iter().sum::<usize>() == grid.cells.len(), "the rows hold the cells");
                (2, [(0, lens.len()), (1, lens[0])])
            }
        };
        if cuts[0].0 >= rank {
            return Err(Error::NoSuchAxis { axis: cuts[0].0, rank });
        }
        let others = if let Form::Diagonal = grid.form { grid.cells.len() } else { 1 };
        let mut corners = Self { sizes: Vec::new(), rank, cuts, others };
        corners.sizes = memory::filled(corners.stretch(rank - 1).end, 0)?;
        for axis in 0..rank {
            let stretch = corners.stretch(axis);
            let ends = &mut corners.sizes[stretch][1..];
            grid.measure(axis, rank, ends)?;
            let mut whole = 0usize;
            for end in ends {
                let index = first.outline().index.name;
                let too_long = || Error::AxisTooLong { axis, len: usize::MAX, index };
                whole = whole.checked_add(*end).ok_or_else(too_long)?;
                *end = whole;
            }
            corners.sizes[axis] = whole;
        }
        Ok(corners)
    }

    pub(super) fn shape(&self) -> &[usize] {
        &self.sizes[..self.rank]
    }

    /// The number of cells along `axis`.
    pub(super) fn count(&self, axis: usize) -> usize {
        self.cuts.iter().find(|cut| cut.0 == axis).map_or(self.others, |cut| cut.1)
    }

    /// Where each of those starts, and where the last ends.
    pub(super) fn along(&self, axis: usize) -> &[usize] {
        &self.sizes[self.stretch(axis)]
    }

    fn stretch(&self, axis: usize) -> Range<usize> {
        let start = self.rank + (0..axis).map(|earlier| self.count(earlier) + 1).sum::<usize>();
        start..start + self.count(axis) + 1
    }
}

impl Grid<'_> {
    /// How many cells along `axis` come before this `cell`.
    pub(super) fn step(&self, cell: usize, axis: usize) -> usize {
        match self.form {
            &Form::Along(along) => cell * usize::from(axis == along),
            Form::Diagonal => cell,
            Form::Rows(lens) if axis == 0 => cell / lens[0],
            Form::Rows(lens) => cell % lens[0],
        }
    }

    /// Sets each of the `lens`, which are 0, to the length of the parts at that step along `axis`, if
    /// they agree in it and have this `rank`.
    fn measure(&self, axis: usize, rank: usize, lens: &mut [usize]) -> Result<(), Error> {
        let parts = self.cells.iter().enumerate();
        let shapes = parts.filter_map(|(cell, part)| Some((cell, part.as_ref()?.0.axes().shape())));
        // The first part at each step sets its length.
        for (cell, shape) in shapes.clone().rev().filter(|(_, shape)| shape.len() == rank) {
            lens[self.step(cell, axis)] = shape[axis];
        }
        for (cell, shape) in shapes {
            if shape.len() != rank {
                return Err(Error::PartRank {
                    part: self.name(cell),
                    rank: shape.len(),
                    expected: rank,
                });
            }
            let expected = lens[self.step(cell, axis)];
            if shape[axis] != expected {
                return Err(Error::PartLength {
                    part: self.name(cell),
                    axis,
                    len: shape[axis],
                    expected,
                });
            }
        }
        Ok(())
    }

    /// A `cell` as messages name it.
    fn name(&self, cell: usize) -> Vec<usize> {
        match self.form {
            Form::Along(_) | Form::Diagonal => vec![cell],
            Form::Rows(_) => vec![self.step(cell, 0), self.step(cell, 1)],
        }
    }
}
