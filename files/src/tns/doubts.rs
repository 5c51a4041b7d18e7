//! The signs that a table is not what it would be taken for.
//!
//! Each gives an error or a notice. A declared shape, or the option `header`, `shape` or `columns`,
//! silences those that it settles. No error here can come of a file that we wrote: such a file has
//! no names, single spaces, and sorted entries of which the first is the least.

use super::header::Declared;
use crate::error::{counted, excerpt};
use crate::text::body::Body;
use crate::text::body::signs::Signs;
use crate::text::fields::Separator;
use crate::text::number;
use crate::text::top::line::Line;
use crate::text::top::titles;
use crate::{Error, Header, ReadOptions, Remedy, Report, Result};

/// Seconds from 1970 to 1990 and to 2040.
const UNIX_TIMES: std::ops::Range<i128> = 631_152_000..2_208_988_800;

/// What pandas, R and databases call a column that numbers the rows.
const ROW_NUMBERS: [&str; 8] =
    ["id", "index", "idx", "rowid", "no", "unnamed: 0", "...1", "level_0"];

/// What a comment says above the edges of a graph.
const OF_GRAPHS: [&str; 5] = ["edge", "edges", "edges:", "graph", "unweighted"];

/// The top of a table.
pub(crate) struct Top<'a> {
    pub options: &'a ReadOptions,
    pub declared: Declared,
    /// The first few entries.
    pub rows: Vec<Line>,
    /// The last line of words, and the one that names the columns.
    pub title: Option<Line>,
    pub names: Option<Line>,
    /// The words of the last comment.
    pub comment: Vec<String>,
    /// Whether the file's extension is that of Matrix Market.
    pub is_named_mtx: bool,
}

impl Top<'_> {
    /// Whether no option says how the lines are to be taken.
    fn is_unsettled(&self) -> bool {
        self.options.header.is_none() && self.options.columns.is_none()
    }

    /// Whether the rank follows from nothing but the width of the rows.
    fn is_bare(&self) -> bool {
        self.is_unsettled() && self.declared.shape.is_none() && self.options.shape.is_none()
    }

    pub(crate) fn wants_complex(&self) -> bool {
        self.options.wanted().is_some_and(|ty| ty.words() == 2)
    }

    /// The whole number in each of the first rows, so many fields `from_end`; `None` for any other.
    fn column(&self, from_end: usize) -> impl Iterator<Item = Option<i128>> {
        self.rows.iter().map(move |row| {
            let field = row.fields().nth(row.width().checked_sub(from_end + 1)?)?;
            number::whole(field).ok().filter(|_| number::is_integer(field))
        })
    }

    /// The number of fields that make a value, in rows of so many `fields` and a `rank` that may be known.
    pub(crate) fn parts(&self, fields: usize, rank: Option<usize>, names: &[String]) -> usize {
        let is_complex = match (self.declared.ty, rank) {
            _ if self.options.pattern => return 0,
            (Some(ty), _) => ty.words() == 2,
            _ if has_names_of_parts(names) => true,
            _ if !self.wants_complex() => false,
            (_, Some(rank)) => fields == rank + 2,
            _ if self.options.columns.is_some() => fields > 2,
            _ if fields < 3 || !self.is_unsettled() => false,
            // A real part gives itself away by a sign or a point that the coordinates lack.
            _ => (self.column(1).zip(self.column(2)))
                .any(|(re, coord)| re.is_none_or(|n| n < 0) && coord.is_some()),
        };
        1 + usize::from(is_complex)
    }

    /// The doubts that the top alone can raise, about entries of this `rank` and so many `parts`.
    pub(crate) fn check(&self, rank: usize, parts: usize, report: &mut Report) -> Result<()> {
        let Some(row) = self.rows.first().filter(|_| self.is_unsettled()) else { return Ok(()) };
        let list = self.title.as_ref().filter(|title| titles::is_list_of_names(title, row));
        if let Some(line) = &self.declared.guessed {
            self.check_not_row(line, row, list)?;
            if self.declared.header == Some(Header::Shape) {
                self.check_has_no_banner(line)?;
                report.notify(
                    Some(line.number),
                    format!("taken for the shape: `{}`", excerpt(&line.text)),
                    None,
                );
            }
        }
        if let Some(names) = list.filter(|_| self.names.is_none() && self.is_bare()) {
            let (count, width) = titles::widths(names, row);
            let cause = format!(
                "there are {count} names, but line {} has {}: a decimal comma may lack its quotes, or a column may number the rows",
                row.number,
                counted(width, "field")
            );
            let remedy =
                Remedy::columns("to pick them by number, or --header names to take them all");
            return Err(Error::ambiguous(cause, remedy).at(&names.place()));
        }
        if self.declared.shape.is_some() {
            return Ok(());
        }
        if let Some(names) = &self.names {
            check_names(&report.names, rank, parts).map_err(|error| error.at(&names.place()))?;
            self.check_not_numbered(&report.names, rank + parts, names)?;
        } else if parts == 1 && self.is_bare() {
            self.check_comment(rank, row, report)?;
        }
        let is_named = report.names.last().is_some_and(|name| titles::names_value(name.as_bytes()));
        let is_time = |n: i128| [1, 1000].iter().any(|unit| UNIX_TIMES.contains(&(n / unit)));
        if (parts == 1 && rank > 2 && self.is_bare() && !is_named)
            && self.column(0).all(|value| value.is_some_and(is_time))
        {
            let cause = "the last column looks like times, not values";
            if row.cell_separator() != Separator::Blank || self.names.is_some() {
                return Err(Error::ambiguous(cause, Remedy::COLUMNS).at(&row.place()));
            }
            report.notify(Some(row.number), cause, Some(Remedy::COLUMNS));
        }
        Ok(())
    }

    /// Refuses a `line` that was taken for a header, if it stands under `names` as the first `row` should.
    fn check_not_row(&self, line: &Line, row: &Line, names: Option<&Line>) -> Result<()> {
        let cause = match names.filter(|names| names.number < line.number).map(Line::width) {
            Some(count) if count == row.width() => "this row has fewer fields than there are names",
            Some(count) if count == line.width() && row.separator == Separator::Comma => {
                "this row has a field for each name, but the next has not: a decimal comma may lack its quotes"
            }
            _ => return Ok(()),
        };
        let remedy = Remedy::header("with its kind if it is a header");
        Err(Error::ambiguous(cause, remedy).at(&line.place()))
    }

    /// Refuses a first column, of so many `fields`, that counts up under the name of a row's number.
    fn check_not_numbered(&self, names: &[String], fields: usize, line: &Line) -> Result<()> {
        let Some(name) = names.first().filter(|_| fields > 3) else { return Ok(()) };
        let numbers = Vec::from_iter(self.column(fields - 1));
        if ROW_NUMBERS.contains(&&*name.to_lowercase())
            && numbers.windows(2).all(|pair| pair[0].map(|n| n + 1) == pair[1])
        {
            let cause = format!("the first column, `{name}`, seems to number the rows");
            return Err(Error::ambiguous(cause, Remedy::COLUMNS).at(&line.place()));
        }
        Ok(())
    }

    /// Takes the last comment for the names of the columns of this `row`, where it reads like them.
    fn check_comment(&self, rank: usize, row: &Line, report: &mut Report) -> Result<()> {
        let Some(last) = self.comment.last().filter(|_| rank > 0) else { return Ok(()) };
        let count = self.comment.len();
        if count == rank + 1 && titles::names_coordinate(last.as_bytes()) {
            return Err(named_like_coordinate(last).at(&row.place()));
        } else if count == rank && rank > 2 && titles::names_value(last.as_bytes()) {
            let text = format!("has {} fields, under a comment of {count} names", rank + 1);
            report.notify(Some(row.number), text, Some(Remedy::COLUMNS));
        }
        Ok(())
    }

    /// Refuses a `line` that would be the sizes, in a file named as Matrix Market.
    pub(crate) fn check_has_no_banner(&self, line: &Line) -> Result<()> {
        if self.is_named_mtx {
            let cause = "the file is named as Matrix Market but has no banner, and this may be its line of sizes";
            let remedy =
                Remedy::header("with `shape-nnz` if it is, or else with `none` or `shape`");
            return Err(Error::ambiguous(cause, remedy).at(&line.place()));
        }
        Ok(())
    }

    /// The doubts that take the whole `body`, whose entries have so many `parts`.
    pub(crate) fn check_body(&self, body: &Body, parts: usize, report: &mut Report) -> Result<()> {
        let Some(first) = self.rows.first().filter(|_| self.is_unsettled()) else { return Ok(()) };
        if let Some(line) = &self.declared.guessed
            && self.declared.header == Some(Header::RankShape)
            && parts == 0
            && body.len() + 1 == body.rank()
        {
            let remedy = Remedy::header("with `rank-shape` or `nnz`");
            return Err(Error::ambiguous(
                "this line may give the rank, or the number of entries",
                remedy,
            )
            .at(&line.place()));
        }
        if self.declared.shape.is_none()
            && self.declared.count.is_none()
            && let Ok(sizes) = first.sizes(self.options.decimal)
        {
            self.check_first_row(first, &sizes, body, report)?;
        }
        let is_shaped = self.options.shape.is_some()
            || self.declared.shape.is_some()
                && !(self.declared.guessed.is_some()
                    && self.declared.header == Some(Header::Shape));
        if parts == 1 && body.rank() == 1 && !is_shaped {
            self.check_not_edges(first, &body.signs, report)?;
        }
        if parts == 1 && body.rank() > 1 && self.wants_complex() && self.is_bare() {
            self.check_not_complex(first, body.rank() > 2 && !body.signs.needs_last_axis, report)?;
        }
        if self.is_named_mtx {
            report.notify(
                None,
                "there is no Matrix Market banner, so the file was read as a .tns",
                None,
            );
        }
        Ok(())
    }

    /// Refuses a `first` row of whole `sizes` that may be a header.
    fn check_first_row(
        &self,
        first: &Line,
        sizes: &[usize],
        body: &Body,
        report: &mut Report,
    ) -> Result<()> {
        let remedy = Remedy::header("with `shape-nnz` or `none`");
        if let [shape @ .., count] = sizes
            && !shape.is_empty()
            && body.later_entries_fit(shape)
        {
            if *count == body.len() - 1 {
                let cause = "this line may be an entry, or the shape and the number of entries";
                return Err(Error::ambiguous(cause, remedy).at(&first.place()));
            }
            self.check_has_no_banner(first)?;
            if body.len() > 1 && self.names.is_none() {
                let text =
                    "taken for an entry, though it bounds all the others as a line of sizes would";
                report.notify(Some(first.number), text, Some(remedy));
            }
        }
        if let (&[nodes, edges], true) = (sizes, self.options.pattern)
            && edges == body.len() - 1
            && edges > 1
            && body.later_entries_fit(&[nodes; 2])
        {
            let text = "taken for an edge, though it may count the nodes and the edges";
            report.notify(
                Some(first.number),
                text,
                Some(Remedy::header("with `names` to skip it")),
            );
        }
        // pandas numbers the columns that have no names.
        let is_numbering =
            first.fields().enumerate().all(|(k, field)| field == k.to_string().as_bytes());
        if is_numbering
            && sizes.len() > 2
            && first.separator != Separator::Blank
            && self.title.is_none()
        {
            let cause = "this line may be an entry, or the numbers of the columns";
            return Err(Error::ambiguous(cause, Remedy::header("with `names` or `none`"))
                .at(&first.place()));
        }
        Ok(())
    }

    /// Refuses to take the last column alone for a complex value, if the one before `may_be` its
    /// real part.
    fn check_not_complex(&self, first: &Line, may_be: bool, report: &mut Report) -> Result<()> {
        // A program that reads any file as complex must still get the floats that we wrote.
        let may_be_ours = self.options.value_type.is_none() && self.column(0).all(|n| n.is_none());
        let remedy = Remedy::columns(
            "to list them all if the last two make the value, or else --header none",
        );
        if may_be && !may_be_ours {
            let cause = "the last column but one may be a coordinate, or the real part";
            return Err(Error::ambiguous(cause, remedy).at(&first.place()));
        }
        report.notify(None, "the last column alone was taken for the value", Some(remedy));
        Ok(())
    }

    /// Refuses two columns that may be the edges of a graph, unless they are as we write a vector.
    fn check_not_edges(&self, first: &Line, signs: &Signs, report: &mut Report) -> Result<()> {
        let is_alike =
            self.column(0).zip(self.column(1)).all(|(to, from)| to.is_some() || from.is_none());
        if !is_alike
            || signs.has_no_node
            || report.names.last().is_some_and(|name| titles::names_value(name.as_bytes()))
        {
            return Ok(());
        }
        let remedy = Remedy::pattern("for edges, or --columns 1,2 for a vector");
        let has_zero = self.options.base.or(self.declared.base).is_none() && signs.has_zero;
        let is_graph = self.comment.iter().any(|word| OF_GRAPHS.contains(&&**word));
        if signs.falls || has_zero || is_graph || self.names.is_some() {
            let cause = "two columns of whole numbers may be the edges of a graph, or a vector";
            return Err(Error::ambiguous(cause, remedy).at(&self
                .names
                .as_ref()
                .unwrap_or(first)
                .place()));
        }
        report.notify(
            None,
            "two columns of whole numbers were taken for a vector",
            Some(Remedy::pattern("if they are the edges of a graph")),
        );
        Ok(())
    }
}

fn has_names_of_parts(names: &[String]) -> bool {
    matches!(names, [.., re, im] if ["re im", "real imag", "real imaginary"].contains(&&*format!("{re} {im}").to_lowercase()))
}

/// Refuses `names` that put the values elsewhere than after the `rank` coordinates of an entry.
fn check_names(names: &[String], rank: usize, parts: usize) -> Result<()> {
    let Some((coords, [last])) = names.split_at_checked(rank).filter(|_| parts == 1) else {
        return Ok(());
    };
    let is_time = ["timestamp", "time", "date"].contains(&&*last.to_lowercase()) && rank > 2;
    let cause = match coords.iter().find(|name| titles::names_value(name.as_bytes())) {
        _ if titles::names_value(last.as_bytes()) => return Ok(()),
        Some(name) => format!(
            "the column `{}` seems to hold the values, which must come last",
            excerpt(name.as_bytes())
        ),
        None if is_time => format!("the last column, `{last}`, is not named like a value"),
        None if titles::names_coordinate(last.as_bytes()) => {
            return Err(named_like_coordinate(last));
        }
        None => return Ok(()),
    };
    Err(Error::ambiguous(
        cause,
        Remedy::columns(
            "to pick the coordinates and then the value, or --header names to take them as they stand",
        ),
    ))
}

fn named_like_coordinate(name: &str) -> Error {
    let remedy = Remedy::pattern("if it is one, or else --columns to list them all");
    Error::ambiguous(format!("the last column, `{name}`, is named like a coordinate"), remedy)
}
