//! The layouts that we do not keep, turned into coordinates.

use std::ops::Range;

use crate::io::error::{Error, Result};
use crate::io::listing::Listing;
use crate::io::values::array::ValueArray;
use crate::io::values::numbers::Numbers;
use crate::io::values::types::Number;

/// Values of a `data` array of several axes.
pub(super) struct Dense<'a> {
    pub values: ValueArray,
    pub shape: &'a [usize],
    pub fortran_order: bool,
}

impl Dense<'_> {
    fn get(&self, index: &[usize]) -> [u64; 2] {
        let (axes, step) = (index.iter().zip(self.shape), |at, (index, len)| at * len + index);
        self.values.get(if self.fortran_order {
            axes.rev().fold(0, step)
        } else {
            axes.fold(0, step)
        })
    }
}

/// SciPy's BSR: dense blocks, each with its row and its column among blocks, in a matrix of so many
/// `columns`. Zeros within a block stay, as they do in its `tocoo`.
pub(super) fn blocks(
    [lanes, crd]: [&Numbers; 2],
    data: &Dense<'_>,
    columns: usize,
    listing: &mut Listing,
) -> Result<()> {
    let (height, width) = (data.shape[1], data.shape[2]);
    if let Some(at) = crd.find_at_least((columns / width) as u64) {
        return Err(Error::damaged(format!(
            "the array `indices` holds {}, which is outside the shape",
            crd.get(at)
        )));
    }
    listing.reserve(crd.len() * height * width, 0)?;
    let mut start = 0;
    while start < crd.len() {
        let lane = lanes.get(start);
        let end = lanes.count_up_to(lane);
        for row in 0..height {
            for block in start..end {
                for column in 0..width {
                    let coords =
                        [lane as usize * height + row, crd.get(block) as usize * width + column];
                    listing
                        .push(&coords.map(|coord| coord as u64), data.get(&[block, row, column]));
                }
            }
        }
        start = end;
    }
    Ok(())
}

/// SciPy's DIA: a row of `data` for each diagonal, aligned by columns, of which these are the values
/// at some `positions`. Zeros pad the diagonals, so they are dropped, as they are by its `tocoo`.
pub(super) fn diagonals(
    offsets: &ValueArray,
    (data, positions): (&Dense<'_>, Range<usize>),
    shape: &[usize],
    listing: &mut Listing,
) -> Result<()> {
    listing.reserve(positions.len(), 2 * listing.len)?;
    for (at, position) in positions.enumerate() {
        let (diagonal, column) = match data.fortran_order {
            true => (position % data.shape[0], position / data.shape[0]),
            false => (position / data.shape[1], position % data.shape[1]),
        };
        let Number::Integer(offset) = offsets.ty.decode(offsets.words.get(diagonal)) else {
            unreachable!("offsets are integers")
        };
        let (row, value) = (column as i128 - offset, data.values.get(at));
        let is_inside = (0..shape[0] as i128).contains(&row) && column < shape[1];
        if is_inside && !data.values.ty.is_zero(&value) {
            listing.push(&[row as u64, column as u64], value);
        }
    }
    Ok(())
}

/// Gives each of the `axes` of `shape` its column, from `flat` numbers whose digits they are, as in
/// the rows or the columns of pydata/sparse's GCXS. The first axis takes what the others leave.
pub(super) fn unflatten(
    flat: Numbers,
    axes: &[usize],
    shape: &[usize],
    listing: &mut Listing,
) -> Result<()> {
    if let &[axis] = axes {
        listing.columns[axis] = flat;
        return Ok(());
    }
    let mut stride = 1_u64;
    for (level, &axis) in axes.iter().enumerate().rev() {
        let len = shape[axis].max(1) as u64;
        let mut column = Numbers::of_width(flat.width());
        column.grow(flat.len(), 0)?;
        let digits = (0..flat.len()).map(|at| flat.get(at) / stride);
        digits.for_each(|rest| column.push(if level == 0 { rest } else { rest % len }));
        (listing.columns[axis], stride) = (column, stride.saturating_mul(len));
    }
    Ok(())
}
