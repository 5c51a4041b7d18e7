//! Whether one triangle of a matrix can stand for it all.

use std::cmp::min_by_key;

use quesadilla_engine::plan::order;

use crate::listing::symmetry::mirrored;
use crate::write::tensor_ref::portions;
use crate::{Error, Result, Source, Symmetry, ValueType};

/// The number of entries that are not above the diagonal of `source`, a square matrix, if it has
/// this `symmetry`. An entry on the diagonal must be its own mirror image.
pub(crate) fn lower_count(source: Source<'_>, ty: ValueType, symmetry: Symmetry) -> Result<usize> {
    let mut pull = source.flipped()?;
    let mut flipped = Vec::new().into_iter();
    let mut count = 0;
    source.survey(&mut |block| {
        for range in portions(block.nnz()) {
            for entry in block.matrix_entries(range)? {
                if flipped.len() == 0 {
                    flipped = pull()?.into_iter();
                }
                let image = flipped.next().expect("they are the same entries");
                let across = [image.coords[1], image.coords[0]];
                let agrees = |part: usize| {
                    let found = image.value[part];
                    mirrored(entry.value[part], part, ty, symmetry)
                        .is_some_and(|word| word == found || ty.is_zero(&[word, found]))
                };
                if entry.coords != across || !(0..ty.words()).all(agrees) {
                    // Of two entries out of step, the earlier has no partner.
                    let key = |coords: &[usize; 2]| order::picked(coords, source.order());
                    return Err(asymmetry(min_by_key(entry.coords, across, key), symmetry));
                }
                count += usize::from(entry.coords[0] >= entry.coords[1]);
            }
        }
        Ok(())
    })?;
    Ok(count)
}

fn asymmetry(coords: [usize; 2], symmetry: Symmetry) -> Error {
    let [i, j] = coords.map(|coord| coord + 1);
    let hint = match symmetry {
        _ if i != j => format!("compare ({i}, {j}) with ({j}, {i})"),
        Symmetry::Hermitian => format!("the diagonal is not real at ({i}, {i})"),
        _ => format!("the diagonal is not zero at ({i}, {i})"),
    };
    Error::unsupported(format!("the matrix is not {symmetry}: {hint}, counted from 1"))
}
