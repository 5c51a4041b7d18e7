//! Whether one triangle of a matrix can stand for it all.

use crate::io::erased::{Erased, Fetched};
use crate::io::error::{Error, Result};
use crate::io::listing::symmetry::mirrored;
use crate::io::options::choices::Symmetry;
use crate::io::values::types::ValueType;

/// The number of entries that are not above the diagonal of `source`, a square matrix, if it has
/// this `symmetry`. An entry on the diagonal must be its own mirror image.
pub(crate) fn lower_count(source: Erased<'_>, ty: ValueType, symmetry: Symmetry) -> Result<usize> {
    let flipped = [source.order()[1], source.order()[0]];
    source.in_order(&flipped, |other| {
        let (mut ours, mut theirs, mut count) = (Fetched::default(), Fetched::default(), 0);
        let parts = ty.words();
        for range in Fetched::ranges(source.nnz()) {
            source.fetch(range.clone(), &mut ours)?;
            other.fetch(range.clone(), &mut theirs)?;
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
