//! Tensors side by side: checking that they fit, and joining their streams.

use quesadilla_formats::layouts::{AnyTensor, Axes, LayoutKind, Outline, Pattern, Types};
use quesadilla_formats::runtime::{Array, ArrayRef, Unfilled, memory};
use quesadilla_formats::stream::{Payload, Unpack, VALUES, Valued};
use quesadilla_formats::{IndexType, by_width};

use crate::adapt::{Joined, Part};
use crate::check::{check_sizes, natural_order};
use crate::error::Error;
use crate::memory::{Memory, Slices};
use crate::plan::{Unsorted, order};
use crate::steps::splice::{Lanes, Strip, spliced};
use crate::stream::{Sorted, Stream};
use crate::target::Target;
use crate::tuning;

/// Tensors in the cells of a grid.
pub struct Grid<'a> {
    /// In reading order, a valid pattern with its values, or else a gap.
    pub cells: Vec<Option<(&'a Pattern<'a>, ArrayRef<'a>)>>,
    /// How they are laid out.
    pub form: &'a Form,
}

/// How the cells of a grid are laid out.
#[derive(Clone, Debug)]
pub enum Form {
    /// One after another along this axis.
    Along(usize),
    /// In the rows of a matrix, each with so many cells.
    Rows(Vec<usize>),
}

/// The entries of a grid, in the order of levels that its result has.
struct Stacked<'a> {
    joined: Joined<'a>,
    axes: Axes,
    index: &'static IndexType,
    sorted: Sorted,
    /// For each axis, where each of its cells starts and then its length.
    corners: Vec<Vec<usize>>,
}

impl<'a> Grid<'a> {
    /// The number of cells along each axis, if the form suits this `rank`.
    fn counts(&self, rank: usize) -> Result<Vec<usize>, Error> {
        match self.form {
            &Form::Along(axis) if axis >= rank => Err(Error::NoSuchAxis { axis, rank }),
            &Form::Along(axis) => {
                let mut counts = vec![1; rank];
                counts[axis] = self.cells.len();
                Ok(counts)
            }
            Form::Rows(lens) => match lens.iter().position(|&len| len != lens[0]) {
                Some(row) => Err(Error::RaggedBlocks { row, found: lens[row], expected: lens[0] }),
                None => Ok(vec![lens.len(), lens[0]]),
            },
        }
    }

    /// How many cells along `axis` come before this `cell`.
    fn step(&self, cell: usize, axis: usize) -> usize {
        match self.form {
            &Form::Along(along) => cell * usize::from(axis == along),
            Form::Rows(lens) if axis == 0 => cell / lens[0],
            Form::Rows(lens) => cell % lens[0],
        }
    }

    /// A `cell` as messages name it.
    fn name(&self, cell: usize) -> Vec<usize> {
        match self.form {
            Form::Along(_) => vec![cell],
            Form::Rows(_) => vec![self.step(cell, 0), self.step(cell, 1)],
        }
    }

    /// For each axis, where each of its cells starts and then its length, if the parts fit.
    fn corners(&self) -> Result<Vec<Vec<usize>>, Error> {
        let (first, _) = self.cells.iter().flatten().next().ok_or(Error::NoParts)?;
        let rank = if let Form::Rows(_) = self.form { 2 } else { first.axes().rank() };
        let mut corners = Vec::new();
        for (axis, count) in self.counts(rank)?.into_iter().enumerate() {
            let mut lens = memory::filled(count, None)?;
            for (cell, part) in self.cells.iter().enumerate() {
                let Some((pattern, _)) = part else { continue };
                let shape = pattern.axes().shape();
                if shape.len() != rank {
                    return Err(Error::PartRank {
                        part: self.name(cell),
                        rank: shape.len(),
                        expected: rank,
                    });
                }
                let expected = *lens[self.step(cell, axis)].get_or_insert(shape[axis]);
                if shape[axis] != expected {
                    return Err(Error::PartLength {
                        part: self.name(cell),
                        axis,
                        len: shape[axis],
                        expected,
                    });
                }
            }
            let mut starts = memory::filled(count + 1, 0usize)?;
            for step in 0..count {
                let (len, index) = (usize::MAX, first.outline().index.name);
                let end = starts[step].checked_add(lens[step].unwrap_or(0));
                starts[step + 1] = end.ok_or(Error::AxisTooLong { axis, len, index })?;
            }
            corners.push(starts);
        }
        Ok(corners)
    }

    /// Sets up the result of this layout and index type, stored in `order`. If it is `mapped`, each
    /// entry has its position among those of all the parts in place of its value.
    fn stacked(
        &self,
        Types { kind, index }: Types,
        order: Option<&[usize]>,
        mapped: bool,
    ) -> Result<Stacked<'_>, Error> {
        let (corners, mut shape) = (self.corners()?, Vec::new());
        for starts in &corners {
            shape.push(starts[starts.len() - 1]);
        }
        let (rank, mut parts, mut start) =
            (shape.len(), memory::with_capacity(self.cells.len())?, 0usize);
        let order = order.map_or_else(|| natural_order(kind, rank), Ok)?;
        order::check(order, rank)?;
        // The levels above the last one that is cut interleave their parts. In a matrix of blocks,
        // the parts come in order along each row and each column.
        let cut = (0..rank).rfind(|&level| corners[order[level]].len() > 2).unwrap_or(0);
        let (mut first, mut end) = (if cut > 0 { 0 } else { rank }, cut);
        for (cell, part) in self.cells.iter().enumerate() {
            let Some((pattern, values)) = part else { continue };
            let (own, mut levels) =
                (order::picked(&order::inverse(pattern.axes().order()), order), Vec::new());
            for (level, &axis) in order.iter().enumerate() {
                levels.push((own[level], corners[axis][self.step(cell, axis)]));
            }
            let unsorted = Unsorted::of(&own, &|_| values.len() > 1).span();
            if !unsorted.is_empty() {
                (first, end) = (first.min(unsorted.start), end.max(unsorted.end));
            }
            let positions = Payload::Positions { first: start, element: index.element };
            let source =
                Valued::new(*pattern, if mapped { positions } else { Payload::Values(*values) });
            parts.push(Part { source, start, levels });
            start = start.saturating_add(values.len());
        }
        check_sizes(index, &shape, start)?;
        let sorted = if first < end { Sorted::ButFor(first, end) } else { Sorted::Wholly };
        Ok(Stacked {
            joined: Joined(parts),
            axes: Axes::new(&shape, order),
            index,
            sorted,
            corners,
        })
    }

    /// [`Grid::run`] in the caller's `slices`, as [`Request::run_into`](crate::Request::run_into) does.
    pub fn run_into(
        &self,
        types: Types,
        order: Option<&[usize]>,
        slices: Slices<'_>,
    ) -> Result<usize, Error> {
        let sample =
            self.cells.iter().flatten().map(|cell| cell.1).find(|values| !values.is_empty());
        slices.fill(sample.unwrap_or(ArrayRef::units(0)), &|memory| self.run(types, order, memory))
    }

    /// The result, stored in `order` or else in the natural one.
    pub fn run(
        &self,
        Types { kind, index }: Types,
        order: Option<&[usize]>,
        memory: Memory<'_>,
    ) -> Result<AnyTensor<'static>, Error> {
        let stacked = self.stacked(Types { kind, index }, order, false)?;
        let alike = self.cells.iter().flatten().all(|(pattern, _)| pattern.outline().kind == kind);
        let (Some(&[outer, inner]), true, None) = (kind.order(), alike, order) else {
            return stacked.stream().collect(Target { order, ..Target::new(kind) }, memory);
        };
        let (Stacked { joined, axes, corners, .. }, mut strips) = (stacked, Vec::new());
        for ends in corners[outer].windows(2) {
            memory::push(&mut strips, Strip { lanes: ends[1] - ends[0], parts: Vec::new() })?;
        }
        for (cell, part) in self.cells.iter().enumerate() {
            if let Some((pattern, values)) = part.as_ref().filter(|(_, values)| !values.is_empty())
            {
                let lanes = Lanes::of(pattern, *values, corners[inner][self.step(cell, inner)]);
                memory::push(&mut strips[self.step(cell, outer)].parts, lanes)?;
            }
        }
        let target = Outline { kind, index, axes, entries: joined.entries() };
        let stock = &mut memory.stock(&target)?;
        spliced(&strips, target, joined.element(VALUES), stock)
    }

    /// Where the entries of each cell go in the result. It is a `Csr` with a row for each cell, a
    /// column for each entry of the result, and their positions among all the parts' as its values.
    pub fn placement(
        &self,
        Types { kind, index }: Types,
        order: Option<&[usize]>,
    ) -> Result<AnyTensor<'static>, Error> {
        let (stacked, request) = (
            self.stacked(Types { kind, index }, order, true)?,
            Target { order, ..Target::new(kind) },
        );
        let positions = stacked.stream().collect(request, Memory::Fresh)?.values;
        let positions = positions.as_ref();
        let (entries, exec, element) =
            (positions.len(), tuning::exec(positions.len()), index.element);
        let mut ends = memory::with_capacity(self.cells.len())?;
        for part in &self.cells {
            ends.push(
                ends.last().unwrap_or(&0) + part.as_ref().map_or(0, |(_, values)| values.len()),
            );
        }
        check_sizes(index, &[ends.len()], entries)?;
        let cells = Unfilled::new(element, entries)?.by_shares(exec, &|share, out| {
            let cells = share.map(|at| ends.partition_point(|&end| end <= positions.index(at)));
            by_width!(element, W => out.extend(cells.map(|cell| cell as W)));
            Ok(())
        })?;
        let axes = Axes::new(&[ends.len(), entries], &[0, 1]);
        let columns = vec![cells, Array::counting(element, entries, exec)?];
        let pattern =
            Pattern::new(Outline { kind: LayoutKind::Coo, index, axes, entries }, columns)?;
        let stream = Stream::of(&pattern, positions).only(Sorted::ButFor(0, 1));
        stream.collect(Target::new(LayoutKind::Csr), Memory::Fresh)
    }
}

impl Stacked<'_> {
    fn stream(&self) -> Stream<'_> {
        let Self { joined, axes, index, sorted, .. } = self;
        Stream { source: joined, values: None, axes, index, sorted: *sorted, pattern: None }
    }
}
