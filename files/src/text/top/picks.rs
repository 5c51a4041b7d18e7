//! The columns that the caller has picked from a table, by name or by number.

use super::line::Line;
use crate::error::excerpt;
use crate::text::fields::{self, Separator};
use crate::text::number;
use crate::{Error, Result};

/// Finds the picked columns as the lines at the top go by.
pub(crate) struct Picker<'a> {
    wanted: &'a [String],
    /// Where they are, counted from 0. Names are known only once their line has been met.
    pub positions: Option<Vec<usize>>,
    /// The line that has their names.
    pub names: Option<Line>,
}

impl<'a> Picker<'a> {
    pub(crate) fn new(wanted: &'a [String]) -> Self {
        Self {
            wanted,
            positions: wanted.iter().map(|column| position(column)).collect(),
            names: None,
        }
    }

    /// Whether `line`, which may be the text of a comment, is the one with the names.
    pub(crate) fn find_names(&mut self, line: &mut Line) -> bool {
        if self.positions.is_some() {
            return false;
        }
        for separator in Separator::ALL {
            let cells = separator.cells(&line.text);
            let find = |column: &String| {
                let name = column.trim().as_bytes();
                (cells.clone().position(|cell| cell == name))
                    .or_else(|| cells.clone().position(|cell| cell.eq_ignore_ascii_case(name)))
                    .or_else(|| position(column))
            };
            self.positions = self.wanted.iter().map(find).collect();
            if self.positions.is_some() {
                line.separator = separator;
                line.is_data = false;
                self.names = Some(line.clone());
                return true;
            }
        }
        false
    }

    /// Judges `line` by the picked columns alone, since the others may hold words.
    pub(crate) fn classify(&mut self, line: &mut Line) {
        if self.find_names(line) {
            return;
        }
        let Some(positions) = &self.positions else { return };
        let has_numbers = |separator: &Separator| {
            let cells = separator.cells(&line.text);
            let is_number = |&at: &usize| cells.clone().nth(at).is_some_and(number::is_number);
            (*separator == Separator::Blank || cells.clone().nth(1).is_some())
                && positions.iter().all(is_number)
        };
        let of_names = self.names.as_ref().map(|names| names.separator);
        if let Some(separator) =
            of_names.into_iter().chain(Separator::ALL).find(has_numbers).or(of_names)
        {
            line.separator = separator;
            line.is_data = true;
            line.is_picked = true;
        }
    }

    /// The positions, in a table that starts with the `first` row under these `titles`.
    pub(crate) fn finish(&self, first: Option<&Line>, titles: &[Line]) -> Result<Vec<usize>> {
        let Some(positions) = self.positions.clone() else {
            // Where rows hold words, they have passed for titles too.
            let names = titles.iter().rev().max_by_key(|title| title.width());
            let is_known = |column: &&String| {
                let has = |title: &Line| {
                    title.fields().any(|name| name.eq_ignore_ascii_case(column.as_bytes()))
                };
                position(column).is_some() || names.is_some_and(has)
            };
            let column =
                self.wanted.iter().find(|column| !is_known(column)).unwrap_or(&self.wanted[0]);
            let hint = if column == "0" || titles.is_empty() {
                ", and their numbers count from 1"
            } else {
                ""
            };
            let error = Error::damaged(format!(
                "no column is named `{}`{hint}",
                excerpt(column.as_bytes())
            ));
            return Err(Line::blame(names.or(first), error));
        };
        let Some(first) = first else { return Ok(positions) };
        let width = first.width();
        match positions.iter().find(|&&at| at >= width) {
            Some(at) => {
                fields::check_quotes(&first.text).map_err(|error| error.at(&first.place()))?;
                Err(Error::damaged(format!("there is no column {} in a table of {width}", at + 1))
                    .at(&first.place()))
            }
            None => Ok(positions),
        }
    }
}

fn position(column: &str) -> Option<usize> {
    column.trim().parse::<usize>().ok()?.checked_sub(1)
}
