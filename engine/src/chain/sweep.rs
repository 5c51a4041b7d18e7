//! Composing steps into one sweep, and building its result when the next step does not compose.

use std::borrow::Cow;
use std::ops::Range;

use quesadilla_formats::layouts::{AnyTensor, Axes, LayoutKind, Outline, Pattern};
use quesadilla_formats::runtime::{Array, ArrayRef, Stock, marks, memory};
use quesadilla_formats::stream::{Columns, Payload, Valued};
use quesadilla_formats::{IndexType, by_width};

use super::Stage;
use super::pick::{Pick, Picked};
use crate::error::Error;
use crate::memory::Memory;
use crate::plan::order;
use crate::request::{Request, Source};
use crate::selection::Selection;
use crate::steps::{Steps, Triangle};
use crate::target::Target;
use crate::tuning::{self, CELLS_PER_LOOKUP, Tuning};

/// Some entries, and the steps that they have yet to take.
pub(super) struct Sweep<'a> {
    source: Source<'a>,
    /// What earlier sweeps have made of the source.
    built: Option<AnyTensor<'static>>,
    /// The index type of that.
    index: &'static IndexType,
    pending: Pending<'a>,
    /// The shape after the pending steps.
    shape: Vec<usize>,
}

/// [`Steps`] and a transposition. All but that name the axes of the sweep's input.
#[derive(Default)]
struct Pending<'a> {
    kept: Option<&'a Selection>,
    symmetric: Option<Triangle>,
    pairs: Option<Array<'a>>,
    selected: Vec<(usize, Cow<'a, [usize]>)>,
    triangle: Option<Triangle>,
    axes: Option<Vec<usize>>,
}

impl Pending<'_> {
    fn is_empty(&self) -> bool {
        self.kept.is_none()
            && self.symmetric.is_none()
            && self.selected.is_empty()
            && self.triangle.is_none()
            && self.axes.is_none()
    }
}

impl<'a> Sweep<'a> {
    /// No steps yet, on the way to a result with this `index` type.
    pub(super) fn new(source: Source<'a>, index: &'static IndexType) -> Self {
        let own = source.pattern.outline().index;
        Self {
            source,
            built: None,
            index: if index.limit > own.limit { index } else { own },
            pending: Pending::default(),
            shape: source.pattern.axes().shape().to_vec(),
        }
    }

    /// The entries that are to take the pending steps.
    pub(super) fn input(&self) -> Source<'_> {
        match &self.built {
            Some(built) => Source::valid(&built.pattern, built.values.as_ref()),
            None => self.source,
        }
    }

    /// Adds the filter and the symmetry of a `stage`. They can only be the first steps of a sweep.
    pub(super) fn begin(&mut self, stage: &'a Stage<'a>) -> Result<(), Error> {
        let Steps { kept, symmetric, .. } = &stage.steps;
        if kept.is_none() && symmetric.is_none() {
            return Ok(());
        }
        if !self.pending.is_empty() {
            self.build()?;
        }
        let kept = kept.as_ref().map(Result::as_ref).transpose().map_err(|&refused| refused)?;
        self.pending = Pending { kept, symmetric: *symmetric, ..Pending::default() };
        Ok(())
    }

    /// Gives the input two values for each entry, if the stage that has just begun has such `pairs`.
    pub(super) fn pair(&mut self, pairs: Option<Array<'a>>) {
        if pairs.is_some() {
            self.pending.pairs = pairs;
        }
    }

    /// Adds the other steps of a `stage`.
    pub(super) fn finish(&mut self, stage: &'a Stage<'a>) -> Result<(), Error> {
        let listed = stage.steps.selected.iter().map(|&(axis, list)| (axis, Pick::Listed(list)));
        for (axis, pick) in listed.chain(stage.picks.iter().copied()) {
            match pick.on(axis, &self.shape)? {
                Picked::Listed(indices) => self.select(axis, indices)?,
                Picked::Range(range) => self.slice(axis, range)?,
            }
        }
        if let Some(triangle) = stage.steps.triangle {
            self.cut(triangle)?;
        }
        if let Some(axes) = &stage.axes {
            order::check(axes, self.shape.len())?;
            self.shape = order::picked(&self.shape, axes);
            self.pending.axes = Some(axes.iter().map(|&axis| self.input_axis(axis)).collect());
        }
        Ok(())
    }

    /// Gives `work` the request for the pending steps. The `target` has no axes.
    pub(super) fn with_request<R>(
        &self,
        index: &'static IndexType,
        target: Target<'_>,
        work: impl FnOnce(&Request<'_>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let Pending { kept, symmetric, pairs, selected, triangle, axes } = &self.pending;
        let steps = &Steps {
            kept: kept.map(Selection::copied),
            symmetric: *symmetric,
            paired: pairs.is_some(),
            selected: selected.iter().map(|(axis, indices)| (*axis, &indices[..])).collect(),
            triangle: *triangle,
        };
        let input = self.input();
        let source = Source { values: pairs.as_ref().map_or(input.values, Array::as_ref), ..input };
        work(&Request { source, steps, index, target: Target { axes: axes.as_deref(), ..target } })
    }

    /// The valid result of all its steps, in some layout and storage order.
    pub(super) fn into_result(mut self) -> Result<AnyTensor<'static>, Error> {
        self.build()?;
        Ok(self.built.expect("it has just been built"))
    }

    /// Takes the pending steps. It transposes by renaming the axes, which moves no entry.
    pub(super) fn build(&mut self) -> Result<(), Error> {
        let kind = self.input().pattern.outline().kind;
        let target = Target::new(if kind.is_compressed() { kind } else { LayoutKind::Coo });
        let axes = self.pending.axes.take();
        let mut built =
            self.with_request(self.index, target, |request| request.run(Memory::Fresh))?;
        if let Some(axes) = axes {
            let renamed = order::picked(&order::inverse(&axes), built.pattern.axes().order());
            built.pattern.relabel(&renamed);
        }
        self.built = Some(built);
        self.pending = Pending::default();
        Ok(())
    }

    /// What the input calls an `axis` of the result so far.
    fn input_axis(&self, axis: usize) -> usize {
        self.pending.axes.as_ref().map_or(axis, |axes| axes[axis])
    }

    fn select(&mut self, axis: usize, mut indices: Cow<'a, [usize]>) -> Result<(), Error> {
        if self.pending.triangle.is_some() {
            self.build()?;
        }
        self.shape[axis] = indices.len();
        let axis = self.input_axis(axis);
        let selected = &mut self.pending.selected;
        if let Some(at) = selected.iter().position(|(other, _)| *other == axis) {
            let (_, earlier) = selected.remove(at);
            let composed = tuning::exec(indices.len()).mapped(&indices, |&index| earlier[index])?;
            indices = Cow::Owned(composed);
        }
        selected.push((axis, indices));
        Ok(())
    }

    fn slice(&mut self, axis: usize, range: Range<usize>) -> Result<(), Error> {
        if range.len() == self.shape[axis] {
            return Ok(());
        }
        let work = self.input().values.len().max(Tuning::get().grain);
        if range.len() / CELLS_PER_LOOKUP <= work {
            let mut indices = memory::with_capacity(range.len())?;
            indices.extend(range);
            return self.select(axis, Cow::Owned(indices));
        }
        self.build()?;
        let input = self.input();
        self.built = Some(cropped(input.pattern, input.values, axis, range.clone())?);
        self.shape[axis] = range.len();
        Ok(())
    }

    fn cut(&mut self, triangle: Triangle) -> Result<(), Error> {
        let is_transposed = self.pending.axes.as_deref() == Some(&[1, 0]);
        let wanted = if is_transposed { flipped(triangle) } else { triangle };
        match self.pending.triangle.map_or(Some(wanted), |earlier| common(earlier, wanted)) {
            Some(both) => self.pending.triangle = Some(both),
            None => {
                self.build()?;
                self.pending.triangle = Some(triangle);
            }
        }
        Ok(())
    }
}

/// What a `triangle` is called in the transpose.
fn flipped(triangle: Triangle) -> Triangle {
    match triangle {
        Triangle::Upper => Triangle::Lower,
        Triangle::Lower => Triangle::Upper,
        Triangle::StrictlyUpper => Triangle::StrictlyLower,
        Triangle::StrictlyLower => Triangle::StrictlyUpper,
    }
}

/// What two triangles have in common, if that is a triangle.
fn common(first: Triangle, second: Triangle) -> Option<Triangle> {
    use Triangle::{Lower, StrictlyLower, StrictlyUpper, Upper};
    match (first, second) {
        (Upper, Upper | StrictlyUpper) | (Lower, Lower | StrictlyLower) => Some(second),
        (StrictlyUpper, Upper | StrictlyUpper) | (StrictlyLower, Lower | StrictlyLower) => {
            Some(first)
        }
        _ => None,
    }
}

/// The `Coo` of the entries of a valid `pattern` that lie in a `range` of an `axis`, which starts
/// there. It is for a range that is too long to list.
fn cropped(
    pattern: &Pattern<'_>,
    values: ArrayRef<'_>,
    axis: usize,
    range: Range<usize>,
) -> Result<AnyTensor<'static>, Error> {
    let level = order::level_of(pattern.axes().order(), axis);
    let inside = Selection::of_blocks(pattern, Columns::one(level), &|block, _, words| {
        by_width!(block.column(level).element(), W => {
            for (word, coords) in words.iter_mut().zip(block.words::<W>(level).chunks(64)) {
                *word &= marks::of(coords.iter(), |&coord| range.contains(&(coord as usize)));
            }
        });
        Ok(())
    })?;
    let outline = Outline { kind: LayoutKind::Coo, ..pattern.outline().clone() };
    let source = Valued::new(pattern, Payload::Values(values));
    let AnyTensor { pattern, values } = inside.pack(&source, outline, &mut Stock::default())?;
    let (mut outline, mut columns) = pattern.into_parts();
    by_width!(outline.index.element, W => {
        columns[level].as_mut().words::<W>().iter_mut().for_each(|coord| *coord -= range.start as W);
    });
    let mut shape = outline.axes.shape().to_vec();
    shape[axis] = range.len();
    outline.axes = Axes::new(&shape, outline.axes.order());
    Ok(AnyTensor { pattern: Pattern::new(outline, columns)?, values })
}
