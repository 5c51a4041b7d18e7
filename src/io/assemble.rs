//! From a file's entries to a tensor: sorted, and with duplicates merged.

use quesadilla_engine::assemble::{RawEntries, RawLanes};
use quesadilla_engine::check::{check_sizes, outline};
use quesadilla_engine::{Merge, Target, into_layout, rearrange};
use quesadilla_formats::IndexType;
use quesadilla_formats::layouts::{AnyTensor, LayoutKind, Types};
use quesadilla_formats::runtime::Array;

use super::duplicates;
use super::erased::compact_layout;
use super::error::{Error, Result, refused};
use super::listing::{Listing, show_coords};
use super::options::choices::OnDuplicate;
use super::report::Report;
use super::tuning::ORDER_SAMPLE;
use super::values::numbers::Numbers;
use super::values::scalar::Scalar;
use crate::tensor::erase::{merging, typed};
use crate::{Coo, Index};

/// The tensor in the smallest layout that keeps the order of its file. Its values are integers
/// that hold the bits of their type.
pub(crate) fn into_any(
    mut listing: Listing,
    policy: Option<OnDuplicate>,
) -> Result<(AnyTensor<'static>, Report)> {
    let (ty, values) = (listing.values.ty, take_values(&mut listing)?);
    let index = if listing.index_size() == 4 { u32::INDEX_TYPE } else { u64::INDEX_TYPE };
    let tensor = build(&mut listing, values, index, false, &*duplicates::merger(ty, policy))
        .map_err(|error| explain(error, policy, &listing))?;
    duplicates::note_merged(listing.len - tensor.values.len(), ty, policy, &mut listing.report);
    Ok((tensor, listing.report))
}

/// The values of `listing`, as integers that hold the bits of their type.
pub(crate) fn take_values(listing: &mut Listing) -> Result<Array<'static>> {
    let (ty, words) = (listing.values.ty, std::mem::take(&mut listing.values.words));
    Ok(match ty.size() {
        0 => Array::from_values(vec![(); listing.len]),
        1 => words.into_vec::<u8>()?.into(),
        2 => words.into_vec::<u16>()?.into(),
        4 => words.into_vec::<u32>()?.into(),
        8 => words.into_vec::<u64>()?.into(),
        _ => words.into_vec::<u128>()?.into(),
    })
}

/// The tensor of a `listing` whose values have the type `T`.
pub(crate) fn into_coo<T: Scalar, I: Index>(
    mut listing: Listing,
    policy: Option<OnDuplicate>,
) -> Result<Coo<T, I>> {
    let values = T::from_numbers(std::mem::take(&mut listing.values.words), listing.len)?;
    let fold = |run: &[T]| {
        duplicates::merge_run(run.len(), &|at| run[at].to_words(), T::TYPE, policy)
            .map(T::from_words)
    };
    // SAFETY: the engine gets no other values.
    #[allow(unsafe_code)]
    let built = unsafe {
        let values = Array::from_values(values);
        build(&mut listing, values, I::INDEX_TYPE, true, &merging(fold)).map(|built| typed(built))
    };
    built.map(Coo::of).map_err(|error| explain(error, policy, &listing))
}

/// Makes a tensor of the columns of `listing`, which it takes, and these `values`. It is a `Coo` in
/// the natural order if that is asked for.
fn build(
    listing: &mut Listing,
    values: Array<'_>,
    index: &'static IndexType,
    as_coo: bool,
    merge: &Merge<'_>,
) -> Result<AnyTensor<'static>, crate::Error> {
    let Listing { ref shape, len, compressed, .. } = *listing;
    check_sizes(index, shape, len)?;
    let natural = Vec::from_iter(0..shape.len());
    let kind = match compressed {
        Some(axis) => [LayoutKind::Csr, LayoutKind::Csc][axis],
        None if seems_by_column(listing) => compact_layout(shape, &[1, 0], len),
        None if as_coo => LayoutKind::Coo,
        None => compact_layout(shape, &natural, len),
    };
    let adopt = |column: Numbers| indices(column, index);
    let mut columns = listing.columns.drain(..).map(adopt).collect::<Result<Vec<_>, _>>()?;
    let tensor = match compressed {
        Some(axis) => {
            let (outline, pos) =
                (outline(Types { kind, index }, shape, None, len)?, columns.remove(axis));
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

/// A `column`, all of which fits the `index` type, as an array of that. It moves if the widths agree.
pub(crate) fn indices(column: Numbers, index: &IndexType) -> Result<Array<'static>, crate::Error> {
    let array: Array<'_> = match column {
        Numbers::U32(column) => column.into(),
        Numbers::U64(column) => column.into(),
        _ => unreachable!("coordinates have 32 bits or 64"),
    };
    if array.element() == index.element {
        return Ok(array);
    }
    Ok(array.as_ref().resized(index.element, quesadilla_engine::tuning::exec(array.len()))?)
}

/// Whether a sample says that the entries are those of a matrix, column by column. A wrong answer
/// costs only time.
fn seems_by_column(listing: &Listing) -> bool {
    let sample = (0..listing.len).step_by(listing.len / ORDER_SAMPLE + 1);
    let rises = |column: &Numbers| sample.clone().map(|at| column.get(at)).is_sorted();
    matches!(&listing.columns[..], [rows, columns] if rises(columns) && !rises(rows))
}

/// Puts an error of the core in the file's terms.
fn explain(error: crate::Error, policy: Option<OnDuplicate>, listing: &Listing) -> Error {
    let (ty, lines, report) = (listing.values.ty, &listing.line_map, &listing.report);
    let crate::Error::Duplicate { mut coords, first, second, .. } = error else {
        return refused(error);
    };
    if lines.is_mirror_image(second) {
        coords.reverse();
    }
    let coords = show_coords(coords, &report.bases);
    let places = [first, second].map(|position| (position, lines.line(position)));
    duplicates::refusal(&coords, Some(places), ty, policy)
}
