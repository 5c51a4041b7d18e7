//! The layouts that we do not keep, turned into coordinates.

use crate::io::error::{Error, Result};
use crate::io::listing::Listing;
use crate::io::values::array::ValueArray;
use crate::io::values::numbers::Numbers;
use crate::io::values::types::Number;

/// The values of a `data` array of several axes.
pub(crate) struct Dense {
    pub values: ValueArray,
    pub shape: Vec<usize>,
    pub fortran_order: bool,
}

impl Dense {
    fn get(&self, index: &[usize]) -> [u64; 2] {
        let (axes, step) = (index.iter().zip(&self.shape), |at, (index, len)| at * len + index);
        self.values.get(if self.fortran_order {
            axes.rev().fold(0, step)
        } else {
            axes.fold(0, step)
        })
    }
}

/// SciPy's BSR: a CSR of dense blocks. Zeros within a block stay, as they do in its `tocoo`.
pub(crate) fn blocks(
    pos: &Numbers,
    crd: &Numbers,
    data: &Dense,
    listing: &mut Listing,
) -> Result<()> {
    let (height, width) = (data.shape[1], data.shape[2]);
    if let Some(at) = crd.find_at_least((listing.shape[1] / width) as u64) {
        return Err(Error::damaged(format!(
            "the array `indices` holds {}, which is outside the shape",
            crd.get(at)
        )));
    }
    listing.reserve(crd.len() * height * width, 0)?;
    for lane in (0..pos.len() - 1).filter(|&lane| pos.get(lane) < pos.get(lane + 1)) {
        for row in 0..height {
            for block in pos.get(lane) as usize..pos.get(lane + 1) as usize {
                for column in 0..width {
                    let coords = [lane * height + row, crd.get(block) as usize * width + column];
                    listing
                        .push(&coords.map(|coord| coord as u64), data.get(&[block, row, column]));
                }
            }
        }
    }
    Ok(())
}

/// SciPy's DIA: a row of `data` for each diagonal, aligned by columns. Zeros pad the diagonals, so
/// they are dropped, as they are by its `tocoo`.
pub(crate) fn diagonals(offsets: &ValueArray, data: &Dense, listing: &mut Listing) -> Result<()> {
    let (rows, columns) = (listing.shape[0] as i128, listing.shape[1].min(data.shape[1]) as i128);
    let entries = (0..data.shape[0]).flat_map(|diagonal| {
        let Number::Integer(offset) = offsets.ty.decode(offsets.words.get(diagonal)) else {
            unreachable!("offsets are integers")
        };
        (offset.max(0)..columns.min(rows + offset)).map(move |column| {
            ([(column - offset) as u64, column as u64], data.get(&[diagonal, column as usize]))
        })
    });
    let entries = entries.filter(|(_, value)| !data.values.ty.is_zero(value));
    listing.reserve(entries.clone().count(), 0)?;
    entries.for_each(|(coords, value)| listing.push(&coords, value));
    Ok(())
}

/// Gives each of the `axes` its column, from `flat` numbers whose digits they are, as in the rows
/// or the columns of pydata/sparse's GCXS. The first axis takes what the others leave.
pub(crate) fn unflatten(flat: &Numbers, axes: &[usize], listing: &mut Listing) -> Result<()> {
    let mut stride = 1_u64;
    for (level, &axis) in axes.iter().enumerate().rev() {
        let len = listing.shape[axis].max(1) as u64;
        let mut column = Numbers::of_width(flat.width());
        column.grow(flat.len(), 0)?;
        let digits = (0..flat.len()).map(|at| flat.get(at) / stride);
        digits.for_each(|rest| column.push(if level == 0 { rest } else { rest % len }));
        (listing.columns[axis], stride) = (column, stride.saturating_mul(len));
    }
    Ok(())
}
