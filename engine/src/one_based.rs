//! Indices that count from 1, as those of Fortran do.

use quesadilla_formats::runtime::{Array, ArrayMut, ArrayRef, Exec, Fallible, Unfilled};
use quesadilla_formats::{Defect, by_width};

use crate::error::Error;
use crate::tuning;

/// Adds `step` to each of the `indices`, which may wrap around.
pub fn shift(mut indices: ArrayMut<'_>, step: i8) {
    let len = indices.as_ref().len();
    let element = indices.as_ref().element();
    let exec = tuning::exec(len);
    let mut shares =
        Vec::from_iter(exec.share_sizes(len).iter().map(|&len| indices.split_off(len)));
    _ = exec.for_each_mut(&mut shares, &|_, share| {
        by_width!(element, W => {
            for index in std::mem::take(share).words::<W>() {
                *index = index.wrapping_add(step as W);
            }
        });
        Ok(())
    });
}

/// [`shift`], in a copy.
pub fn shifted(indices: ArrayRef<'_>, step: i8, exec: Exec) -> Fallible<Array<'static>> {
    Unfilled::new(indices.element(), indices.len())?.by_shares(exec, &|share, out| {
        by_width!(indices.element(), W => {
            out.extend(indices.words::<W>()[share].iter().map(|index| index.wrapping_add(step as W)));
        });
        Ok(())
    })
}

/// An `error` about indices from which 1 was taken, with them as they were. Positions stay.
pub fn as_given(mut error: Error) -> Error {
    match &mut error {
        Error::Layout(
            Defect::OutOfBounds { value, .. }
            | Defect::PosEnd { value, .. }
            | Defect::EmptyFibre { value, .. },
        )
        | Error::NoSuchNode { node: value, .. } => *value += 1,
        Error::Layout(Defect::PosDecreases { value, previous, .. }) => {
            *value += 1;
            *previous += 1;
        }
        Error::Layout(Defect::Unsorted { value, previous, .. }) => {
            *value += 1;
            *previous += 1;
        }
        Error::Layout(Defect::Repeated { value, .. }) | Error::NoSuchIndex { index: value, .. } => {
            *value += 1;
        }
        Error::Duplicate { coords, .. } => coords.iter_mut().for_each(|coord| *coord += 1),
        Error::OutsideTriangle { coords, .. } => coords.iter_mut().for_each(|coord| *coord += 1),
        _ => {}
    }
    error
}
