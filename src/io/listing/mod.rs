//! A file's entries before they are sorted, and how they become a tensor.

pub(crate) mod line_map;
pub(crate) mod numbers;

use self::line_map::LineMap;
use self::numbers::Numbers;
use super::error::{Error, ErrorKind, Remedy, Result, joined, refused};
use super::options::choices::OnDuplicate;
use super::report::Report;
use super::values::scalar::Scalar;
use super::values::types::{ValueType, ValueWords};
use crate::{Coo, Duplicates, Index, MAX_RANK};

const DUPLICATES: Remedy =
    Remedy { method: "duplicates", flag: "--duplicates", advice: "to merge them" };
pub(crate) const WIDER: Remedy =
    Remedy { method: "value_type", flag: "--values", advice: "with a wider type" };

/// Entries in the order of their file. Coordinates are zero-based and within the shape.
pub(crate) struct Listing {
    pub shape: Vec<usize>,
    pub columns: Vec<Numbers>,
    pub values: ValueWords,
    pub len: usize,
    pub line_map: LineMap,
    pub report: Report,
}

pub(crate) fn check_rank(rank: usize) -> Result<()> {
    if rank > MAX_RANK {
        return Err(refused(crate::Error::RankTooHigh { rank }));
    }
    Ok(())
}

impl Listing {
    pub(crate) fn new(
        shape: Vec<usize>,
        columns: Vec<Numbers>,
        values: ValueWords,
        len: usize,
        report: Report,
    ) -> Self {
        Self { shape, columns, values, len, line_map: LineMap::default(), report }
    }

    /// The coordinates of the entry at `position`, as the file has them.
    pub(crate) fn show_coords(&self, position: usize) -> String {
        show(self.columns.iter().map(|column| column.get(position) as usize), &self.report)
    }

    /// Puts the entries in another `shape` of the same rank.
    pub(crate) fn resize(&mut self, shape: Vec<usize>) -> Result<()> {
        for (column, &len) in self.columns.iter().zip(&shape) {
            if let Some(position) = (0..self.len).find(|&at| column.get(at) >= len as u64) {
                let (coords, shape) = (self.show_coords(position), joined(&shape, " x "));
                return Err(Error::damaged(format!(
                    "the entry at {coords} is outside the shape {shape}"
                )));
            }
        }
        self.shape = shape;
        Ok(())
    }

    pub(crate) fn cast(&mut self, ty: ValueType) -> Result<()> {
        self.values.cast(self.len, ty).map_err(|position| {
            let value = self.values.ty.show(self.values.get(position));
            let cause =
                format!("the value `{value}` at {} does not fit {ty}", self.show_coords(position));
            Error::out_of_range(cause).on_line(self.line_map.line(position))
        })
    }

    /// Whether `u32` holds every length and the number of entries.
    pub(crate) fn is_narrow(&self) -> bool {
        self.shape.iter().chain([&self.len]).all(|&size| size <= <u32 as Index>::LIMIT)
    }

    /// Sorts the entries and merges duplicates. `T` has as many words as the values, and is either
    /// their type or a mere carrier of their bits.
    pub(crate) fn into_coo<T: Scalar, I: Index>(
        self,
        policy: OnDuplicate,
    ) -> Result<(Coo<T, I>, Report)> {
        let Self { shape, columns, values: ValueWords { ty, words }, len, line_map, mut report } =
            self;
        let duplicates = match policy {
            OnDuplicate::Sum => Duplicates::try_with(move |a: T, b: T| {
                let ([a0, a1], [b0, b1]) = (a.to_words(), b.to_words());
                Some(T::from_words([ty.sum(a0, b0)?, ty.sum(a1, b1)?]))
            }),
            OnDuplicate::First => Duplicates::first(),
            OnDuplicate::Last => Duplicates::last(),
            OnDuplicate::Error => Duplicates::error(),
        };
        let columns = columns.into_iter().map(Numbers::into_vec).collect();
        let coo = Coo::from_entries_with(&shape, columns, T::from_vec(words, len), duplicates)
            .map_err(|error| explain(error, policy, ty, &line_map, &report))?;
        report.duplicates = len - coo.nnz();
        Ok((coo, report))
    }
}

/// Puts an error of the core in the file's terms.
fn explain(
    error: crate::Error,
    policy: OnDuplicate,
    ty: ValueType,
    lines: &LineMap,
    report: &Report,
) -> Error {
    let crate::Error::Duplicate { mut coords, first, second, .. } = error else {
        return refused(error);
    };
    if lines.is_mirror_image(second) {
        coords.reverse();
    }
    let coords = show(coords, report);
    let error = if policy == OnDuplicate::Sum {
        Error::out_of_range(format!("the sum of the entries at {coords} does not fit {ty}"))
            .remedy(WIDER)
    } else {
        let cause = match lines.line(first) {
            Some(line) => format!("the entry at {coords} is a duplicate of that on line {line}"),
            None => {
                format!("the entry at {coords} is a duplicate, at positions {first} and {second}")
            }
        };
        Error::new(ErrorKind::Duplicate, cause).remedy(DUPLICATES)
    };
    error.on_line(lines.line(second))
}

fn show(coords: impl IntoIterator<Item = usize>, report: &Report) -> String {
    let written = coords.into_iter().zip(&report.bases).map(|(coord, base)| coord + base);
    format!("({})", joined(written, ", "))
}
