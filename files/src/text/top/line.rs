//! A line at the top of a file, which may hold words or numbers.

use std::rc::Rc;

use quesadilla_formats::runtime::memory;

use crate::error::Excerpt;
use crate::listing::check_rank;
use crate::text::fields::{self, Fields, Separator};
use crate::text::{number, remarks};
use crate::{Decimal, Error, Remedy, Result};

/// A line that is not empty.
#[derive(Clone, Debug)]
pub(crate) struct Line {
    pub number: u64,
    pub text: Rc<Vec<u8>>,
    pub separator: Separator,
    /// Whether it holds numbers, perhaps damaged, and not a title or the names of columns.
    pub is_data: bool,
    /// Whether it is a row with picked columns, whose other cells may be empty or hold a `#`.
    pub is_picked: bool,
}

impl Line {
    pub(crate) fn new(number: u64, text: &[u8]) -> Result<Self> {
        let mut copy = Vec::new();
        memory::extend(&mut copy, text)?;
        let separator = Separator::of(fields::content(text));
        let mut line =
            Self { number, text: Rc::new(copy), separator, is_data: false, is_picked: false };
        let numeric = line.fields().filter(|field| is_numeric(field)).count();
        let leads = line.fields().find(|field| !field.is_empty()).is_some_and(is_numeric);
        line.is_data = leads && 2 * numeric > line.width();
        Ok(line)
    }

    pub(crate) fn fields(&self) -> Fields<'_> {
        self.fields_by(self.separator)
    }

    #[inline(never)]
    pub(crate) fn fields_by(&self, separator: Separator) -> Fields<'_> {
        let is_whole = self.is_picked && separator != Separator::Blank;
        separator.split(if is_whole { &self.text } else { fields::content(&self.text) })
    }

    #[inline(never)]
    pub(crate) fn width(&self) -> usize {
        self.fields().count()
    }

    /// What parts its cells: tabs, if it has them where it has blanks.
    pub(crate) fn cell_separator(&self) -> Separator {
        let has_tabs =
            self.separator == Separator::Blank && self.text.trim_ascii_start().contains(&b'\t');
        if has_tabs { Separator::Tab } else { self.separator }
    }

    pub(crate) fn place(&self) -> Excerpt {
        Excerpt::new(self.number, &self.text)
    }

    /// The refusal of this line, which can be read in several ways.
    pub(crate) fn ambiguous(&self, cause: impl Into<String>, remedy: Remedy) -> Error {
        Error::ambiguous(cause, remedy).at(&self.place())
    }

    /// Puts an `error` on a `line`, if there is one.
    pub(crate) fn blame(line: Option<&Self>, error: Error) -> Error {
        match line {
            Some(line) => error.at(&line.place()),
            None => error,
        }
    }

    /// The words of the line, in lower case.
    pub(crate) fn words(&self) -> Vec<String> {
        remarks::words(fields::content(&self.text))
    }

    /// The fields as lengths or counts.
    pub(crate) fn sizes(&self, decimal: Option<Decimal>) -> Result<Vec<usize>> {
        check_rank(self.width().saturating_sub(1)).map_err(|error| error.at(&self.place()))?;
        let mut scratch = Vec::new();
        let size = |field| match number::natural(number::normalise(field, decimal, &mut scratch)) {
            Ok(size) => Ok(size as usize),
            Err(flaw) => Err(number::flawed("size", field, flaw).at(&self.place())),
        };
        self.fields().map(size).collect()
    }
}

/// Whether `field` is a number, or starts as one.
pub(crate) fn is_numeric(field: &[u8]) -> bool {
    field.iter().find(|byte| !b"+-.,\"".contains(byte)).is_some_and(u8::is_ascii_digit)
        || number::is_number(field)
}
