//! The top of a table, and what it tells of the columns.

use super::header::Declared;
use crate::text::number;
use crate::text::top::line::Line;
use crate::{Header, ReadOptions};

/// All that is known of a table before its entries are read.
pub(super) struct Top<'a> {
    pub options: &'a ReadOptions,
    pub declared: Declared,
    /// The first few entries.
    pub rows: Vec<Line>,
    /// The last line of words.
    pub title: Option<Line>,
    /// The line that names the columns.
    pub names: Option<Line>,
    /// The words of the last comment.
    pub comment: Vec<String>,
    /// Whether the file's extension is that of Matrix Market.
    pub is_named_mtx: bool,
}

impl Top<'_> {
    /// Whether an option says how the lines are to be taken.
    pub(super) fn is_settled(&self) -> bool {
        self.options.header.is_some() || self.options.columns.is_some()
    }

    /// Whether the rank follows from nothing but the width of the rows.
    pub(super) fn is_bare(&self) -> bool {
        !self.is_settled() && self.declared.shape.is_none() && self.options.shape.is_none()
    }

    pub(super) fn wants_complex(&self) -> bool {
        self.options.wanted().is_some_and(|ty| ty.words() == 2)
    }

    /// The first line, if it was guessed to start this kind of `header`.
    pub(super) fn guessed_as(&self, header: Header) -> Option<&Line> {
        self.declared.guessed.as_ref().filter(|_| self.declared.header == Some(header))
    }

    /// The integer in each of the first rows, so many fields `from_end`. It is `None` for a field that
    /// is spelled otherwise.
    pub(super) fn integers(&self, from_end: usize) -> impl Iterator<Item = Option<i128>> {
        self.rows.iter().map(move |row| {
            let field = row.fields().nth(row.width().checked_sub(from_end + 1)?)?;
            number::whole(field).ok().filter(|_| number::is_integer(field))
        })
    }

    /// The number of fields that make a value, in rows of so many `fields` and a `rank` that may be known.
    pub(super) fn parts(&self, fields: usize, rank: Option<usize>, names: &[String]) -> usize {
        if self.options.pattern {
            0
        } else if self.is_complex(fields, rank, names) {
            2
        } else {
            1
        }
    }

    fn is_complex(&self, fields: usize, rank: Option<usize>, names: &[String]) -> bool {
        if let Some(ty) = self.declared.ty {
            return ty.words() == 2;
        }
        if end_in_complex_parts(names) {
            return true;
        }
        if !self.wants_complex() {
            return false;
        }
        match rank {
            Some(rank) => fields == rank + 2,
            None if self.options.columns.is_some() => fields > 2,
            None => fields > 2 && !self.is_settled() && self.shows_real_part(),
        }
    }

    /// Whether the last column but one has a sign or a point that the coordinate before it lacks.
    fn shows_real_part(&self) -> bool {
        let mut pairs = self.integers(1).zip(self.integers(2));
        pairs.any(|(re, coord)| re.is_none_or(|re| re < 0) && coord.is_some())
    }
}

fn end_in_complex_parts(names: &[String]) -> bool {
    let [.., re, im] = names else { return false };
    let pair = format!("{re} {im}").to_lowercase();
    matches!(pair.as_str(), "re im" | "real imag" | "real imaginary")
}
