//! The dense form: every element, with the first axis running fastest. Of a matrix with a
//! symmetry there is only the lower triangle, and of a skew-symmetric one not even the diagonal.

use std::io::Write;

use crate::io::error::{Error, Result};
use crate::io::listing::Listing;
use crate::io::listing::numbers::Numbers;
use crate::io::options::choices::Symmetry;
use crate::io::options::write::WriteOptions;
use crate::io::source::{Erased, Fetched, in_order};
use crate::io::text::print::{Printer, print};
use crate::io::values::types::ValueWords;

/// The first row of `column` that is in the file.
fn first_row(column: usize, symmetry: Symmetry) -> usize {
    match symmetry {
        Symmetry::General => 0,
        Symmetry::Symmetric | Symmetry::Hermitian => column,
        Symmetry::SkewSymmetric => column + 1,
    }
}

/// The number of values in the file.
pub(crate) fn len(shape: &[usize], symmetry: Symmetry) -> Result<usize> {
    let len = match symmetry {
        _ if shape.contains(&0) => Some(0),
        Symmetry::General => {
            shape.iter().try_fold(1_usize, |product, &len| product.checked_mul(len))
        }
        _ => {
            let side = (shape[0] - first_row(0, symmetry)) as u128;
            usize::try_from(side * (side + 1) / 2).ok()
        }
    };
    len.ok_or_else(|| Error::out_of_range("the shape is too large for an array"))
}

/// Gives the values of `dense` their coordinates in `shape`, and drops the zeros.
pub(crate) fn sparsify(dense: Listing, shape: Vec<usize>, symmetry: Symmetry) -> Listing {
    let Listing { values: all, len: elements, mut report, .. } = dense;
    let mut columns = vec![Numbers::default(); shape.len()];
    let mut values = ValueWords { ty: all.ty, words: Vec::new() };
    let mut len = 0;
    let mut coords = vec![0; shape.len()];
    coords[0] = first_row(0, symmetry);
    for value in (0..elements).map(|position| all.get(position)) {
        if !all.ty.is_zero(value) {
            columns.iter_mut().zip(&coords).for_each(|(column, &coord)| column.push(coord as u64));
            values.words.extend_from_slice(value);
            len += 1;
        }
        for (coord, &len) in coords.iter_mut().zip(&shape) {
            *coord = if *coord + 1 < len { *coord + 1 } else { 0 };
            if *coord > 0 {
                break;
            }
        }
        if let [row @ 0, column] = &mut coords[..] {
            *row = first_row(*column, symmetry);
        }
    }
    report.bases = vec![1; shape.len()];
    Listing::new(shape, columns, values, len, report)
}

pub(crate) fn write(
    out: &mut dyn Write,
    head: &str,
    source: &dyn Erased,
    printer: Printer,
    options: &WriteOptions,
) -> Result<()> {
    let shape = source.shape();
    let elements = len(shape, Symmetry::General)?;
    let order: Vec<usize> = (0..shape.len()).rev().collect();
    let mut entries = Fetched::default();
    in_order(source, &order, |source| {
        source.fetch(0..source.nnz(), &mut entries);
        Ok(())
    })?;
    let place = |at| {
        order
            .iter()
            .fold(0, |place, &axis| place * shape[axis] + entries.columns[axis][at] as usize)
    };
    let places: Vec<usize> = (0..source.nnz()).map(place).collect();

    let parts = printer.ty.words();
    let zero = &[0; 2][..parts.max(1)];
    print(out, head, elements, options, &|range, _, text| {
        let mut next = places.partition_point(|&place| place < range.start);
        for place in range {
            let is_stored = places.get(next) == Some(&place);
            if place % shape[0] >= first_row(place / shape[0], options.symmetry) {
                printer.value(
                    if is_stored { &entries.words[next * parts..][..parts] } else { zero },
                    text,
                );
            }
            next += usize::from(is_stored);
        }
    })
}
