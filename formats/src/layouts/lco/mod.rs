//! LCO: one linearised key for each entry. [`Radices`] unpack and pack them.

mod place;
mod radices;

pub use self::radices::Radices;
use self::radices::key_at;
use super::check::Checker;
use crate::Defect;
use crate::runtime::ArrayRef;

pub(super) fn check(
    checker: &Checker<'_>,
    keys: ArrayRef<'_>,
    radices: &Radices,
) -> Result<(), Defect> {
    if keys.len() != checker.outline.entries {
        return Err(Defect::KeyCount { expected: checker.outline.entries, found: keys.len() });
    }
    let wrong = |&at: &usize| {
        !radices.contains(key_at(keys, at)) || at > 0 && key_at(keys, at - 1) >= key_at(keys, at)
    };
    let Some(position) = checker.exec.first(keys.len(), &|mut share| share.find(wrong)) else {
        return Ok(());
    };
    let value = key_at(keys, position);
    if !radices.contains(value) {
        return Err(Defect::KeyOutOfBounds { position, value });
    }
    Err(Defect::KeyNotIncreasing {
        position,
        value,
        previous: key_at(keys, position.saturating_sub(1)),
    })
}

pub(super) fn find(keys: ArrayRef<'_>, radices: &Radices, coords: &[usize]) -> Option<usize> {
    match (keys.element().size(), radices.key(coords)) {
        (8, key) => keys.words::<u64>().binary_search(&(key as u64)).ok(),
        (_, key) => keys.words::<u128>().binary_search(&key).ok(),
    }
}
