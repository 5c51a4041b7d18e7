//! Doubts whether the first line of numbers is a header or an entry. The table has at least one row.

use crate::error::excerpt;
use crate::text::body::Body;
use crate::text::fields::Separator;
use crate::text::top::line::Line;
use crate::text::top::titles;
use crate::tns::top::Top;
use crate::{Header, Remedy, Report, Result};

/// Checks a header that was guessed from the widths of the first lines.
pub(super) fn check_guess(top: &Top<'_>, report: &mut Report) -> Result<()> {
    if let Some(line) = &top.declared.guessed {
        check_not_damaged_row(top, line)?;
    }
    if let Some(line) = top.guessed_as(Header::Shape) {
        check_not_matrix_market(top, line)?;
        let text = format!("taken for the shape: `{}`", excerpt(&line.text));
        report.notify(Some(line.number), text, None);
    }
    Ok(())
}

/// Refuses a `line` that was taken for a header, if it stands under the names, as a row would.
fn check_not_damaged_row(top: &Top<'_>, line: &Line) -> Result<()> {
    let row = &top.rows[0];
    let Some(names) = &top.title else { return Ok(()) };
    if names.number >= line.number || !titles::is_list_of_names(names, row) {
        return Ok(());
    }
    let cause = if names.width() == row.width() {
        "this row has fewer fields than there are names"
    } else if names.width() == line.width() && row.separator == Separator::Comma {
        "this row has a field for each name, but the next has not: a decimal comma may lack its quotes"
    } else {
        return Ok(());
    };
    Err(line.ambiguous(cause, Remedy::header("with its kind if it is a header")))
}

/// Refuses a `line` that would be the sizes, in a file named as Matrix Market.
pub(in crate::tns) fn check_not_matrix_market(top: &Top<'_>, line: &Line) -> Result<()> {
    if top.is_named_mtx {
        let cause = "the file is named as Matrix Market but has no banner, and this may be its line of sizes";
        let remedy = Remedy::header("with `shape-nnz` if it is, or else with `none` or `shape`");
        return Err(line.ambiguous(cause, remedy));
    }
    Ok(())
}

/// Refuses a line that was taken for the rank of a pattern, if it also counts the lines below it.
pub(super) fn check_rank_is_no_count(top: &Top<'_>, body: &Body) -> Result<()> {
    match top.guessed_as(Header::RankShape) {
        Some(line) if body.len() + 1 == body.rank() => {
            let cause = "this line may give the rank, or the number of entries";
            Err(line.ambiguous(cause, Remedy::header("with `rank-shape` or `nnz`")))
        }
        _ => Ok(()),
    }
}

/// Checks a first row of whole numbers, which was taken for an entry.
pub(super) fn check_first_row(top: &Top<'_>, body: &Body, report: &mut Report) -> Result<()> {
    let first = &top.rows[0];
    let Ok(sizes) = first.sizes(top.options.decimal) else { return Ok(()) };
    let others = body.len() - 1;

    if let [shape @ .., count] = &sizes[..]
        && !shape.is_empty()
        && body.later_entries_fit(shape)
    {
        let remedy = Remedy::header("with `shape-nnz` or `none`");
        if *count == others {
            let cause = "this line may be an entry, or the shape and the number of entries";
            return Err(first.ambiguous(cause, remedy));
        }
        check_not_matrix_market(top, first)?;
        if others > 0 && top.names.is_none() {
            let text =
                "taken for an entry, though it bounds all the others as a line of sizes would";
            report.notify(Some(first.number), text, Some(remedy));
        }
    }

    if let [nodes, edges] = sizes[..]
        && top.options.pattern
        && edges == others
        && edges > 1
        && body.later_entries_fit(&[nodes; 2])
    {
        let text = "taken for an edge, though it may count the nodes and the edges";
        let remedy = Remedy::header("with `names` to skip it");
        report.notify(Some(first.number), text, Some(remedy));
    }

    // pandas numbers the columns that have no names.
    let counts_up = first.fields().enumerate().all(|(k, field)| field == k.to_string().as_bytes());
    if counts_up && sizes.len() > 2 && first.separator != Separator::Blank && top.title.is_none() {
        let cause = "this line may be an entry, or the numbers of the columns";
        return Err(first.ambiguous(cause, Remedy::header("with `names` or `none`")));
    }
    Ok(())
}
