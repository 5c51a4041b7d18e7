//! The positions of a dense block's entries in a matrix.

use quesadilla_formats::layouts::{LayoutKind, Pattern};
use quesadilla_formats::runtime::memory;
use quesadilla_formats::{Index, by_width};

use super::lists::Lists;
use crate::error::Error;

/// The position of the entry in each of the `rows` and each of the `columns` of a valid `matrix`, row
/// by row. It fails at the first place that has no entry.
pub fn block_positions(
    matrix: &Pattern<'_>,
    rows: &[usize],
    columns: &[usize],
) -> Result<Vec<usize>, Error> {
    let rank = matrix.axes().rank();
    if rank != 2 {
        return Err(Error::WrongRank { format: "matrix", expected: 2, rank });
    }
    let mut positions = memory::with_capacity(rows.len().saturating_mul(columns.len()))?;
    by_width!(matrix.outline().index.element, W => {
        list::<W>(matrix, rows, columns, &mut positions)?
    });
    Ok(positions)
}

fn list<W: Index>(
    matrix: &Pattern<'_>,
    rows: &[usize],
    columns: &[usize],
    positions: &mut Vec<usize>,
) -> Result<(), Error> {
    let kind = matrix.outline().kind;
    let lanes = kind.is_compressed().then(|| Lists::<W>::new(matrix));
    let count = matrix.axes().len(0);
    // The unknowns of a node have neighbouring coordinates, and lanes that are alike. So an entry is
    // mostly as far into its lane as the one before it, or one further.
    let mut guess = 0;
    for &row in rows {
        for &column in columns {
            let [lane, coord] = if kind == LayoutKind::Csc { [column, row] } else { [row, column] };
            let found = match lanes {
                Some(lanes) if lane < count => {
                    offset(lanes.get(lane), coord, guess).map(|offset| {
                        guess = offset + usize::from(kind == LayoutKind::Csr);
                        lanes.start(lane) + offset
                    })
                }
                _ => matrix.find(&[row, column]),
            };
            let Some(position) = found else { return Err(Error::OutsidePattern { row, column }) };
            positions.push(position);
        }
    }
    Ok(())
}

/// Where `coord` is in the ascending `crd`. It looks at `guess` first.
#[inline]
fn offset<W: Index>(crd: &[W], coord: usize, guess: usize) -> Option<usize> {
    if crd.get(guess).is_some_and(|found| found.as_usize() == coord) {
        return Some(guess);
    }
    crd.binary_search_by_key(&coord, |found| found.as_usize()).ok()
}
