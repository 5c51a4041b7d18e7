//! Names of columns that contradict the rule that coordinates come first and the value last.

use super::header;
use crate::io::error::{Error, Remedy, Result, excerpt};
use crate::io::text::top::line::Line;

const OF_VALUES: [&str; 10] =
    ["value", "values", "val", "vals", "count", "counts", "weight", "rating", "score", "re"];
const OF_COORDINATES: [&str; 8] = ["j", "k", "l", "col", "cols", "column", "target", "dst"];

/// Refuses `names` that put the values elsewhere than after the `rank` coordinates of an entry.
pub(crate) fn check(names: &Line, rank: usize) -> Result<()> {
    let fields = Vec::from_iter(names.fields());
    let is_in = |name: &[u8], known: &[&str]| {
        known.iter().any(|known| name.eq_ignore_ascii_case(known.as_bytes()))
    };
    let Some((coords, [last])) = fields.split_at_checked(rank) else { return Ok(()) };
    let error = match coords.iter().find(|name| is_in(name, &OF_VALUES)) {
        _ if is_in(last, &OF_VALUES) => return Ok(()),
        Some(name) => Error::ambiguous(
            format!(
                "the column `{}` seems to hold the values, which must come last",
                excerpt(name)
            ),
            header::remedy("with `names` to take the columns as they stand"),
        ),
        None if is_in(last, &OF_COORDINATES) => Error::ambiguous(
            format!(
                "the last column, `{}`, is named like a coordinate: rename it if it holds the values",
                excerpt(last)
            ),
            PATTERN,
        ),
        None => return Ok(()),
    };
    Err(error.at(&names.place()))
}

pub(crate) const PATTERN: Remedy =
    Remedy { method: "pattern", flag: "--pattern", advice: "if every column is a coordinate" };
