//! The signs that a table is not what it would be taken for.
//!
//! Each gives an error or a notice. A declared shape, or the option `header`, `shape` or `columns`,
//! silences those that it settles. No error here can come of a file that we wrote: such a file has
//! no names, single spaces, and sorted entries of which the first is the least.

mod columns;
mod header;

pub(super) use self::header::check_not_matrix_market;

use super::top::Top;
use crate::text::body::Body;
use crate::{Report, Result};

/// The doubts that the `top` alone can raise, about entries of this `rank` whose values have so
/// many `parts`.
pub(super) fn check_top(
    top: &Top<'_>,
    rank: usize,
    parts: usize,
    report: &mut Report,
) -> Result<()> {
    if top.is_settled() || top.rows.is_empty() {
        return Ok(());
    }
    header::check_guess(top, report)?;
    columns::check_count_of_names(top)?;
    if top.declared.shape.is_some() {
        return Ok(());
    }
    if let Some(line) = &top.names {
        if parts == 1 {
            columns::check_value_is_last(&report.names, rank)
                .map_err(|error| error.at(&line.place()))?;
        }
        columns::check_not_row_numbers(top, &report.names, rank + parts)
            .map_err(|error| error.at(&line.place()))?;
    } else if parts == 1 && top.is_bare() {
        columns::check_names_in_comment(top, rank, report)?;
    }
    if parts == 1 && rank > 2 && top.is_bare() {
        columns::check_not_times(top, report)?;
    }
    Ok(())
}

/// The doubts that take the whole `body`, whose values have so many `parts`.
pub(super) fn check_body(
    top: &Top<'_>,
    body: &Body,
    parts: usize,
    report: &mut Report,
) -> Result<()> {
    if top.is_settled() || top.rows.is_empty() {
        return Ok(());
    }
    if parts == 0 {
        header::check_rank_is_no_count(top, body)?;
    }
    if top.declared.shape.is_none() && top.declared.count.is_none() {
        header::check_first_row(top, body, report)?;
    }
    if parts == 1 && body.rank() == 1 {
        columns::check_not_edges(top, body, report)?;
    }
    if parts == 1 && body.rank() > 1 && top.wants_complex() && top.is_bare() {
        columns::check_not_complex(top, body, report)?;
    }
    if top.is_named_mtx {
        let text = "there is no Matrix Market banner, so the file was read as a .tns";
        report.notify(None, text, None);
    }
    Ok(())
}
