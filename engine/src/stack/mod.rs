//! Tensors side by side.
//!
//! A compressed matrix is stacked lane by lane, once the few parts that have another layout have been
//! converted to its own. Otherwise the parts are joined into one stream, of which only the levels
//! that interleave are sorted.

mod collage;
mod corners;
mod map;

use quesadilla_formats::layouts::{AnyTensor, Outline, Pattern, Types};
use quesadilla_formats::runtime::{ArrayRef, Element, memory};
use quesadilla_formats::stream::{Payload, Valued};

pub use self::collage::{Collage, PlacedPart};
use self::corners::Corners;
pub use self::map::Places;
use crate::adapt::{Joined, Part};
use crate::check::{check_sizes, outline};
use crate::error::Error;
use crate::lanes::{Piece, Strips};
use crate::memory::{Memory, Slices};
use crate::plan::{Unsorted, order};
use crate::request::rearrange;
use crate::stream::{Sorted, Stream};
use crate::target::Target;
use crate::tuning::{self, KEPT_IN_LANES};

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
    /// One after another along every axis at once.
    Diagonal,
}

/// A grid whose parts fit together.
struct Fitted<'a> {
    grid: &'a Grid<'a>,
    corners: Corners,
    /// That of the result.
    outline: Outline,
}

impl Grid<'_> {
    /// The result, stored in `order` or else in the natural one.
    pub fn run(
        &self,
        types: Types,
        order: Option<&[usize]>,
        mut memory: Memory<'_>,
    ) -> Result<AnyTensor<'static>, Error> {
        let fitted = self.fit(types, order)?;
        if fitted.goes_by_lanes() {
            let mut converted = Vec::new();
            for (pattern, values) in fitted.foreign_parts() {
                converted.push(rearrange(pattern, values, Target::new(types.kind))?);
            }
            return fitted.strips(&converted)?.run(fitted.outline, self.value(), &mut memory);
        }
        fitted.collect(&|_, values| Payload::Values(values), memory)
    }

    /// [`Grid::run`] in the caller's `slices`, as [`Request::run_into`](crate::Request::run_into) does.
    pub fn run_into(
        &self,
        types: Types,
        order: Option<&[usize]>,
        slices: Slices<'_>,
    ) -> Result<usize, Error> {
        let sample = self.parts().map(|(_, values)| values).find(|values| !values.is_empty());
        slices.fill(sample.unwrap_or(ArrayRef::units(0)), &|memory| self.run(types, order, memory))
    }

    /// The outline of the result, in time that follows the cells.
    pub fn outline(&self, types: Types, order: Option<&[usize]>) -> Result<Outline, Error> {
        Ok(self.fit(types, order)?.outline)
    }

    /// The element of the values.
    fn value(&self) -> Element {
        self.parts().next().map_or(Element::NONE, |(_, values)| values.element())
    }

    fn parts(&self) -> impl Iterator<Item = (&Pattern<'_>, ArrayRef<'_>)> {
        self.cells.iter().flatten().copied()
    }

    fn fit(&self, types: Types, order: Option<&[usize]>) -> Result<Fitted<'_>, Error> {
        let corners = Corners::of(self)?;
        let entries = self.parts().fold(0, |sum, (_, values)| values.len().saturating_add(sum));
        let outline = outline(types, corners.shape(), order, 0)?;
        check_sizes(types.index, &[], entries)?;
        Ok(Fitted { grid: self, corners, outline: Outline { entries, ..outline } })
    }
}

impl<'a> Fitted<'a> {
    /// Whether the result is a compressed matrix, and it pays to convert the parts to its layout.
    fn goes_by_lanes(&self) -> bool {
        let Outline { kind, ref axes, entries, .. } = self.outline;
        if kind.order() != Some(axes.order()) || !self.grid.value().is_lane() {
            return false;
        }
        let mut work = 0usize;
        for (pattern, values) in self.foreign_parts() {
            let lanes = pattern.axes().shape()[axes.order()[0]];
            work = work.saturating_add(values.len().max(lanes));
        }
        work <= entries - entries / KEPT_IN_LANES || work <= entries && tuning::is_serial(entries)
    }

    /// The parts that have entries, and another layout than the result.
    fn foreign_parts(&self) -> impl Iterator<Item = (&'a Pattern<'a>, ArrayRef<'a>)> {
        self.grid.cells.iter().flatten().copied().filter(|&part| self.is_foreign(part))
    }

    fn is_foreign(&self, part: (&Pattern<'_>, ArrayRef<'_>)) -> bool {
        let (pattern, values) = part;
        pattern.outline().kind != self.outline.kind && !values.is_empty()
    }

    /// The cell at these steps along the outer and the inner level of a matrix.
    fn cell_at(&self, outer: usize, inner: usize) -> usize {
        let is_by_row = self.outline.axes.order()[0] == 0;
        let columns = self.corners.count(1);
        if let Form::Diagonal = self.grid.form {
            return outer;
        }
        if is_by_row { outer * columns + inner } else { inner * columns + outer }
    }

    /// The lanes of the result, given each of the foreign parts `converted`, in reading order. Each part
    /// that has entries is a piece, named by its cell.
    fn strips<'s>(&self, converted: &'s [AnyTensor<'s>]) -> Result<Strips<'s>, Error>
    where
        'a: 's,
    {
        let cells = self.grid.cells.iter().enumerate();
        let foreign = cells.filter(|(_, cell)| cell.is_some_and(|part| self.is_foreign(part)));
        let foreign = Vec::from_iter(foreign.map(|(number, _)| number));
        let order = self.outline.axes.order();
        let offsets = self.corners.along(order[1]);
        let mut strips = Strips::default();
        for (outer, ends) in self.corners.along(order[0]).windows(2).enumerate() {
            let piece = |inner: usize| {
                let offset = offsets[inner];
                let part = self.cell_at(outer, inner);
                let (pattern, values) = match foreign.binary_search(&part) {
                    Ok(at) => (&converted[at].pattern, converted[at].values.as_ref()),
                    Err(_) => self.grid.cells[part].filter(|(_, values)| !values.is_empty())?,
                };
                let [pos, crd] = pattern.arrays() else { unreachable!("it is compressed") };
                Some(Piece { part, pos: pos.as_ref(), crd: crd.as_ref(), values, offset })
            };
            let beside = match self.grid.form {
                Form::Diagonal => outer..outer + 1,
                _ => 0..self.corners.count(order[1]),
            };
            strips.push(ends[1] - ends[0], beside.filter_map(piece))?;
        }
        Ok(strips)
    }

    /// Sorts the joined stream of the parts into the result. A part's `payload` takes the place of its
    /// values, given those and the position of its first entry among all the parts'.
    fn collect(
        &self,
        payload: &dyn Fn(usize, ArrayRef<'a>) -> Payload<'a>,
        memory: Memory<'_>,
    ) -> Result<AnyTensor<'static>, Error> {
        let order = self.outline.axes.order();
        let rank = order.len();
        // The levels above the last one that is cut interleave their parts. In a matrix of blocks,
        // the parts come in order along each row and each column.
        let cut = match self.grid.form {
            Form::Diagonal => 0,
            _ => (0..rank).rfind(|&level| self.corners.count(order[level]) > 1).unwrap_or(0),
        };
        let mut unsorted = if cut > 0 { 0..cut } else { rank..0 };
        let mut parts = memory::with_capacity(self.grid.parts().count())?;
        let mut start = 0;
        for (cell, part) in self.grid.cells.iter().enumerate() {
            let Some((pattern, values)) = *part else { continue };
            let own = order::picked(&order::inverse(pattern.axes().order()), order);
            let moving = Unsorted::of(&own, &|_| values.len() > 1).span();
            if !moving.is_empty() {
                unsorted = unsorted.start.min(moving.start)..unsorted.end.max(moving.end);
            }
            let corner = |axis: usize| self.corners.along(axis)[self.grid.step(cell, axis)];
            let levels =
                own.iter().zip(order).map(|(&level, &axis)| (level, corner(axis))).collect();
            parts.push(Part {
                source: Valued::new(pattern, payload(start, values)),
                start,
                levels,
            });
            start += values.len();
        }
        let joined = Joined(parts);
        let sorted = match unsorted.is_empty() {
            true => Sorted::Wholly,
            false => Sorted::ButFor(unsorted.start, unsorted.end),
        };
        let stream = Stream::ascending(&joined, &self.outline).only(sorted);
        stream.collect(Target::stored_in(self.outline.kind, order), memory)
    }
}
