//! The map of a stack: where the entries of each part go.

use quesadilla_formats::by_width;
use quesadilla_formats::layouts::{AnyTensor, Axes, LayoutKind, Outline, Pattern, Types};
use quesadilla_formats::runtime::{Array, ArrayRef, Filler, Unfilled, memory};
use quesadilla_formats::stream::Payload;

use super::Grid;
use crate::adapt::shifted;
use crate::check::check_sizes;
use crate::error::Error;
use crate::memory::Memory;
use crate::request::{Request, Source};
use crate::stream::{Sorted, Stream};
use crate::target::Target;
use crate::tuning;

/// Where the entries of each cell of a [`Grid`] go.
pub struct Places {
    /// Cell `c` has the stretch `pos[c]..pos[c + 1]` of the targets.
    pub pos: Vec<usize>,
    /// Positions in the result, which ascend within each cell. They have its index type.
    pub targets: Array<'static>,
    /// By cell, the position among its own entries for each of its targets. It is left out for a cell
    /// that keeps its order.
    pub sources: Vec<Option<Array<'static>>>,
}

impl Grid<'_> {
    /// [`Grid::run`], and where the entries of each cell went.
    pub fn run_mapped(
        &self,
        types: Types,
        order: Option<&[usize]>,
    ) -> Result<(AnyTensor<'static>, Places), Error> {
        let fitted = self.fit(types, order)?;
        let element = types.index.element;
        let mut pos = memory::with_capacity(self.cells.len() + 1)?;
        pos.push(0);
        for (cell, part) in self.cells.iter().enumerate() {
            pos.push(pos[cell] + part.map_or(0, |(_, values)| values.len()));
        }
        if !fitted.goes_by_lanes() {
            let positions = &|first, _| Payload::Positions { first, element };
            let positions = fitted.collect(positions, Memory::Fresh)?.values;
            let places = by_cell(positions.as_ref(), pos, types)?;
            drop(positions);
            return Ok((
                fitted.collect(&|_, values| Payload::Values(values), Memory::Fresh)?,
                places,
            ));
        }
        let mut converted = Vec::new();
        let mut sources = memory::with_capacity(self.cells.len())?;
        for cell in &self.cells {
            let Some((pattern, values)) = cell.filter(|&part| fitted.is_foreign(part)) else {
                sources.push(None);
                continue;
            };
            let request = Request::new(Source::valid(pattern, values), Target::new(types.kind));
            let (part, origins) = request.run_mapped()?;
            converted.push(part);
            sources.push(Some(origins.sources));
        }
        let strips = fitted.strips(&converted)?;
        let places = Places { pos, targets: strips.destinations(element)?, sources };
        Ok((strips.run(fitted.outline, self.value(), &mut Memory::Fresh)?, places))
    }
}

/// Groups a result's entries by their cell, given their `positions` among all the cells', and the `pos`
/// of the cells. That is the transposition of a matrix with a row for each cell.
fn by_cell(positions: ArrayRef<'_>, pos: Vec<usize>, types: Types) -> Result<Places, Error> {
    let Types { index, .. } = types;
    let entries = positions.len();
    let ends = &pos[1..];
    check_sizes(index, &[ends.len()], entries)?;
    let exec = tuning::exec(entries);
    let cells = Unfilled::new(index.element, entries)?.by_shares(exec, &|share, out| {
        let cells = share.map(|at| ends.partition_point(|&end| end <= positions.index(at)));
        by_width!(index.element, W => out.extend(cells.map(|cell| cell as W)));
        Ok(())
    })?;
    let axes = Axes::new(&[ends.len(), entries], &[0, 1]);
    let columns = vec![cells, Array::counting(index.element, entries, exec)?];
    let pattern = Pattern::new(Outline { kind: LayoutKind::Coo, index, axes, entries }, columns)?;
    let stream = Stream::of(&pattern, positions).only(Sorted::ButFor(0, 1));
    let grouped = stream.collect(Target::new(LayoutKind::Csr), Memory::Fresh)?;
    let targets = grouped.pattern.into_parts().1.remove(1);
    let mut sources = memory::with_capacity(ends.len())?;
    for stretch in pos.windows(2) {
        let own = grouped.values.as_ref().slice(stretch[0]..stretch[1]);
        let keeps_order = (0..own.len()).all(|at| own.index(at) == stretch[0] + at);
        let shift = |share, out: &mut Filler<'_>| {
            shifted(own.slice(share), stretch[0].wrapping_neg(), out);
            Ok(())
        };
        let local =
            || Unfilled::new(index.element, own.len())?.by_shares(tuning::exec(own.len()), &shift);
        sources.push((!keeps_order).then(local).transpose()?);
    }
    Ok(Places { pos, targets, sources })
}
