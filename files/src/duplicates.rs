//! Entries of a file that have the same coordinates: merging them, and saying so.

use quesadilla_engine::Merge;
pub use quesadilla_engine::assemble::Overflow;
use quesadilla_engine::assemble::{Number, Policy};

use super::error::counted;
use crate::{Error, ErrorKind, FileFormat, OnDuplicate, Remedy, Report, ValueType};

/// Merges by a `policy`. Only a sum reads the values, which are then integers with the bits of the
/// type `ty`. Booleans are or-ed, as in NumPy.
pub fn merger(policy: OnDuplicate, ty: ValueType, overflow: Overflow) -> Box<Merge<'static>> {
    let policy = match policy {
        OnDuplicate::Sum => {
            number(ty).map_or(Policy::First, |number| Policy::Sum(number, overflow))
        }
        OnDuplicate::First => Policy::First,
        OnDuplicate::Last => Policy::Last,
        OnDuplicate::Error => Policy::Refuse,
    };
    Box::new(move |values, duplicates| policy.merge(values, duplicates))
}

/// The merger for the entries of a file.
pub fn file_merger(ty: ValueType, policy: Option<OnDuplicate>) -> Box<Merge<'static>> {
    merger(policy.unwrap_or_default(), ty, Overflow::Refuse)
}

fn number(ty: ValueType) -> Option<Number> {
    Some(match ty {
        ValueType::Pattern => return None,
        ValueType::Bool => Number::Bool,
        ValueType::I8 => Number::I8,
        ValueType::I16 => Number::I16,
        ValueType::I32 => Number::I32,
        ValueType::I64 => Number::I64,
        ValueType::U8 => Number::U8,
        ValueType::U16 => Number::U16,
        ValueType::U32 => Number::U32,
        ValueType::U64 => Number::U64,
        ValueType::F32 => Number::F32,
        ValueType::F64 => Number::F64,
        ValueType::ComplexF32 => Number::ComplexF32,
        ValueType::ComplexF64 => Number::ComplexF64,
    })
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
