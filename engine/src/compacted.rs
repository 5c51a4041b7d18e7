//! The slices of a tensor that have entries.

use std::sync::atomic::{AtomicBool, Ordering};

use quesadilla_formats::by_width;
use quesadilla_formats::layouts::{Axes, LayoutKind, Outline, Pattern};
use quesadilla_formats::runtime::{ArrayRef, Unfilled, memory};
use quesadilla_formats::stream::Unpack;

use crate::assemble::KEEP_FIRST;
use crate::error::Error;
use crate::memory::Memory;
use crate::plan::order;
use crate::stream::{Sorted, Stream};
use crate::target::Target;
use crate::tuning::{self, CELLS_PER_LOOKUP};

/// For each axis of a valid `pattern`, the coordinates that its entries have, ascending and each once.
/// O(rank · entries), in parallel.
pub fn used_indices(pattern: &Pattern<'_>) -> Result<Vec<Vec<usize>>, Error> {
    let axes = pattern.axes();
    let of_axis = |axis| {
        let level = order::level_of(axes.order(), axis);
        let is_short = axes.extent(level).len() / CELLS_PER_LOOKUP <= pattern.entries();
        if is_short { marked(pattern, level) } else { sorted(pattern, level) }
    };
    (0..axes.rank()).map(of_axis).collect()
}

/// The coordinates of a `level`, from a mark on each.
fn marked(pattern: &Pattern<'_>, level: usize) -> Result<Vec<usize>, Error> {
    let source: &dyn Unpack = pattern;
    let extent = pattern.axes().extent(level);
    let exec = tuning::exec(source.entries());
    let mut marks = memory::with_capacity(extent.len())?;
    marks.resize_with(extent.len(), AtomicBool::default);
    exec.for_each(exec.threads(), &|thread| {
        source.for_each_of(level, exec.share(source.entries(), thread), exec, &mut |coords| {
            by_width!(coords.element(), W => for &coord in coords.words::<W>() {
                let mark = &marks[coord as usize - extent.start];
                // A line that is only read stays in the cache of every thread.
                if !mark.load(Ordering::Relaxed) {
                    mark.store(true, Ordering::Relaxed);
                }
            });
        })
    })?;
    let used = extent.zip(&marks).filter(|(_, mark)| mark.load(Ordering::Relaxed));
    let mut indices = memory::with_capacity(used.clone().count())?;
    indices.extend(used.map(|(index, _)| index));
    Ok(indices)
}

/// The coordinates of a `level` that is much longer than the entries are many, from a sort.
fn sorted(pattern: &Pattern<'_>, level: usize) -> Result<Vec<usize>, Error> {
    let source: &dyn Unpack = pattern;
    let Outline { index, entries, .. } = *pattern.outline();
    let exec = tuning::exec(entries);
    let column = Unfilled::new(index.element, entries)?.by_shares(exec, &|share, out| {
        source.for_each_of(level, share, exec, &mut |coords| out.copy(coords))
    })?;
    let axes = Axes::new(&[pattern.axes().len(level)], &[0]);
    let vector =
        Pattern::new(Outline { kind: LayoutKind::Coo, index, axes, entries }, vec![column])?;
    let stream = Stream::of(&vector, ArrayRef::units(entries)).only(Sorted::Not);
    let distinct = stream.assemble(Target::new(LayoutKind::Coo), Memory::Fresh, KEEP_FIRST)?;
    let coords = distinct.pattern.arrays()[0].as_ref();
    let mut indices = memory::with_capacity(coords.len())?;
    indices.extend((0..coords.len()).map(|at| coords.index(at)));
    Ok(indices)
}
