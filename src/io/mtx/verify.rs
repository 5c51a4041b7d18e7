//! Whether one triangle of a matrix can stand for it all.

use crate::io::erased::Fetched;
use crate::io::error::{Error, Result};
use crate::io::listing::symmetry::mirrored;
use crate::io::options::choices::Symmetry;
use crate::io::source::Source;
use crate::io::values::types::ValueType;

/// The number of entries that are not above the diagonal of `source`, a square matrix, if it has
/// this `symmetry`. An entry on the diagonal must be its own mirror image.
pub(crate) fn lower_count(source: Source<'_>, ty: ValueType, symmetry: Symmetry) -> Result<usize> {
    let (mut ours, mut theirs) = (Fetched::default(), Fetched::default());
    let (mut pull, mut across_at, mut count, parts) = (source.flipped()?, 0..0, 0, ty.words());
    source.survey(&mut |block| {
        for range in Fetched::ranges(block.nnz()) {
            block.fetch(range.clone(), &mut ours)?;
            for at in 0..range.len() {
                if across_at.is_empty() {
                    across_at = 0..pull(&mut theirs)?;
                }
                let other = across_at.next().expect("they are the same entries");
                let (row, column) = (ours.columns[0][at], ours.columns[1][at]);
                let across = (theirs.columns[1][other], theirs.columns[0][other]);
                let value = &ours.words[at * parts..][..parts];
                let image = &theirs.words[other * parts..][..parts];
                let agrees = |part: usize| {
                    mirrored(value[part], part, ty, symmetry)
                        .is_some_and(|word| word == image[part] || ty.is_zero(&[word, image[part]]))
                };
                if (row, column) != across || !(0..parts).all(agrees) {
                    // Of two entries out of step, the earlier has no partner.
                    let by_level = |&(row, column): &(u64, u64)| {
                        if source.order()[0] == 0 { (row, column) } else { (column, row) }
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
        Ok(())
    })?;
    Ok(count)
}
