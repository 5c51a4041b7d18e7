//! Tensors at any offsets, which may overlap.
//!
//! For a compressed matrix, the lanes of the parts are put end to end. If no two overlap, that is the
//! result. Otherwise those lanes are the unsorted source of a request, which merges the duplicates.

use quesadilla_formats::layouts::{AnyTensor, Outline, Pattern, Types};
use quesadilla_formats::runtime::{Array, ArrayRef, Element, Stock, memory};
use quesadilla_formats::stream::{Payload, Valued};

use crate::adapt::{Joined, Part};
use crate::assemble::{KEEP_FIRST, Merge};
use crate::check::{empty, outline};
use crate::error::Error;
use crate::lanes::{Piece, Strips};
use crate::memory::{Memory, Slices};
use crate::plan::order;
use crate::request::{Origins, Request, Source, rearrange};
use crate::stream::{Sorted, Stream};
use crate::target::Target;
use crate::tuning::{self, BINS_PER_ENTRY};

/// Tensors within a larger one.
pub struct Collage<'a> {
    /// The shape of the whole.
    pub shape: &'a [usize],
    /// Their entries are merged in this order.
    pub parts: Vec<PlacedPart<'a>>,
    /// The element of their values.
    pub value: Element,
}

/// A tensor of a [`Collage`].
#[derive(Clone, Copy)]
pub struct PlacedPart<'a> {
    /// What is added to its coordinates, by axis.
    pub corner: &'a [usize],
    /// Its coordinates, which are valid.
    pub pattern: &'a Pattern<'a>,
    /// A value for each entry.
    pub values: ArrayRef<'a>,
}

impl Collage<'_> {
    /// The result, stored in `order` or else in the natural one.
    pub fn run(
        &self,
        types: Types,
        order: Option<&[usize]>,
        merge: &Merge<'_>,
        mut memory: Memory<'_>,
    ) -> Result<AnyTensor<'static>, Error> {
        let outline = self.outline(types, order)?;
        let target = Target::stored_in(types.kind, outline.axes.order());
        if outline.entries == 0 {
            let stock = &mut memory.stock(&outline)?;
            return Ok(outline.pack(self.value, tuning::exec(0), stock, &mut |_| Ok(()))?);
        }
        if self.goes_by_lanes(&outline) {
            let converted = self.converted(types)?;
            let (strips, overlap) = self.strips(&outline, &converted)?;
            if !overlap {
                return strips.run(outline, self.value, &mut memory);
            }
            let loose = strips.run(outline.clone(), self.value, &mut Memory::Fresh)?;
            let source = Source::unchecked(&loose.pattern, loose.values.as_ref(), merge);
            match Request::new(source, Target::new(types.kind)).run(Memory::Fresh) {
                // Only the joined parts tell its positions as the caller counts them.
                Err(Error::Duplicate { .. }) => {}
                merged => return memory.deliver(merged?),
            }
        }
        let joined = self.joined(&outline)?;
        let stream = Stream::ascending(&joined, &outline).only(Sorted::Not);
        stream.assemble(target, memory, merge)
    }

    /// [`Collage::run`] in the caller's `slices`, as [`Request::run_into`] does.
    pub fn run_into(
        &self,
        types: Types,
        order: Option<&[usize]>,
        merge: &Merge<'_>,
        slices: Slices<'_>,
    ) -> Result<usize, Error> {
        let sample = self.filled_parts().next().map_or(ArrayRef::units(0), |part| part.values);
        slices.fill(sample, &|memory| self.run(types, order, merge, memory))
    }

    /// The number of entries of the result. It builds the pattern to tell.
    pub fn count(&self, types: Types, order: Option<&[usize]>) -> Result<usize, Error> {
        let units = self.with_values(Element::NONE, |_, len| ArrayRef::units(len));
        Ok(units.run(types, order, KEEP_FIRST, Memory::Fresh)?.values.len())
    }

    /// The pattern of the result, and where its entries came from among those of all the parts, end
    /// to end.
    pub fn map(
        &self,
        types: Types,
        order: Option<&[usize]>,
    ) -> Result<(Pattern<'static>, Origins), Error> {
        let outline = self.outline(types, order)?;
        let element = types.index.element;
        if outline.entries == 0 {
            let sources = Array::counting(element, 0, tuning::exec(0))?;
            return Ok((empty(outline)?, Origins { sources, ..Origins::default() }));
        }
        if !self.goes_by_lanes(&outline) {
            let joined = self.joined(&outline)?;
            let stream = Stream::ascending(&joined, &outline).only(Sorted::Not);
            return stream.map(Target::stored_in(types.kind, outline.axes.order()), Memory::Fresh);
        }
        let exec = tuning::exec(outline.entries);
        let positions = Array::counting(element, outline.entries, exec)?;
        let numbered =
            self.with_values(element, |start, len| positions.as_ref().slice(start..start + len));
        let converted = numbered.converted(types)?;
        let (strips, _) = numbered.strips(&outline, &converted)?;
        let loose = strips.run(outline, element, &mut Memory::Fresh)?;
        let source = Source::unchecked(&loose.pattern, loose.values.as_ref(), KEEP_FIRST);
        let (pattern, origins) =
            Request::new(source, Target::new(types.kind)).map(Memory::Fresh)?;
        let stock = &mut Stock::default();
        let sources = loose.values.as_ref().gathered(origins.sources.as_ref(), exec, stock)?;
        Ok((pattern, Origins { sources, ..origins }))
    }

    /// The outline of the result before any entries are merged, if the parts fit.
    fn outline(&self, types: Types, order: Option<&[usize]>) -> Result<Outline, Error> {
        let expected = self.shape.len();
        let mut entries = 0usize;
        for (part, PlacedPart { corner, pattern, values }) in self.parts.iter().enumerate() {
            let own = pattern.axes().shape();
            if own.len() != expected {
                return Err(Error::PartRank { part: vec![part], rank: own.len(), expected });
            }
            if corner.len() != expected {
                return Err(Error::CornerRank { part, found: corner.len(), rank: expected });
            }
            for (axis, &len) in self.shape.iter().enumerate() {
                let end = corner[axis] as u128 + own[axis] as u128;
                if end > len as u128 {
                    return Err(Error::PartOutside { part, axis, end, len });
                }
            }
            entries = entries.saturating_add(values.len());
        }
        let outline = outline(types, self.shape, order, entries)?;
        Target::stored_in(types.kind, outline.axes.order()).resolve(&outline.axes)?;
        Ok(outline)
    }

    /// The same parts with other values of this `element`. `values` gets the position of a part's
    /// first entry among all the parts', and its number of entries.
    fn with_values<'s>(
        &'s self,
        element: Element,
        values: impl Fn(usize, usize) -> ArrayRef<'s>,
    ) -> Collage<'s> {
        let mut parts = Vec::with_capacity(self.parts.len());
        let mut start = 0usize;
        for part in &self.parts {
            parts.push(PlacedPart { values: values(start, part.values.len()), ..*part });
            start = start.saturating_add(part.values.len());
        }
        Collage { shape: self.shape, parts, value: element }
    }

    fn filled_parts(&self) -> impl Iterator<Item = &PlacedPart<'_>> {
        self.parts.iter().filter(|part| !part.values.is_empty())
    }

    /// Whether the result is a compressed matrix, and the lanes of the parts are not mostly empty.
    fn goes_by_lanes(&self, outline: &Outline) -> bool {
        if !outline.kind.is_compressed() || !self.value.is_lane() {
            return false;
        }
        let outer = outline.axes.order()[0];
        let lanes = self.filled_parts().map(|part| part.pattern.axes().shape()[outer]);
        let lanes = lanes.fold(0, usize::saturating_add);
        lanes / BINS_PER_ENTRY <= outline.entries.max(self.shape[outer])
    }

    /// For each part that has entries, a copy in the layout of the result if it has another.
    fn converted(&self, types: Types) -> Result<Vec<Option<AnyTensor<'static>>>, Error> {
        let mut converted = memory::with_capacity(self.parts.len())?;
        for part in self.filled_parts() {
            let is_foreign = part.pattern.outline().kind != types.kind;
            let copy = || rearrange(part.pattern, part.values, Target::new(types.kind));
            converted.push(is_foreign.then(copy).transpose()?);
        }
        Ok(converted)
    }

    /// The lanes of the parts, cut wherever one starts or ends. Tells whether any of them overlap.
    fn strips<'s>(
        &'s self,
        outline: &Outline,
        converted: &'s [Option<AnyTensor<'s>>],
    ) -> Result<(Strips<'s>, bool), Error> {
        let [outer, inner] = [0, 1].map(|level| outline.axes.order()[level]);
        let mut parts = memory::with_capacity(converted.len())?;
        for (&part, copy) in self.filled_parts().zip(converted) {
            parts.push(match copy {
                Some(copy) => {
                    PlacedPart { pattern: &copy.pattern, values: copy.values.as_ref(), ..part }
                }
                None => part,
            });
        }
        let start = |part: usize, axis: usize| parts[part].corner[axis];
        let end =
            |part: usize, axis: usize| start(part, axis) + parts[part].pattern.axes().shape()[axis];

        let mut cuts = memory::with_capacity(2 * parts.len() + 2)?;
        cuts.extend([0, self.shape[outer]]);
        cuts.extend((0..parts.len()).flat_map(|part| [start(part, outer), end(part, outer)]));
        cuts.sort_unstable();
        cuts.dedup();
        let mut waiting = memory::with_capacity(parts.len())?;
        waiting.extend(0..parts.len());
        waiting.sort_unstable_by_key(|&part| start(part, outer));
        let mut waiting = waiting.into_iter().peekable();

        let mut strips = Strips::default();
        let mut overlap = false;
        let mut open = memory::with_capacity(parts.len())?;
        for lanes in cuts.windows(2) {
            open.retain(|&part| end(part, outer) > lanes[0]);
            while let Some(part) = waiting.next_if(|&part| start(part, outer) == lanes[0]) {
                open.push(part);
            }
            open.sort_unstable_by_key(|&part| start(part, inner));
            if open.windows(2).any(|pair| end(pair[0], inner) > start(pair[1], inner)) {
                overlap = true;
                open.sort_unstable();
            }
            let piece = |&part: &usize| {
                let PlacedPart { pattern, values, .. } = parts[part];
                let first = lanes[0] - start(part, outer);
                let pos =
                    pattern.arrays()[0].as_ref().slice(first..first + lanes[1] - lanes[0] + 1);
                let crd = pattern.arrays()[1].as_ref();
                Piece { part, pos, crd, values, offset: start(part, inner) }
            };
            strips.push(lanes[1] - lanes[0], open.iter().map(piece))?;
        }
        Ok((strips, overlap))
    }

    /// The entries of all the parts, end to end, with the levels of the `outline`.
    fn joined<'s>(&'s self, outline: &Outline) -> Result<Joined<'s>, Error> {
        let order = outline.axes.order();
        let mut parts = memory::with_capacity(self.parts.len())?;
        let mut start = 0;
        for &PlacedPart { corner, pattern, values } in &self.parts {
            let level =
                |&axis: &usize| (order::level_of(pattern.axes().order(), axis), corner[axis]);
            let source = Valued::new(pattern, Payload::Values(values));
            parts.push(Part { source, start, levels: order.iter().map(level).collect() });
            start += values.len();
        }
        Ok(Joined(parts))
    }
}
