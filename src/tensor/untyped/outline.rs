//! Checking what a caller says of a tensor.

use quesadilla_formats::layouts::{Axes, LayoutKind, Outline, Pattern};
use quesadilla_formats::runtime::{Array, Element, Stock};
use quesadilla_formats::{Defect, IndexType, MAX_RANK};

use crate::error::Error;
use crate::plan::order;
use crate::tuning;

/// Checks that a tensor of this `shape` and so many `entries` can have this `index` type.
pub(crate) fn check_sizes(index: &IndexType, shape: &[usize], entries: usize) -> Result<(), Error> {
    if shape.len() > MAX_RANK {
        return Err(Error::RankTooHigh { rank: shape.len() });
    }
    if let Some(axis) = shape.iter().position(|&len| len > index.limit) {
        return Err(Error::AxisTooLong { axis, len: shape[axis], index: index.name });
    }
    if entries > index.limit {
        return Err(Error::TooManyEntries { entries, index: index.name });
    }
    Ok(())
}

/// The order in which a layout stores a tensor of this `rank`, unless told otherwise.
pub(crate) fn natural_order(kind: LayoutKind, rank: usize) -> Result<&'static [usize], Error> {
    match kind.order() {
        None => order::identity(rank),
        Some(order) if rank == 2 => Ok(order),
        Some(_) => Err(Error::WrongRank { format: kind.name(), expected: 2, rank }),
    }
}

/// The outline of a tensor, if its sizes fit and its `order`, by default the natural one, is one.
pub(crate) fn outline(
    (kind, index): (LayoutKind, &'static IndexType),
    shape: &[usize],
    order: Option<&[usize]>,
    entries: usize,
) -> Result<Outline, Error> {
    check_sizes(index, shape, entries)?;
    let order = order.map_or_else(|| natural_order(kind, shape.len()), Ok)?;
    order::check(order, shape.len())?;
    Ok(Outline { kind, index, axes: Axes::new(shape, order), entries })
}

/// The pattern of a caller's arrays, if they keep every rule. `pos` has those of its name, by level,
/// and `crd` the others: a `Coo` lists its columns by axis.
pub(crate) fn checked<'a>(
    outline: Outline,
    mut pos: Vec<Array<'a>>,
    mut crd: Vec<Array<'a>>,
) -> Result<Pattern<'a>, Error> {
    let (rank, exec) = (outline.axes.rank(), tuning::exec(outline.entries));
    if outline.kind == LayoutKind::Csf {
        Defect::check_count("pos", rank, pos.len())?;
        Defect::check_count("crd", rank, crd.len())?;
    } else if outline.kind == LayoutKind::Coo {
        Defect::check_count("coordinate", rank, crd.len())?;
        crd = order::arranged(crd, outline.axes.order());
    }
    pos.append(&mut crd);
    let mut pattern = Pattern::new(outline, pos)?;
    pattern.check(exec)?;
    Ok(pattern)
}

/// The pattern of this `outline` that has no entries.
pub(crate) fn empty(outline: Outline) -> Result<Pattern<'static>, Error> {
    let outline = Outline { entries: 0, ..outline };
    Ok(outline
        .pack(Element::NONE, tuning::exec(0), &mut Stock::default(), &mut |_| Ok(()))?
        .pattern)
}
