//! Entries of a file that have the same coordinates: merging them, and saying so.

use quesadilla_engine::Merge;
use quesadilla_formats::runtime::ArrayMut;

use super::error::{Error, ErrorKind, counted};
use super::options::choices::{FileFormat, OnDuplicate};
use super::remedy::Remedy;
use super::report::Report;
use super::values::types::ValueType;

/// Merges a run of so many values, given the words of each, or gives the position of the one that
/// is refused.
pub(crate) type Fold<'a> =
    dyn Fn(usize, &dyn Fn(usize) -> [u64; 2]) -> Result<[u64; 2], usize> + Sync + 'a;

/// The `policy`, for values that are held as integers with the bits of the type `ty`.
pub(crate) fn merger(ty: ValueType, policy: Option<OnDuplicate>) -> Box<Merge<'static>> {
    Box::new(move |values, runs| {
        merge_integers(values, runs, ty, &|len, value| merge_run(len, value, ty, policy))
    })
}

/// A [`Merge`] of such values, by `fold`.
pub(crate) fn merge_integers(
    values: ArrayMut<'_>,
    runs: &[std::ops::Range<usize>],
    ty: ValueType,
    fold: &Fold<'_>,
) -> Result<(), (usize, usize)> {
    let (bytes, width) = (values.plain_bytes(), ty.part().size());
    // Where the bytes of a narrower number lie in a word.
    let low = if cfg!(target_endian = "big") { 8 - width..8 } else { 0..width };
    for run in runs {
        let bytes = &mut bytes[run.start * ty.size()..];
        let value = |at: usize| {
            let mut words = [[0; 8]; 2];
            let parts = bytes[at * ty.size()..][..ty.size()].chunks(width.max(1));
            for (word, part) in words.iter_mut().zip(parts) {
                word[low.clone()].copy_from_slice(part);
            }
            words.map(u64::from_ne_bytes)
        };
        let merged = fold(run.len(), &value).map_err(|refused| (run.start, refused))?;
        for (part, word) in bytes[..ty.size()].chunks_mut(width.max(1)).zip(merged) {
            part.copy_from_slice(&word.to_ne_bytes()[low.clone()]);
        }
    }
    Ok(())
}

/// The [`Fold`] of a `policy`.
pub(crate) fn merge_run(
    len: usize,
    value: &dyn Fn(usize) -> [u64; 2],
    ty: ValueType,
    policy: Option<OnDuplicate>,
) -> Result<[u64; 2], usize> {
    match policy.unwrap_or_default() {
        OnDuplicate::Sum => (1..len).try_fold(value(0), |[re, im], at| {
            let next = value(at);
            Ok([ty.sum(re, next[0]).ok_or(at)?, ty.sum(im, next[1]).ok_or(at)?])
        }),
        OnDuplicate::First => Ok(value(0)),
        OnDuplicate::Last => Ok(value(len - 1)),
        OnDuplicate::Error => Err(1),
    }
}

pub(crate) fn note_merged(
    count: usize,
    ty: ValueType,
    policy: Option<OnDuplicate>,
    report: &mut Report,
) {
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

/// The refusal of a duplicate at `coords`. The `places` are the position and the line of the first
/// entry there, and of the one that was refused.
pub(crate) fn refusal(
    coords: &str,
    places: Option<[(usize, Option<u64>); 2]>,
    ty: ValueType,
    policy: Option<OnDuplicate>,
) -> Error {
    let error = if policy == Some(OnDuplicate::Error) {
        let whose = match places {
            Some([(_, Some(line)), _]) => format!(" of that on line {line}"),
            Some([(first, _), (second, _)]) => format!(", at positions {first} and {second}"),
            None => String::new(),
        };
        Error::new(ErrorKind::Duplicate, format!("the entry at {coords} is a duplicate{whose}"))
            .remedy(Remedy::duplicates("to merge them"))
    } else {
        Error::out_of_range(format!("the sum of the entries at {coords} does not fit {ty}"))
            .remedy(Remedy::WIDER)
    };
    error.on_line(places.and_then(|[_, (_, line)]| line))
}
