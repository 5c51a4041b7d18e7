//! Doubts whether the last column is the value, and all the others are coordinates. The table has at
//! least one row.

use std::ops::Range;

use crate::error::{counted, excerpt};
use crate::text::body::Body;
use crate::text::fields::Separator;
use crate::text::top::titles;
use crate::tns::top::Top;
use crate::{Error, Header, Remedy, Report, Result};

/// Seconds from 1970 to 1990 and to 2040.
const UNIX_TIMES: Range<i128> = 631_152_000..2_208_988_800;

/// What pandas, R and databases call a column that numbers the rows.
const ROW_NUMBERS: [&str; 8] =
    ["id", "index", "idx", "rowid", "no", "unnamed: 0", "...1", "level_0"];

/// What a comment says above the edges of a graph.
const OF_GRAPHS: [&str; 5] = ["edge", "edges", "edges:", "graph", "unweighted"];

/// Refuses a list of names that is longer or shorter than the rows.
pub(super) fn check_count_of_names(top: &Top<'_>) -> Result<()> {
    let row = &top.rows[0];
    let Some(title) = &top.title else { return Ok(()) };
    if top.names.is_some() || !top.is_bare() || !titles::is_list_of_names(title, row) {
        return Ok(());
    }
    let cause = format!(
        "there are {} names, but line {} has {}: a decimal comma may lack its quotes, or a column may number the rows",
        titles::width_above(title, row),
        row.number,
        counted(row.width(), "field")
    );
    let remedy = Remedy::columns("to pick them by number, or --header names to take them all");
    Err(title.ambiguous(cause, remedy))
}

/// Refuses `names` that put the value elsewhere than after the `rank` coordinates.
pub(super) fn check_value_is_last(names: &[String], rank: usize) -> Result<()> {
    let Some((coords, [last])) = names.split_at_checked(rank) else { return Ok(()) };
    if titles::names_value(last.as_bytes()) {
        return Ok(());
    }
    let remedy = Remedy::columns(
        "to pick the coordinates and then the value, or --header names to take them as they stand",
    );
    if let Some(name) = coords.iter().find(|name| titles::names_value(name.as_bytes())) {
        let name = excerpt(name.as_bytes());
        let cause = format!("the column `{name}` seems to hold the values, which must come last");
        return Err(Error::ambiguous(cause, remedy));
    }
    if rank > 2 && matches!(last.to_lowercase().as_str(), "timestamp" | "time" | "date") {
        let cause = format!("the last column, `{last}`, is not named like a value");
        return Err(Error::ambiguous(cause, remedy));
    }
    if titles::names_coordinate(last.as_bytes()) {
        return Err(named_like_coordinate(last));
    }
    Ok(())
}

/// Refuses a first column, of so many `fields`, that counts up under the name of a row's number.
pub(super) fn check_not_row_numbers(top: &Top<'_>, names: &[String], fields: usize) -> Result<()> {
    let Some(name) = names.first().filter(|_| fields > 3) else { return Ok(()) };
    let numbers = Vec::from_iter(top.integers(fields - 1));
    let counts_up = numbers.windows(2).all(|pair| pair[0].map(|number| number + 1) == pair[1]);
    if counts_up && ROW_NUMBERS.contains(&name.to_lowercase().as_str()) {
        let cause = format!("the first column, `{name}`, seems to number the rows");
        return Err(Error::ambiguous(cause, Remedy::COLUMNS));
    }
    Ok(())
}

/// Takes the last comment for the names of the columns, where it reads like them.
pub(super) fn check_names_in_comment(
    top: &Top<'_>,
    rank: usize,
    report: &mut Report,
) -> Result<()> {
    let Some(last) = top.comment.last().filter(|_| rank > 0) else { return Ok(()) };
    let row = &top.rows[0];
    let count = top.comment.len();
    if count == rank + 1 && titles::names_coordinate(last.as_bytes()) {
        return Err(named_like_coordinate(last).at(&row.place()));
    }
    if count == rank && rank > 2 && titles::names_value(last.as_bytes()) {
        let text = format!("has {} fields, under a comment of {count} names", rank + 1);
        report.notify(Some(row.number), text, Some(Remedy::COLUMNS));
    }
    Ok(())
}

/// Checks for a last column of Unix times, in seconds or milliseconds.
pub(super) fn check_not_times(top: &Top<'_>, report: &mut Report) -> Result<()> {
    let is_time =
        |number: i128| UNIX_TIMES.contains(&number) || UNIX_TIMES.contains(&(number / 1000));
    if ends_in_value(&report.names) || !top.integers(0).all(|last| last.is_some_and(is_time)) {
        return Ok(());
    }
    let row = &top.rows[0];
    let cause = "the last column looks like times, not values";
    if row.cell_separator() != Separator::Blank || top.names.is_some() {
        return Err(row.ambiguous(cause, Remedy::COLUMNS));
    }
    report.notify(Some(row.number), cause, Some(Remedy::COLUMNS));
    Ok(())
}

/// Refuses two columns that may be the edges of a graph, unless they are as we write a vector.
pub(super) fn check_not_edges(top: &Top<'_>, body: &Body, report: &mut Report) -> Result<()> {
    let declares_shape = top.declared.shape.is_some() && top.guessed_as(Header::Shape).is_none();
    if declares_shape || top.options.shape.is_some() || ends_in_value(&report.names) {
        return Ok(());
    }
    let mut pairs = top.integers(1).zip(top.integers(0));
    let has_float_value = pairs.any(|(coord, value)| coord.is_some() && value.is_none());
    if has_float_value || body.signs.has_no_node {
        return Ok(());
    }
    let has_unexplained_zero =
        body.signs.has_zero && top.options.base.or(top.declared.base).is_none();
    let speaks_of_graph = top.comment.iter().any(|word| OF_GRAPHS.contains(&word.as_str()));
    if body.signs.falls || has_unexplained_zero || speaks_of_graph || top.names.is_some() {
        let cause = "two columns of whole numbers may be the edges of a graph, or a vector";
        let remedy = Remedy::pattern("for edges, or --columns 1,2 for a vector");
        return Err(top.names.as_ref().unwrap_or(&top.rows[0]).ambiguous(cause, remedy));
    }
    let text = "two columns of whole numbers were taken for a vector";
    report.notify(None, text, Some(Remedy::pattern("if they are the edges of a graph")));
    Ok(())
}

/// Refuses to take the last column alone for a complex value, if the one before may be its real part.
pub(super) fn check_not_complex(top: &Top<'_>, body: &Body, report: &mut Report) -> Result<()> {
    let may_be_real_part = body.rank() > 2 && !body.signs.needs_last_axis;
    // A program that reads any file as complex must still get the floats that we wrote.
    let may_be_ours =
        top.options.value_type.is_none() && top.integers(0).all(|last| last.is_none());
    let remedy =
        Remedy::columns("to list them all if the last two make the value, or else --header none");
    if may_be_real_part && !may_be_ours {
        let cause = "the last column but one may be a coordinate, or the real part";
        return Err(top.rows[0].ambiguous(cause, remedy));
    }
    report.notify(None, "the last column alone was taken for the value", Some(remedy));
    Ok(())
}

/// Whether the last of these `names` is that of a value.
fn ends_in_value(names: &[String]) -> bool {
    names.last().is_some_and(|name| titles::names_value(name.as_bytes()))
}

fn named_like_coordinate(name: &str) -> Error {
    let remedy = Remedy::pattern("if it is one, or else --columns to list them all");
    Error::ambiguous(format!("the last column, `{name}`, is named like a coordinate"), remedy)
}
