//! A line at the top of a file, which may hold words or numbers.

use crate::io::error::{Excerpt, Result};
use crate::io::options::choices::Decimal;
use crate::io::text::fields::{self, Separator};
use crate::io::text::number::{self, flawed, natural};
use crate::io::values::types::ValueType;

/// A line that is neither empty nor a comment.
#[derive(Clone, Debug)]
pub(crate) struct Line {
    pub(crate) number: u64,
    pub(crate) text: Vec<u8>,
    /// Whether it holds numbers, perhaps damaged, and not a title or the names of columns.
    pub is_data: bool,
}

impl Line {
    pub(crate) fn new(number: u64, text: &[u8]) -> Self {
        let mut line = Self { number, text: text.to_vec(), is_data: false };
        let starts_as_number = |field: &[u8]| {
            field.iter().find(|byte| !b"+-.,\"".contains(byte)).is_some_and(u8::is_ascii_digit)
        };
        let is_numeric = |field: &[u8]| starts_as_number(field) || is_number(field);
        let numeric = line.fields().filter(|field| is_numeric(field)).count();
        let leads = line.fields().find(|field| !field.is_empty()).is_some_and(is_numeric);
        line.is_data = leads && 2 * numeric > line.width();
        line
    }

    pub(crate) fn separator(&self) -> Separator {
        Separator::of(fields::content(&self.text))
    }

    pub(crate) fn fields(&self) -> impl Iterator<Item = &[u8]> {
        self.separator().split(fields::content(&self.text))
    }

    pub(crate) fn width(&self) -> usize {
        self.fields().count()
    }

    pub(crate) fn place(&self) -> Excerpt {
        Excerpt::new(self.number, &self.text)
    }

    /// The words of the line, in lower case.
    pub(crate) fn words(&self) -> Vec<String> {
        words(fields::content(&self.text))
    }

    /// The fields as lengths or counts.
    pub(crate) fn sizes(&self, decimal: Option<Decimal>) -> Result<Vec<usize>> {
        let mut scratch = Vec::new();
        let size = |field| match natural(number::normalise(field, decimal, &mut scratch)) {
            Ok(size) => Ok(size as usize),
            Err(flaw) => Err(flawed("size", field, flaw).at(&self.place())),
        };
        self.fields().map(size).collect()
    }
}

pub(crate) fn is_number(field: &[u8]) -> bool {
    number::float(number::normalise(field, None, &mut Vec::new()), ValueType::F64).is_ok()
}

/// The words of `text` in lower case, whatever a spreadsheet has put between them.
pub(crate) fn words(text: &[u8]) -> Vec<String> {
    let text = String::from_utf8_lossy(text).to_lowercase();
    let words = text.split(|c: char| c.is_whitespace() || ",;|\"\u{FFFD}".contains(c));
    words.filter(|word| !word.is_empty()).map(str::to_owned).collect()
}
