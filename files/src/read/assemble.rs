//! From a file's entries to a tensor: sorted, and with duplicates merged.

use quesadilla_engine::assemble::{RawEntries, RawLanes};
use quesadilla_engine::check::{check_sizes, natural_order, outline};
use quesadilla_engine::{Target, into_layout, rearrange};
use quesadilla_formats::IndexType;
use quesadilla_formats::layouts::{AnyTensor, LayoutKind, Types};
use quesadilla_formats::runtime::Array;

use crate::error::refused;
use crate::listing::{Listing, show_coords};
use crate::tuning::ORDER_SAMPLE;
use crate::write::tensor_ref::compact_layout;
use crate::{Error, OnDuplicate, Report, Result, duplicates};

/// Sorts a `listing`. With an `index` type it becomes a `Coo` in the natural order. Without one it
/// gets the smallest index, and the smallest layout that keeps the order of its file.
pub(crate) fn assemble(
    mut listing: Listing,
    index: Option<&'static IndexType>,
    policy: Option<OnDuplicate>,
) -> Result<(AnyTensor<'static>, Report)> {
    let listed = listing.len();
    let tensor =
        build(&mut listing, index, policy).map_err(|error| explain(error, policy, &listing))?;
    duplicates::note_merged(listed - tensor.values.len(), listing.ty, policy, &mut listing.report);
    Ok((tensor, listing.report))
}

/// Makes a tensor of the arrays of `listing`, which it takes.
fn build(
    listing: &mut Listing,
    index: Option<&'static IndexType>,
    policy: Option<OnDuplicate>,
) -> Result<AnyTensor<'static>, quesadilla_engine::Error> {
    if let Some(pattern) = listing.sorted.take() {
        let tensor = AnyTensor { pattern, values: std::mem::take(&mut listing.values) };
        let Some(index) = index else { return Ok(tensor) };
        return arranged(tensor, Types { kind: LayoutKind::Coo, index }, None);
    }
    let as_coo = index.is_some();
    let index = index.unwrap_or(listing.index_type());
    let merge = &*duplicates::file_merger(listing.ty, policy);
    let len = listing.len();
    let Listing { ref shape, compressed, .. } = *listing;
    check_sizes(index, shape, len)?;
    let natural = Vec::from_iter(0..shape.len());
    let kind = match compressed {
        Some(axis) => [LayoutKind::Csr, LayoutKind::Csc][axis],
        None if seems_by_column(listing) => compact_layout(shape, &[1, 0], len),
        None if as_coo => LayoutKind::Coo,
        None => compact_layout(shape, &natural, len),
    };
    let values = std::mem::take(&mut listing.values);
    let adopt = |column| indices(column, index);
    let mut columns = listing.columns.drain(..).map(adopt).collect::<Result<Vec<_>, _>>()?;
    let tensor = match compressed {
        Some(axis) => {
            let outline = outline(Types { kind, index }, shape, None, len)?;
            let pos = columns.remove(axis);
            RawLanes { outline, pos, counts: None, crd: columns.remove(0) }
                .repaired(values, kind, merge)?
        }
        None => {
            RawEntries::new(Types { kind, index }, shape, columns, len)?.assemble(values, merge)?
        }
    };
    match kind {
        LayoutKind::Csc if as_coo => rearrange(
            &tensor.pattern,
            tensor.values.as_ref(),
            Target::stored_in(LayoutKind::Coo, &natural),
        ),
        LayoutKind::Csr if as_coo => into_layout(tensor, LayoutKind::Coo),
        _ => Ok(tensor),
    }
}

/// A valid `tensor` with these `types`, and with as few arrays copied as can be. It is stored in this
/// `order` if its layout can be, and otherwise in the natural one.
pub fn arranged(
    tensor: AnyTensor<'static>,
    types: Types,
    order: Option<&[usize]>,
) -> Result<AnyTensor<'static>, quesadilla_engine::Error> {
    let Types { kind, index } = types;
    let axes = tensor.pattern.axes();
    check_sizes(index, axes.shape(), tensor.values.len())?;
    let natural = natural_order(kind, axes.rank())?;
    let order = order.filter(|_| !kind.is_compressed()).unwrap_or(natural);
    let AnyTensor { pattern, values } = if axes.order() == order {
        into_layout(tensor, kind)?
    } else {
        rearrange(&tensor.pattern, tensor.values.as_ref(), Target::stored_in(kind, order))?
    };
    let pattern = pattern.into_owned(index, quesadilla_engine::tuning::exec(values.len()))?;
    Ok(AnyTensor { pattern, values })
}

/// An `array`, all of which fits the `index` type, as an array of that. It moves if the widths agree.
fn indices(
    array: Array<'static>,
    index: &IndexType,
) -> Result<Array<'static>, quesadilla_engine::Error> {
    if array.element() == index.element {
        return Ok(array);
    }
    Ok(array.as_ref().resized(index.element, quesadilla_engine::tuning::exec(array.len()))?)
}

/// Whether a sample says that the entries are those of a matrix, column by column. A wrong answer
/// costs only time.
fn seems_by_column(listing: &Listing) -> bool {
    let sample = (0..listing.len()).step_by(listing.len() / ORDER_SAMPLE + 1);
    let rises = |column: &Array<'_>| sample.clone().map(|at| column.as_ref().index(at)).is_sorted();
    matches!(&listing.columns[..], [rows, columns] if rises(columns) && !rises(rows))
}

/// Puts an error of the core in the file's terms.
fn explain(
    error: quesadilla_engine::Error,
    policy: Option<OnDuplicate>,
    listing: &Listing,
) -> Error {
    let ty = listing.ty;
    let lines = &listing.line_map;
    let report = &listing.report;
    let quesadilla_engine::Error::Duplicate { mut coords, first, second, .. } = error else {
        return refused(error);
    };
    if lines.is_mirror_image(second) {
        coords.reverse();
    }
    let coords = show_coords(coords, &report.bases);
    let places =
        [first, second].map(|position| duplicates::Place { position, line: lines.line(position) });
    duplicates::refusal(&coords, Some(places), ty, policy)
}
