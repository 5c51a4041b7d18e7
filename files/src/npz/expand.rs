//! The layouts that we do not keep, turned into coordinates.

use std::ops::Range;

use quesadilla_formats::runtime::{Array, ArrayRef};
use strength_reduce::{StrengthReducedU64, StrengthReducedUsize};

use crate::listing::Listing;
use crate::listing::coords::{count_up_to, find_at_least};
use crate::values::types::Number;
use crate::{Error, Result, ValueType};

/// Values of a `data` array of several axes.
pub(super) struct Dense<'a> {
    pub values: Array<'static>,
    pub shape: &'a [usize],
    pub fortran_order: bool,
}

impl Dense<'_> {
    /// Where the value with this `index` is.
    fn position(&self, index: &[usize]) -> usize {
        let axes = index.iter().zip(self.shape);
        let step = |at, (index, len)| at * len + index;
        if self.fortran_order { axes.rev().fold(0, step) } else { axes.fold(0, step) }
    }
}

/// SciPy's BSR: dense blocks, each with its row and its column among blocks, in a matrix of so many
/// `columns`. Zeros within a block stay, as they do in its `tocoo`.
pub(super) fn blocks(
    lanes: ArrayRef<'_>,
    crd: ArrayRef<'_>,
    data: &Dense<'_>,
    columns: usize,
    listing: &mut Listing,
) -> Result<()> {
    let height = data.shape[1];
    let width = data.shape[2];
    if let Some(at) = find_at_least(crd, (columns / width) as u64) {
        return Err(Error::damaged(format!(
            "the array `indices` holds {}, which is outside the shape",
            crd.number(at)
        )));
    }
    listing.reserve(crd.len() * height * width, 0)?;
    let mut start = 0;
    while start < crd.len() {
        let lane = lanes.index(start);
        let end = count_up_to(lanes, lane);
        for row in 0..height {
            for block in start..end {
                for column in 0..width {
                    let coords = [lane * height + row, crd.index(block) * width + column];
                    let position = data.position(&[block, row, column]);
                    let value = listing.ty.get(data.values.as_ref(), position);
                    listing.push(&coords.map(|coord| coord as u64), value);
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
    offsets: ArrayRef<'_>,
    offset_type: ValueType,
    data: &Dense<'_>,
    positions: Range<usize>,
    shape: &[usize],
    listing: &mut Listing,
) -> Result<()> {
    listing.reserve(positions.len(), 2 * listing.len())?;
    let fastest = StrengthReducedUsize::new(data.shape[usize::from(!data.fortran_order)].max(1));
    for (at, position) in positions.enumerate() {
        let (slow, fast) = StrengthReducedUsize::div_rem(position, fastest);
        let diagonal = if data.fortran_order { fast } else { slow };
        let column = if data.fortran_order { slow } else { fast };
        let Number::Integer(offset) = offset_type.decode(offsets.number(diagonal)) else {
            unreachable!("offsets are integers")
        };
        let row = column as i128 - offset;
        let value = listing.ty.get(data.values.as_ref(), at);
        let is_inside = (0..shape[0] as i128).contains(&row) && column < shape[1];
        if is_inside && !listing.ty.is_zero(&value) {
            listing.push(&[row as u64, column as u64], value);
        }
    }
    Ok(())
}

/// Gives each of the `axes` of `shape` its column, from `flat` numbers whose digits they are, as in
/// the rows or the columns of pydata/sparse's GCXS. The first axis takes what the others leave.
pub(super) fn unflatten(
    flat: Array<'static>,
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
        let len = StrengthReducedU64::new(shape[axis].max(1) as u64);
        let place = StrengthReducedU64::new(stride);
        let mut column = Array::with_capacity(flat.element(), flat.len())?;
        let digits = (0..flat.len()).map(|at| flat.as_ref().number(at) / place);
        digits.for_each(|rest| column.push(if level == 0 { rest } else { rest % len }));
        listing.columns[axis] = column;
        stride = stride.saturating_mul(len.get());
    }
    Ok(())
}
