//! A conversion, as a request of the engine.

use quesadilla_engine::assemble::REFUSE;
use quesadilla_engine::blocks::{BlockMatrix, BlockSource};
use quesadilla_engine::plan::order;
use quesadilla_engine::{
    Error, Memory, Request, Slices, Source, Steps, Target, Triangle, check, one_based, tuning,
};
use quesadilla_formats::layouts::{AnyTensor, LayoutKind, Pattern, Types};
use quesadilla_formats::runtime::{Array, ArrayRef, memory};
use quesadilla_formats::{Index, IndexType, by_width};

use crate::failure::{Failure, Result};
use crate::map::Map;
use crate::tensor::{Form, Input, Output, check_room_for_base};
use crate::types::qs_duplicates::{self, *};
use crate::types::qs_status::QS_BAD_INDEX;
use crate::values;

pub(crate) struct Selection<'a> {
    pub axis: usize,
    pub indices: ArrayRef<'a>,
}

/// A checked `qs_request`.
pub(crate) struct Conversion<'a> {
    pub duplicates: qs_duplicates,
    pub symmetric: Option<Triangle>,
    pub selections: Vec<Selection<'a>>,
    pub triangle: Option<Triangle>,
    pub axes: Option<Vec<usize>>,
    pub order: Option<Vec<usize>>,
    pub kind: LayoutKind,
    pub block: Option<[usize; 2]>,
    pub index: &'static IndexType,
}

impl Conversion<'_> {
    /// About how much work it is, in elements of an array.
    pub(crate) fn elements(&self, input: &Input<'_>) -> usize {
        let selected = self.selections.iter().map(|selection| selection.indices.len());
        let elements = selected.fold(input.form.elements(), usize::max);
        // Between compressed matrices an entry is so cheap that it takes more to repay the hand-over
        // to a pool, which puts the caller to sleep and wakes it again.
        let is_light = input.form.outline.kind.is_compressed() && self.kind.is_compressed();
        if is_light { elements / 2 } else { elements }
    }

    /// The form of its result, if that has so many `entries` and is neither a CSF nor a BSR.
    pub(crate) fn form(&self, input: &Input<'_>, entries: usize) -> Result<Form> {
        let mut shape = input.form.shape();
        for Selection { axis, indices } in &self.selections {
            // The engine refuses an axis that there is not.
            if let Some(len) = shape.get_mut(*axis) {
                *len = indices.len();
            }
        }
        if let Some(axes) = &self.axes {
            order::check(axes, shape.len())?;
            shape = order::picked(&shape, axes);
        }
        let types = Types { kind: self.kind, index: self.index };
        Ok(Form::plain(check::outline(types, &shape, None, entries)?))
    }

    pub(crate) fn run(&self, input: &Input<'_>) -> Result<Output> {
        let pattern = input.pattern()?;
        let merge = &*input.kind.merger(self.duplicates)?;
        let built = match input.form.block {
            Some(block) => {
                self.of_blocks(input, BlockSource::unchecked(block, &pattern, input.values, merge))
            }
            None => self.build(input, Source::unchecked(&pattern, input.values, merge)),
        };
        let AnyTensor { pattern, values } = built.map_err(|failure| self.explained(failure))?;
        Ok(Output { values, kind: input.kind, ..Output::new(pattern, self.block, input.base)? })
    }

    /// Builds a COO, CSR or CSC in the caller's `room`, and gives its number of entries.
    pub(crate) fn run_into(&self, input: &Input<'_>, mut room: Slices<'_>) -> Result<usize> {
        let pattern = input.pattern()?;
        let merge = &*input.kind.merger(self.duplicates)?;
        let mut fill = |source: Source<'_>| {
            self.with_request(input, source, |request| Ok(request.run_into(lend(&mut room))?))
        };
        let entries = match input.form.block {
            Some(block) => BlockSource::unchecked(block, &pattern, input.values, merge)
                .expand(LayoutKind::Csr)
                .map_err(Failure::from)
                .and_then(|csr| fill(Source::valid(&csr.pattern, csr.values.as_ref()))),
            None => fill(Source::unchecked(&pattern, input.values, merge)),
        };
        let entries = entries.map_err(|failure| self.explained(failure))?;
        if input.base == 1 {
            check_room_for_base(self.index, entries)?;
            let pos_arrays = usize::from(self.kind.is_compressed());
            for (number, mut array) in room.indices.into_iter().enumerate() {
                one_based::shift(
                    if number < pos_arrays { array } else { array.split_off(entries) },
                    1,
                );
            }
        }
        Ok(entries)
    }

    /// [`Conversion::run`] with its map. Only the positions of the values are sorted.
    pub(crate) fn run_mapped(&self, input: &Input<'_>) -> Result<(Output, Map)> {
        check::check_sizes(self.index, &[], input.values.len())?;
        let pattern = input.pattern()?;
        let (mut pattern, mut map) = match input.form.block {
            Some(block) => self.map_of_blocks(input, block, &pattern)?,
            None => self.map(input, &pattern)?,
        };
        if let Some(block) = self.block {
            (pattern, map) = map.blocked(&pattern, block)?;
        }
        let map = map.counting_from(self.index, input.base)?;
        let mut values = input.kind.zeros(map.outputs())?;
        map.apply(input.kind, input.values, values.as_mut())?;
        let output = Output::new(pattern, self.block, input.base)?;
        Ok((Output { values, kind: input.kind, ..output }, map))
    }

    fn build(&self, input: &Input<'_>, source: Source<'_>) -> Result<AnyTensor<'static>> {
        self.with_request(input, source, |request| match self.block {
            Some(block) => {
                let zero = input.kind.zeros(1)?;
                Ok(grid_and_values(request.run_blocked(block, zero.as_ref())?))
            }
            None => Ok(request.run(Memory::Fresh)?),
        })
    }

    /// Blocks become entries first, unless the engine has a direct way.
    fn of_blocks(&self, input: &Input<'_>, source: BlockSource<'_>) -> Result<AnyTensor<'static>> {
        let takes_no_step =
            self.symmetric.is_none() && self.selections.is_empty() && self.triangle.is_none();
        if takes_no_step && self.order.is_none() && self.index == input.form.outline.index {
            let flipped = input.form.block.map(|[rows, columns]| [columns, rows]);
            match self.axes.as_deref() {
                Some([1, 0]) if self.block == flipped => {
                    return Ok(grid_and_values(source.transpose()?));
                }
                None if self.block.is_none() && self.kind.is_compressed() => {
                    return Ok(source.expand(self.kind)?);
                }
                _ => {}
            }
        }
        let csr = source.expand(LayoutKind::Csr)?;
        self.build(input, Source::valid(&csr.pattern, csr.values.as_ref()))
    }

    /// The pattern and the map of the result, before it is put in blocks.
    fn map(&self, input: &Input<'_>, pattern: &Pattern<'_>) -> Result<(Pattern<'static>, Map)> {
        let inputs = pattern.outline().entries;
        let source = Source::unchecked(pattern, ArrayRef::units(inputs), REFUSE);
        let (result, origins) =
            self.with_request(input, source, |request| Ok(request.map(Memory::Fresh)?))?;
        if origins.pos.is_some() && self.duplicates == QS_REFUSE {
            // A map merges nothing. This finds the duplicate, and refuses it.
            source.canonical()?;
        }
        Ok((result, Map::new(origins, inputs, self.duplicates)?))
    }

    /// The same for a BSR, whose blocks must not repeat.
    fn map_of_blocks(
        &self,
        input: &Input<'_>,
        block: [usize; 2],
        grid: &Pattern<'_>,
    ) -> Result<(Pattern<'static>, Map)> {
        let inputs = input.values.len();
        let positions = Array::counting(self.index.element, inputs, tuning::exec(inputs))?;
        let csr = BlockSource::unchecked(block, grid, positions.as_ref(), REFUSE)
            .expand(LayoutKind::Csr)?;
        let source = Source::valid(&csr.pattern, csr.values.as_ref());
        let moved = self.with_request(input, source, |request| Ok(request.run(Memory::Fresh)?))?;
        Ok((moved.pattern, Map::of_sources(moved.values, inputs)))
    }

    fn with_request<R>(
        &self,
        input: &Input<'_>,
        source: Source<'_>,
        work: impl FnOnce(&Request<'_>) -> Result<R>,
    ) -> Result<R> {
        let lists = self.selections.iter().map(|selection| selection.listed(input));
        let lists = lists.collect::<Result<Vec<_>>>()?;
        let mut steps =
            Steps { symmetric: self.symmetric, triangle: self.triangle, ..Steps::default() };
        for (selection, indices) in self.selections.iter().zip(&lists) {
            steps.select(selection.axis, indices);
        }
        let mut target = Target::new(self.kind);
        target.axes = self.axes.as_deref();
        target.order = self.order.as_deref();
        let outcome = work(&Request { source, steps: &steps, index: self.index, target });
        if self.axes.is_some() && matches!(outcome, Err(Failure::Engine(Error::Duplicate { .. }))) {
            // This finds it again, and names it in the axes of the source.
            source.canonical()?;
        }
        outcome
    }

    /// A sum refuses a duplicate only if it overflows.
    fn explained(&self, failure: Failure) -> Failure {
        match failure {
            Failure::Engine(Error::Duplicate { first, second, .. })
                if self.duplicates == QS_SUM =>
            {
                values::overflow(format_args!("of the values from position {first} to {second}"))
            }
            other => other,
        }
    }
}

impl Selection<'_> {
    /// Its indices as the engine takes them, which checks their upper bound.
    fn listed(&self, input: &Input<'_>) -> Result<Vec<usize>> {
        let index = input.form.outline.index;
        let mut listed = memory::with_capacity(self.indices.len())?;
        by_width!(index.element, W => {
            let from_zero = |given: &W| given.wrapping_sub(input.base as W).as_usize();
            listed.extend(self.indices.words::<W>().iter().map(from_zero));
        });
        // One below the base now has the bits of a number above the limit.
        let Some(position) = listed.iter().position(|&listed| listed > index.limit) else {
            return Ok(listed);
        };
        let given = index.exact(self.indices, position);
        let place = format!("position {position} of the selection for axis {}", self.axis);
        Err(Failure::Own(QS_BAD_INDEX, format!("index {given} at {place} is below the base")))
    }
}

fn grid_and_values(matrix: BlockMatrix) -> AnyTensor<'static> {
    AnyTensor { pattern: matrix.pattern, values: matrix.values }
}

fn lend<'s>(room: &'s mut Slices<'_>) -> Slices<'s> {
    let indices = room.indices.iter_mut().map(|array| array.slice(0..array.as_ref().len()));
    Slices { indices: indices.collect(), values: room.values.slice(0..room.values.as_ref().len()) }
}
