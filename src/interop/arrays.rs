//! Index arrays between another crate's integer types and ours: moved if the types agree.
#![cfg_attr(not(feature = "sprs"), allow(dead_code, reason = "the others each use a part"))]

use std::any::{Any, type_name};
use std::borrow::Cow;
use std::ops::Add;

use num_traits::PrimInt;
use quesadilla_engine::assemble::RawEntries;
use quesadilla_engine::check::{Checked, outline};
use quesadilla_engine::tuning;
use quesadilla_formats::layouts::{CompressedLayout, Layout, LayoutKind, Orientation, Types};
use quesadilla_formats::runtime::{Array, ArrayRef, Fallible};
use quesadilla_formats::{Defect, Index};

use crate::error::{self, Error};
use crate::tensor::erase::in_layout;
use crate::tensor::{Coo, Duplicates, Tensor, Value, View};

/// A `Csr` or a `Csc`.
pub(crate) type Matrix<T, I, O> = Tensor<CompressedLayout<I, O>, T>;

/// Another crate's index type.
pub(super) trait Foreign: PrimInt + Send + Sync + 'static {}

impl<J: PrimInt + Send + Sync + 'static> Foreign for J {}

/// `value` as a `B`, if that is its type.
fn same_type<A: 'static, B: 'static>(value: A) -> Result<B, A> {
    let mut slot = Some(value);
    let moved = (&mut slot as &mut dyn Any).downcast_mut::<Option<B>>().and_then(Option::take);
    moved.ok_or_else(|| slot.expect("the value has not moved"))
}

/// `array` in our index type. An element beyond it becomes `I::LIMIT`, which is no coordinate.
pub(super) fn imported<'a, I: Index, J: Foreign>(
    array: impl Into<Cow<'a, [J]>>,
) -> Fallible<Array<'a>> {
    // A borrowed slice is no `Any`, but a function that takes one is.
    type LendArrays<W> = for<'s> fn(&'s [W]) -> ArrayRef<'s>;
    let array = match (
        array.into(),
        same_type::<LendArrays<I>, LendArrays<J>>(|words| ArrayRef::of(words)),
    ) {
        (Cow::Borrowed(array), Ok(lend)) => return Ok(lend(array).into()),
        (Cow::Owned(array), _) => match same_type::<_, Vec<I>>(array) {
            Ok(ours) => return Ok(ours.into()),
            Err(theirs) => Cow::Owned(theirs),
        },
        (array, _) => array,
    };
    let narrowed = |index: &J| I::of_usize(index.to_usize().map_or(I::LIMIT, |i| i.min(I::LIMIT)));
    Ok(tuning::exec(array.len()).mapped(&array, narrowed)?.into())
}

/// The tensor of arrays in the layout `kind` and its natural order, if they keep every rule.
pub(super) fn adopted<L: Layout, T: Value>(
    kind: LayoutKind,
    shape: &[usize],
    arrays: Vec<Array<'_>>,
    values: Cow<'_, [T]>,
) -> Result<Tensor<L, T>, Error> {
    let outline = outline(Types { kind, ..Types::of::<L>() }, shape, None, values.len())?;
    let pattern = Checked::from_parts(outline, Vec::new(), arrays)?.into_pattern();
    in_layout(pattern, values, L::LAYOUT_KIND).map(Tensor::of)
}

/// The view of a compressed matrix whose `crd` and `values` start with its first lane, even if `pos`
/// does not start at 0. It borrows each array that it need not convert.
pub(super) fn viewed<'a, T, I: Index, P: Foreign, J: Foreign>(
    kind: LayoutKind,
    shape: [usize; 2],
    pos: &'a [P],
    crd: &'a [J],
    values: &'a [T],
) -> Result<View<'a, T, I>, Error> {
    let pos = match pos {
        &[base, ..] if !base.is_zero() => imported::<I, P>(
            tuning::exec(pos.len()).mapped(pos, |start| start.saturating_sub(base))?,
        ),
        _ => imported::<I, P>(pos),
    };
    View::checked(kind, &shape, None, vec![pos?], vec![imported::<I, J>(crd)?], values)
}

/// The matrix of triplets in any order, with duplicates summed.
pub(super) fn assembled<L: Layout, T: Value + Add<Output = T>, J: Foreign>(
    shape: [usize; 2],
    columns: [&[J]; 2],
    values: &[T],
) -> Result<Tensor<L, T>, Error> {
    let ours = vec![imported::<L::Index, J>(columns[0])?, imported::<L::Index, J>(columns[1])?];
    let as_given = |mut error| {
        if let Error::Layout(Defect::OutOfBounds { axis, position, value, .. }) = &mut error {
            *value = columns[*axis][*position].to_i128().unwrap_or(*value);
        }
        error
    };
    let entries = RawEntries::new(Tensor::<L, T>::TYPES, &shape, ours, values.len())?;
    Duplicates::sum().assemble(entries, values).map(Tensor::of).map_err(as_given)
}

/// `array` in the type `J`, which holds every element.
fn exported<I: Index, J: Foreign>(array: Vec<I>) -> Fallible<Vec<J>> {
    let converted = |index: &I| J::from(index.as_usize()).expect("the sizes have been checked");
    same_type(array).or_else(|array| tuning::exec(array.len()).mapped(&array, converted))
}

/// The rows and columns of a matrix, its `pos` and `crd`, and its values.
type Parts<P, J, T> = ((usize, usize), Vec<P>, Vec<J>, Vec<T>);

/// The parts of a matrix whose sizes fit `P` and `J`.
pub(super) fn exported_parts<P: Foreign, J: Foreign, T, I: Index, O: Orientation>(
    matrix: Matrix<T, I, O>,
) -> Fallible<Parts<P, J, T>> {
    let (shape, pos, crd, values) = matrix.into_parts();
    Ok((shape.into(), exported(pos)?, exported(crd)?, values))
}

/// A column for each axis, and the values, of a tensor of rank `N` whose shape fits `J`.
pub(super) fn exported_columns<const N: usize, J: Foreign, L: Layout, T: Value>(
    tensor: Tensor<L, T>,
) -> Result<([Vec<J>; N], Vec<T>), Error> {
    let (_, _, ours, values) = Coo::into_parts(tensor.into_format()?);
    let mut theirs = [const { Vec::new() }; N];
    for (theirs, ours) in theirs.iter_mut().zip(ours) {
        *theirs = exported(ours)?;
    }
    Ok((theirs, values))
}

/// Checks that the length `len` of `axis` fits `J`.
pub(super) fn check_len<J: Foreign>(axis: usize, len: usize) -> Result<(), Error> {
    J::from(len).map(drop).ok_or(error::axis_too_long(axis, len, type_name::<J>()))
}

/// Checks that a count of `entries` fits `P`.
pub(super) fn check_entries<P: Foreign>(entries: usize) -> Result<(), Error> {
    P::from(entries).map(drop).ok_or(error::too_many_entries(entries, type_name::<P>()))
}

/// The lengths of a `shape` that a `format` of rank `N` is to hold.
pub(super) fn lens<const N: usize>(
    format: &'static str,
    shape: &[usize],
) -> Result<[usize; N], Error> {
    shape.try_into().map_err(|_| error::wrong_rank(format, N, shape.len()))
}
