//! Maps. One is made by sorting the positions of the entries in place of their values.

use quesadilla_formats::layouts::{AnyTensor, Pattern, pos};
use quesadilla_formats::runtime::{Array, ArrayRef, Element, Fallible, Stock, Unfilled, marks};
use quesadilla_formats::stream::Payload;
use quesadilla_formats::{IndexType, by_width};

use super::Request;
use super::source::Inspected;
use crate::check::check_sizes;
use crate::error::Error;
use crate::memory::Memory;
use crate::selection::Selection;
use crate::{lanes, tuning};

/// Where each entry of a result came from.
#[derive(Default)]
pub struct Origins {
    /// Positions in the source.
    pub sources: Array<'static>,
    /// Entry `e` is made of `sources[pos[e]..pos[e + 1]]`. Without it, each entry has one source.
    pub pos: Option<Array<'static>>,
    /// A mark on each entry that is a mirror image, if those have values of their own.
    pub images: Option<Vec<u64>>,
}

impl Request<'_> {
    /// The pattern of the result, and where its entries came from. No value is read or merged.
    ///
    /// # Panics
    /// If the `memory` is supplied: the positions are sorted in it before duplicates are known.
    pub fn map(&self, memory: Memory<'_>) -> Result<(Pattern<'static>, Origins), Error> {
        assert!(!matches!(memory, Memory::Supplied(_)), "a map allocates its own arrays");
        check_sizes(self.index, &[], self.source.pattern.outline().entries)?;
        if self.source.merge.is_none() {
            let AnyTensor { pattern, values: positions } = self.positions(memory)?;
            return Ok((pattern, self.origins(positions)?));
        }
        let inspected = Inspected::new(self.source.pattern)?;
        let units = ArrayRef::units(inspected.pattern.outline().entries);
        if inspected.is_canonical() {
            return self.on(&inspected.pattern, units).map(memory);
        }
        if self.only_rearranges() {
            return inspected.stream(units).map(self.target, memory);
        }
        let (merged, merging) =
            inspected.stream(units).map(inspected.own_target(), Memory::Fresh)?;
        let units = ArrayRef::units(merged.outline().entries);
        let (pattern, moving) = self.on(&merged, units).map(memory)?;
        Ok((pattern, merging.followed_by(moving, merged.outline().index)?))
    }

    /// [`Request::run`] and [`Request::map`] at once, for a valid source.
    pub fn run_mapped(&self) -> Result<(AnyTensor<'static>, Origins), Error> {
        assert!(self.source.merge.is_none(), "the source is valid");
        check_sizes(self.index, &[], self.source.pattern.outline().entries)?;
        let mut sources = Array::default();
        if !self.steps.paired
            && let Some(result) = lanes::convert(self, &mut Memory::Fresh, Some(&mut sources))?
        {
            return Ok((result, Origins { sources, ..Origins::default() }));
        }
        let AnyTensor { pattern, values: positions } = self.positions(Memory::Fresh)?;
        let exec = tuning::exec(positions.len());
        let values =
            self.source.values.gathered(positions.as_ref(), exec, &mut Stock::default())?;
        Ok((AnyTensor { pattern, values }, self.origins(positions)?))
    }

    /// The result for a valid source, with the position of each value in place of the value.
    fn positions(&self, memory: Memory<'_>) -> Result<AnyTensor<'static>, Error> {
        let pattern = self.source.pattern;
        let element =
            if self.steps.paired { Element::integer::<u64>() } else { self.index.element };
        // Values that are stored have more routes, but a selection may read only a few of them.
        if self.reads_most() {
            let len = pattern.outline().entries.saturating_mul(1 + usize::from(self.steps.paired));
            let positions = Array::counting(element, len, tuning::exec(len))?;
            return self.on(pattern, positions.as_ref()).run(memory);
        }
        let positions = Payload::Positions { first: 0, element };
        self.steps.adapt(pattern, positions, self.index)?.stream().collect(self.target, memory)
    }

    /// Whether the steps read a good part of the source's outermost level.
    fn reads_most(&self) -> bool {
        let axes = self.source.pattern.axes();
        self.steps.selected.iter().all(|&(axis, indices)| {
            axes.order().first() != Some(&axis) || indices.len() >= axes.len(0) / tuning::FEW_SLICES
        })
    }

    /// The origins of the values at these `positions`.
    fn origins(&self, positions: Array<'static>) -> Fallible<Origins> {
        if !self.steps.paired {
            return Ok(Origins { sources: positions, ..Origins::default() });
        }
        // Value `2 * e` is that of entry `e`, and the next is that of its mirror image.
        let positions = positions.words::<u64>();
        let exec = tuning::exec(positions.len());
        let images = Selection::new(exec, positions.len(), &|share, words| {
            for (word, positions) in words.iter_mut().zip(positions[share].chunks(64)) {
                *word = marks::of(positions.iter(), |position| position % 2 == 1);
            }
            Ok(())
        })?;
        let element = self.index.element;
        let sources = Unfilled::new(element, positions.len())?.by_shares(exec, &|share, out| {
            let entries = positions[share].iter().map(|position| position / 2);
            by_width!(element, W => out.extend(entries.map(|entry| entry as W)));
            Ok(())
        })?;
        Ok(Origins { sources, pos: None, images: Some(images.marks) })
    }
}

impl Origins {
    /// The origins after the `later` ones, which merge nothing, have moved the entries once more.
    /// Its own arrays have this `index` type.
    fn followed_by(self, later: Self, index: &IndexType) -> Result<Self, Error> {
        let moved = later.sources.as_ref();
        let exec = tuning::exec(moved.len());
        let stock = &mut Stock::default();
        let Some(runs) = self.pos.as_ref().map(Array::as_ref) else {
            let sources = self.sources.as_ref().gathered(moved, exec, stock)?;
            return Ok(Self { sources, ..later });
        };
        let size = |entry| pos::children(runs, moved.index(entry)).len();
        let total = (0..moved.len()).map(size).fold(0, usize::saturating_add);
        check_sizes(index, &[], total)?;
        let pos = pos::of_sizes(runs.element(), moved.len(), exec, &size)?;
        let starts = runs.gathered(moved, exec, stock)?;
        let sources = self.sources.as_ref();
        let sources = pos::gather_runs(sources, starts.as_ref(), 0, pos.as_ref(), exec, stock)?;
        Ok(Self { sources, pos: Some(pos), ..later })
    }
}
