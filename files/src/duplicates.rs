//! Entries of a file that have the same coordinates: merging them, and saying so.

use bytemuck::Pod;
use num_complex::Complex;
use quesadilla_engine::{Duplicate, Merge};
use quesadilla_formats::runtime::ArrayMut;

use super::error::counted;
use crate::{Error, ErrorKind, FileFormat, OnDuplicate, Remedy, Report, ValueType};

/// What becomes of a sum that does not fit its integer type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overflow {
    /// The duplicate is refused, as it is in a file.
    Refuse,
    /// The sum wraps around, as it does in NumPy.
    Wrap,
}

/// Merges by a `policy`. Only a sum reads the values, which are then integers with the bits of the
/// type `ty`. Booleans are or-ed, as in NumPy.
pub fn merger(policy: OnDuplicate, ty: ValueType, overflow: Overflow) -> Box<Merge<'static>> {
    Box::new(move |mut values, duplicates| match policy {
        OnDuplicate::Sum => sum(values, duplicates, ty, overflow),
        OnDuplicate::First => Ok(()),
        OnDuplicate::Last => {
            for &Duplicate { first, next } in duplicates {
                values.copy_within(next..next + 1, first);
            }
            Ok(())
        }
        OnDuplicate::Error => duplicates.first().copied().map_or(Ok(()), Err),
    })
}

/// The merger for the entries of a file.
pub fn file_merger(ty: ValueType, policy: Option<OnDuplicate>) -> Box<Merge<'static>> {
    merger(policy.unwrap_or_default(), ty, Overflow::Refuse)
}

fn sum(
    values: ArrayMut<'_>,
    duplicates: &[Duplicate],
    ty: ValueType,
    overflow: Overflow,
) -> Result<(), Duplicate> {
    macro_rules! integers {
        ($int:ty) => {
            fold(values, duplicates, |a: $int, b| match a.overflowing_add(b) {
                (_, true) if overflow == Overflow::Refuse => None,
                (sum, _) => Some(sum),
            })
        };
    }
    match ty {
        ValueType::Pattern => Ok(()),
        ValueType::Bool => fold(values, duplicates, |a: u8, b| Some(u8::from(a | b != 0))),
        ValueType::I8 => integers!(i8),
        ValueType::I16 => integers!(i16),
        ValueType::I32 => integers!(i32),
        ValueType::I64 => integers!(i64),
        ValueType::U8 => integers!(u8),
        ValueType::U16 => integers!(u16),
        ValueType::U32 => integers!(u32),
        ValueType::U64 => integers!(u64),
        ValueType::F32 => fold(values, duplicates, |a: f32, b| Some(a + b)),
        ValueType::F64 => fold(values, duplicates, |a: f64, b| Some(a + b)),
        ValueType::ComplexF32 => fold(values, duplicates, |a: Complex<f32>, b| Some(a + b)),
        ValueType::ComplexF64 => fold(values, duplicates, |a: Complex<f64>, b| Some(a + b)),
    }
}

/// Adds each of the `duplicates` to the first value at its place.
fn fold<T: Pod>(
    values: ArrayMut<'_>,
    duplicates: &[Duplicate],
    add: impl Fn(T, T) -> Option<T>,
) -> Result<(), Duplicate> {
    let values: &mut [T] = bytemuck::cast_slice_mut(values.plain_bytes());
    for &duplicate in duplicates {
        let Duplicate { first, next } = duplicate;
        values[first] = add(values[first], values[next]).ok_or(duplicate)?;
    }
    Ok(())
}

/// Tells `report` that so many entries were merged into others.
pub fn note_merged(count: usize, ty: ValueType, policy: Option<OnDuplicate>, report: &mut Report) {
    report.duplicates = count;
    if count == 0 {
        return;
    }
    let how = match policy.unwrap_or_default() {
        _ if ty == ValueType::Pattern => "dropped",
        OnDuplicate::Sum => "summed",
        OnDuplicate::First => "dropped for the first",
        _ => "dropped for the last",
    };
    // In a bare table, duplicates are the one sign that the last column may be no value.
    let is_doubtful = policy.is_none() && report.format == FileFormat::Tns;
    let may_be_pattern = is_doubtful && report.names.is_empty() && ty.range().is_some();
    let text = format!("{} {how}", counted(count, "duplicate entry"));
    report.notify(None, text, may_be_pattern.then_some(Remedy::PATTERN));
    if is_doubtful {
        report.style.lose("its duplicate entries, unless a policy for them is stated");
    }
}

/// Where an entry is in its file.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    /// How many entries come before it.
    pub position: usize,
    /// Its line, if the entries come from lines.
    pub line: Option<u64>,
}

/// The refusal of a duplicate at `coords`. The `places` are those of the first entry there, and of
/// the one that was refused.
pub fn refusal(
    coords: &str,
    places: Option<[Place; 2]>,
    ty: ValueType,
    policy: Option<OnDuplicate>,
) -> Error {
    let error = if policy == Some(OnDuplicate::Error) {
        let whose = match places {
            Some([Place { line: Some(line), .. }, _]) => format!(" of that on line {line}"),
            Some([first, second]) => {
                format!(", at positions {} and {}", first.position, second.position)
            }
            None => String::new(),
        };
        Error::new(ErrorKind::Duplicate, format!("the entry at {coords} is a duplicate{whose}"))
            .remedy(Remedy::duplicates("to merge them"))
    } else {
        Error::out_of_range(format!("the sum of the entries at {coords} does not fit {ty}"))
            .remedy(Remedy::WIDER)
    };
    error.on_line(places.and_then(|[_, second]| second.line))
}
