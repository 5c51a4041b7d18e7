//! From the caller's numbers and pointers to checked sizes and borrows.
//!
//! Every `unsafe fn` here asks for the same promise, which is the header's: a pointer that is not
//! null leads to as many elements as the other arguments say, for as long as the call lasts.

mod descriptors;
mod ledger;

use std::ffi::{c_int, c_void};
use std::fmt::Display;
use std::mem::{self, MaybeUninit};
use std::ops::RangeInclusive;
use std::ptr::{self, NonNull};
use std::slice;

use quesadilla_formats::IndexType;

pub(crate) use self::ledger::Ledger;
use crate::failure::{Failure, Result};
use crate::types::{qs_duplicates, qs_format, qs_triangle, qs_type};

/// A size, which must not be negative.
pub(crate) fn count(name: impl Display, value: impl Into<i64>) -> Result<usize> {
    let value = value.into();
    match usize::try_from(value) {
        Ok(count) => Ok(count),
        Err(_) if value < 0 => Err(Failure::argument(format!("{name} is negative: {value}"))),
        Err(_) => Err(Failure::too_large(format!("{name} does not fit size_t: {value}"))),
    }
}

fn index_type(size: usize) -> Result<&'static IndexType> {
    match size {
        4 => Ok(IndexType::of::<i32>()),
        8 => Ok(IndexType::of::<i64>()),
        _ => Err(Failure::argument(format!("index_size is {size}, but must be 4 or 8"))),
    }
}

/// Checks that an `address` is not null, and is a multiple of `align`.
fn check_address(name: impl Display, address: usize, align: usize) -> Result {
    if address == 0 {
        return Err(Failure::argument(format!("{name} is NULL")));
    }
    if !address.is_multiple_of(align) {
        return Err(Failure::argument(format!("{name} is not aligned to {align} bytes")));
    }
    Ok(())
}

/// A short list, such as one with an item for each axis.
unsafe fn list<'a, T>(name: &str, start: *const T, len: usize) -> Result<&'a [T]> {
    if len == 0 {
        return Ok(&[]);
    }
    check_address(name, start.addr(), align_of::<T>())?;
    // SAFETY: the caller's promise.
    Ok(unsafe { slice::from_raw_parts(start, len) })
}

/// A list of sizes, or of axes.
unsafe fn counts<T: Copy + Into<i64>>(
    name: &str,
    start: *const T,
    len: usize,
) -> Result<Vec<usize>> {
    // SAFETY: the caller's promise.
    let values = unsafe { list(name, start, len) }?.iter().enumerate();
    values.map(|(at, &value)| count(format_args!("{name}[{at}]"), value)).collect()
}

/// A list of axes that may be left out.
unsafe fn axes(name: &str, start: *const c_int, rank: usize) -> Result<Option<Vec<usize>>> {
    // SAFETY: the caller's promise.
    (!start.is_null()).then(|| unsafe { counts(name, start, rank) }).transpose()
}

pub(crate) unsafe fn reference<'a, T>(name: &str, pointer: *const T) -> Result<&'a T> {
    // SAFETY: the caller's promise.
    Ok(&unsafe { list(name, pointer, 1) }?[0])
}

/// The caller's variable for an answer.
pub(crate) fn answer<T>(name: &str, pointer: *mut T) -> Result<NonNull<T>> {
    check_address(name, pointer.addr(), align_of::<T>())?;
    Ok(NonNull::new(pointer).expect("the address was checked"))
}

/// Sets the caller's variables for `handles` to null, so that they can be freed after a failure.
pub(crate) unsafe fn blank(handles: &[*mut *mut c_void]) {
    for handle in handles.iter().filter_map(|&handle| answer("a handle", handle).ok()) {
        // SAFETY: the caller's promise.
        unsafe { handle.write(ptr::null_mut()) };
    }
}

/// A struct that starts with its size. A program that was built against a later header may have
/// more fields, if it leaves them 0. No struct has grown yet, so none may be shorter than ours.
pub(crate) unsafe fn growing<T: Copy>(name: &str, pointer: *const T) -> Result<T> {
    /// No version will be larger, so a size beyond it was never set.
    const LARGEST: usize = 1024;

    // SAFETY: the caller's promise, for the first field.
    let size = *unsafe { reference(name, pointer.cast::<usize>()) }?;
    if !(size_of::<T>()..=LARGEST).contains(&size) {
        let macro_name = format!("QS_{}_INIT", name.to_uppercase());
        return Err(Failure::argument(format!("{name}->size is {size}: start from {macro_name}")));
    }
    // SAFETY: the caller's promise, for so many bytes.
    let later = unsafe { list(name, pointer.add(1).cast::<u8>(), size - size_of::<T>()) }?;
    if later.iter().any(|&byte| byte != 0) {
        return Err(Failure::argument(format!("{name} sets a field of a later version")));
    }
    // SAFETY: as above.
    unsafe { reference(name, pointer) }.copied()
}

/// An enum of the header.
///
/// # Safety
/// It is laid out as an `int`, and has a variant for each of the `NUMBERS`.
pub(crate) unsafe trait Choice: Copy {
    const NAME: &str;
    const NUMBERS: RangeInclusive<c_int>;
}

macro_rules! choices {
    ($($name:ident: $first:ident..=$last:ident),*) => {$(
        // SAFETY: each is `repr(C)`, and numbered without gaps.
        unsafe impl Choice for $name {
            const NAME: &str = stringify!($name);
            const NUMBERS: RangeInclusive<c_int> = Self::$first as c_int..=Self::$last as c_int;
        }
    )*};
}

choices!(
    qs_type: QS_OPAQUE..=QS_UINT64,
    qs_duplicates: QS_REFUSE..=QS_LAST,
    qs_format: QS_COO..=QS_BSR,
    qs_triangle: QS_WHOLE..=QS_STRICTLY_LOWER
);

/// The variant that C has `given`, which may be any `int`.
pub(crate) unsafe fn choice<T: Choice>(name: &str, given: MaybeUninit<T>) -> Result<T> {
    // SAFETY: the caller's promise.
    let number: c_int = unsafe { mem::transmute_copy(&given) };
    if !T::NUMBERS.contains(&number) {
        return Err(Failure::argument(format!("{name} is {number}, which is no {}", T::NAME)));
    }
    // SAFETY: it is the number of a variant.
    Ok(unsafe { given.assume_init() })
}
