//! Matrices of which the file holds one triangle.

use quesadilla_formats::runtime::memory;

use super::Listing;
use crate::{Error, Result, Symmetry, ValueType};

/// The word of this `part` of the value across the diagonal, if the type can hold it.
pub(crate) fn mirrored(word: u64, part: usize, ty: ValueType, symmetry: Symmetry) -> Option<u64> {
    match (symmetry, part) {
        (Symmetry::SkewSymmetric, _) | (Symmetry::Hermitian, 1) => ty.negated(word),
        _ => Some(word),
    }
}

/// Appends the mirror image of each entry off the diagonal.
pub(crate) fn expand(listing: &mut Listing, symmetry: Symmetry) -> Result<()> {
    if symmetry == Symmetry::General {
        return Ok(());
    }
    listing.decompress()?;
    refuse_both_triangles(listing, symmetry)?;
    let stored = listing.len();
    let ty = listing.ty;
    let mut diagonal = Vec::new();
    listing.reserve(stored, 0)?;
    for position in 0..stored {
        let (row, column) = coords(listing, position);
        if row == column {
            memory::push(&mut diagonal, position)?;
            continue;
        }
        let mut value = ty.get(listing.values.as_ref(), position);
        for (part, word) in value.iter_mut().enumerate().take(ty.words()) {
            *word = mirrored(*word, part, ty, symmetry).ok_or_else(|| {
                let cause =
                    format!("the negative of the value `{}` does not fit {ty}", ty.show(&[*word]));
                Error::out_of_range(cause).on_line(listing.line_map.line(position))
            })?;
        }
        listing.push(&[column, row], value);
    }
    listing.line_map.mirror(stored, diagonal);
    Ok(())
}

#[inline]
fn coords(listing: &Listing, position: usize) -> (u64, u64) {
    (listing.columns[0].as_ref().number(position), listing.columns[1].as_ref().number(position))
}

/// An entry may stand in either triangle. If it stood in both, expansion would double it.
fn refuse_both_triangles(listing: &Listing, symmetry: Symmetry) -> Result<()> {
    let entries = || (0..listing.len()).map(|position| (coords(listing, position), position));
    let upper = || entries().filter(|((row, column), _)| row < column);
    let mut lower = entries().filter(|((row, column), _)| row > column).peekable();
    if lower.peek().is_none() || upper().next().is_none() {
        return Ok(());
    }
    let mut above = memory::with_capacity(upper().count())?;
    above.extend(upper());
    above.sort_unstable();
    let find =
        |coords| above.binary_search_by_key(&coords, |entry| entry.0).ok().map(|at| above[at].1);
    match lower.find_map(|((row, column), below)| Some((below, find((column, row))?))) {
        None => Ok(()),
        Some((below, above)) => {
            let line = listing.line(below.max(above));
            Err(both_triangles([below, above].map(|at| listing.show_coords(at)), line, symmetry))
        }
    }
}

/// The refusal of two entries that are each other's mirror images. The later is on this `line`.
pub fn both_triangles([one, other]: [String; 2], line: Option<u64>, symmetry: Symmetry) -> Error {
    Error::damaged(format!(
        "the file has entries at both {one} and {other}, but one triangle implies the other in a \
         {symmetry} matrix: if it holds them all, its banner should say `general`"
    ))
    .on_line(line)
}
