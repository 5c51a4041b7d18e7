//! Matrices of which the file holds one triangle.

use std::collections::HashMap;

use crate::io::error::{Error, Result};
use crate::io::listing::Listing;
use crate::io::listing::numbers::grow;
use crate::io::options::choices::Symmetry;
use crate::io::source::{Erased, Fetched, in_order};
use crate::io::values::types::ValueType;

/// The word of this `part` of the value across the diagonal, if the type can hold it.
fn mirrored(word: u64, part: usize, ty: ValueType, symmetry: Symmetry) -> Option<u64> {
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
    refuse_both_triangles(listing, symmetry)?;
    let (stored, ty) = (listing.len, listing.values.ty);
    listing.columns.iter_mut().for_each(|column| column.grow(2 * stored, 0));
    grow(&mut listing.values.words, 2 * stored * ty.words(), 0);
    let mut diagonal = Vec::new();
    for position in 0..stored {
        let (row, column) = coords(listing, position);
        if row == column {
            diagonal.push(position);
            continue;
        }
        listing.columns[0].push(column);
        listing.columns[1].push(row);
        for part in 0..ty.words() {
            let word = listing.values.words[position * ty.words() + part];
            let Some(image) = mirrored(word, part, ty, symmetry) else {
                let cause =
                    format!("the negative of the value `{}` does not fit {ty}", ty.show(&[word]));
                return Err(Error::out_of_range(cause).on_line(listing.line_map.line(position)));
            };
            listing.values.words.push(image);
        }
    }
    listing.len = 2 * stored - diagonal.len();
    listing.line_map.mirror(stored, diagonal);
    Ok(())
}

#[inline]
fn coords(listing: &Listing, position: usize) -> (u64, u64) {
    (listing.columns[0].get(position), listing.columns[1].get(position))
}

/// An entry may stand in either triangle. If it stood in both, expansion would double it.
fn refuse_both_triangles(listing: &Listing, symmetry: Symmetry) -> Result<()> {
    let entries = || (0..listing.len).map(|position| (coords(listing, position), position));
    let upper = || entries().filter(|((row, column), _)| row < column);
    let mut lower = entries().filter(|((row, column), _)| row > column).peekable();
    if lower.peek().is_none() || upper().next().is_none() {
        return Ok(());
    }
    let upper: HashMap<_, _> = upper().collect();
    match lower.find_map(|((row, column), below)| Some((below, *upper.get(&(column, row))?))) {
        None => Ok(()),
        Some((below, above)) => Err(Error::damaged(format!(
            "the file has entries at both {} and {}, but one triangle implies the other in a \
             {symmetry} matrix: if it holds them all, its banner should say `general`",
            listing.show_coords(below),
            listing.show_coords(above),
        ))
        .on_line(listing.line_map.line(below.max(above)))),
    }
}

/// The number of entries that are not above the diagonal of `source`, a square matrix, if it has
/// this `symmetry`. An entry on the diagonal must be its own mirror image.
pub(crate) fn verify(source: &dyn Erased, ty: ValueType, symmetry: Symmetry) -> Result<usize> {
    let flipped = [source.order()[1], source.order()[0]];
    in_order(source, &flipped, |other| {
        let (mut ours, mut theirs, mut count) = (Fetched::default(), Fetched::default(), 0);
        let parts = ty.words();
        for range in Fetched::ranges(source.nnz()) {
            source.fetch(range.clone(), &mut ours);
            other.fetch(range.clone(), &mut theirs);
            for at in 0..range.len() {
                let (row, column) = (ours.columns[0][at], ours.columns[1][at]);
                let across = (theirs.columns[1][at], theirs.columns[0][at]);
                let [value, image] =
                    [&ours, &theirs].map(|fetched| &fetched.words[at * parts..][..parts]);
                let agrees = |part: usize| {
                    mirrored(value[part], part, ty, symmetry)
                        .is_some_and(|word| word == image[part] || ty.is_zero(&[word, image[part]]))
                };
                if (row, column) != across || !(0..parts).all(agrees) {
                    // Of two entries out of step, the earlier has no partner.
                    let by_level = |&(row, column): &(u64, u64)| {
                        if flipped[0] == 1 { (row, column) } else { (column, row) }
                    };
                    let (i, j) = std::cmp::min_by_key((row, column), across, by_level);
                    let (i, j) = (i + 1, j + 1);
                    let hint = match symmetry {
                        _ if i != j => format!("compare ({i}, {j}) with ({j}, {i})"),
                        Symmetry::Hermitian => format!("the diagonal is not real at ({i}, {i})"),
                        _ => format!("the diagonal is not zero at ({i}, {i})"),
                    };
                    return Err(Error::unsupported(format!(
                        "the matrix is not {symmetry}: {hint}, counted from 1"
                    )));
                }
                count += usize::from(row >= column);
            }
        }
        Ok(count)
    })
}
