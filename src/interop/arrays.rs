//! Index arrays between another crate's integer types and ours: moved if the types agree.
#![cfg_attr(not(feature = "sprs"), allow(dead_code, reason = "the others each use a part"))]

use std::any::{TypeId, type_name};
use std::borrow::Cow;
use std::ops::Add;

use num_traits::PrimInt;
use quesadilla_formats::{CompressedLayout, Defect, Index, Layout, Orientation, memory};

use crate::tensor::assemble::Input;
use crate::tensor::check_sizes;
use crate::tensor::from::same_type;
use crate::tensor::lanes::Lanes;
use crate::{Coo, Duplicates, Error, Tensor, Value, tuning};

/// Another crate's index type.
pub(super) trait Foreign: PrimInt + Send + Sync + 'static {}

impl<J: PrimInt + Send + Sync + 'static> Foreign for J {}

/// The unchecked arrays of a compressed matrix, in our index type.
pub(super) fn lanes<'a, I: Index, T: Value>(
    shape: [usize; 2],
    pos: Cow<'a, [impl Foreign]>,
    crd: Cow<'a, [impl Foreign]>,
    values: Cow<'a, [T]>,
) -> Result<Lanes<'a, I, T>, Error> {
    check_sizes::<I>(&shape, values.len())?;
    Ok(Lanes { shape, pos: imported(pos), crd: imported(crd), values })
}

/// `array` in our index type. An element beyond it becomes `I::LIMIT`, which is no coordinate.
pub(super) fn imported<J: Foreign, I: Index>(array: Cow<'_, [J]>) -> Cow<'_, [I]> {
    let converted = |array: &[J]| {
        let narrowed =
            |index: &J| I::of_usize(index.to_usize().map_or(I::LIMIT, |i| i.min(I::LIMIT)));
        memory::mapped(tuning::exec(array.len()), array, narrowed)
    };
    match array {
        Cow::Owned(array) => same_type(array).unwrap_or_else(|array| converted(&array)).into(),
        Cow::Borrowed(array) if TypeId::of::<J>() == TypeId::of::<I>() => {
            // SAFETY: `J` is `I`.
            Cow::Borrowed(unsafe { std::slice::from_raw_parts(array.as_ptr().cast(), array.len()) })
        }
        Cow::Borrowed(array) => converted(array).into(),
    }
}

/// The matrix of triplets in any order, with duplicates summed.
pub(super) fn assembled<L: Layout, T: Value + Add<Output = T>>(
    shape: [usize; 2],
    columns: [&[impl Foreign]; 2],
    values: &[T],
) -> Result<Tensor<L, T>, Error> {
    let ours = columns.map(|column| imported(column.into()));
    let input = Input::new::<L>(&shape, vec![&ours[0], &ours[1]], values.len());
    let as_given = |mut error| {
        if let Error::Layout(Defect::OutOfBounds { axis, position, value, .. }) = &mut error {
            *value = columns[*axis][*position].to_i128().unwrap_or(*value);
        }
        error
    };
    input.map_err(as_given)?.stream().assemble(values, &Duplicates::sum())
}

/// `array` in the type `J`, which holds every element.
fn exported<I: Index, J: Foreign>(array: Vec<I>) -> Vec<J> {
    let converted = |index: &I| J::from(index.as_usize()).expect("the sizes have been checked");
    same_type(array)
        .unwrap_or_else(|array| memory::mapped(tuning::exec(array.len()), &array, converted))
}

/// The rows and columns, `pos`, `crd` and values of a matrix whose sizes fit `P` and `J`.
pub(super) fn exported_parts<P: Foreign, J: Foreign, T, I: Index, O: Orientation>(
    matrix: Tensor<CompressedLayout<I, O>, T>,
) -> ((usize, usize), Vec<P>, Vec<J>, Vec<T>) {
    let (shape, pos, crd, values) = matrix.into_parts();
    (shape.into(), exported(pos), exported(crd), values)
}

/// A column for each axis, and the values, of a tensor of rank `N` whose shape fits `J`.
pub(super) fn exported_columns<const N: usize, J: Foreign, L: Layout, T: Value>(
    tensor: Tensor<L, T>,
) -> Result<([Vec<J>; N], Vec<T>), Error> {
    let (_, _, mut columns, values) = Coo::into_parts(tensor.into_format()?);
    Ok((std::array::from_fn(|axis| exported(std::mem::take(&mut columns[axis]))), values))
}

/// Checks that the length `len` of `axis` fits `J`.
pub(super) fn check_len<J: Foreign>(axis: usize, len: usize) -> Result<(), Error> {
    J::from(len).map(drop).ok_or(Error::AxisTooLong { axis, len, index: type_name::<J>() })
}

/// Checks that a count of `entries` fits `P`.
pub(super) fn check_entries<P: Foreign>(entries: usize) -> Result<(), Error> {
    P::from(entries).map(drop).ok_or(Error::TooManyEntries { entries, index: type_name::<P>() })
}

/// The lengths of a `shape` that a `format` of rank `N` is to hold.
pub(super) fn lens<const N: usize>(
    format: &'static str,
    shape: &[usize],
) -> Result<[usize; N], Error> {
    shape.try_into().map_err(|_| Error::WrongRank { format, expected: N, rank: shape.len() })
}
