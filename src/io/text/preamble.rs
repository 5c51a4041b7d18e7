//! The top of a text file: comments, titles, a banner and the first few lines of numbers.

use std::collections::VecDeque;

use super::chunk::{flawed, natural};
use super::{Lines, Separator, fields, number, titles};
use crate::io::error::{Error, Place, Result};
use crate::io::{Decimal, ValueType};

/// The most lines of words that may stand above the entries. More mean some other kind of file.
const MAX_TITLES: usize = 100;

/// A line that is neither empty nor a comment.
#[derive(Clone, Debug)]
pub(in crate::io) struct Line {
    pub(super) number: u64,
    pub(super) text: Vec<u8>,
    /// Whether it holds numbers, perhaps damaged, and not a title or the names of columns.
    pub is_data: bool,
}

impl Line {
    fn new(number: u64, text: &[u8]) -> Self {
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

    pub(in crate::io) fn separator(&self) -> Separator {
        Separator::of(fields::content(&self.text))
    }

    pub(in crate::io) fn fields(&self) -> impl Iterator<Item = &[u8]> {
        self.separator().split(fields::content(&self.text))
    }

    pub(in crate::io) fn width(&self) -> usize {
        self.fields().count()
    }

    pub(in crate::io) fn place(&self) -> Place {
        Place::new(self.number, &self.text)
    }

    /// The words of the line, in lower case.
    pub(in crate::io) fn words(&self) -> Vec<String> {
        words(fields::content(&self.text))
    }

    /// The fields as lengths or counts.
    pub(in crate::io) fn sizes(&self, decimal: Option<Decimal>) -> Result<Vec<usize>> {
        let mut scratch = Vec::new();
        let size = |field| match natural(number::normalise(field, decimal, &mut scratch)) {
            Ok(size) => Ok(size as usize),
            Err(flaw) => Err(flawed("size", field, flaw).at(&self.place())),
        };
        self.fields().map(size).collect()
    }
}

pub(super) fn is_number(field: &[u8]) -> bool {
    number::float(number::normalise(field, None, &mut Vec::new()), ValueType::F64).is_ok()
}

/// The words of `text` in lower case, whatever a spreadsheet has put between them.
fn words(text: &[u8]) -> Vec<String> {
    let text = String::from_utf8_lossy(text).to_lowercase();
    let words = text.split(|c: char| c.is_whitespace() || ",;|\"\u{FFFD}".contains(c));
    words.filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

/// A comment that says something about the file.
#[derive(Clone, Debug)]
pub(in crate::io) struct Remark {
    /// What follows its keyword, in lower case.
    pub words: Vec<String>,
    pub place: Place,
}

/// A text file whose first lines can be looked at before they are taken.
pub(in crate::io) struct Preamble<'a> {
    pub(super) lines: Lines<'a>,
    /// Lines that have been read and not taken.
    pub(super) ahead: VecDeque<Line>,
    /// Lines of words that have been passed over.
    titles: Vec<Line>,
    /// `%%MatrixMarket ...`
    pub banner: Option<Remark>,
    /// `# shape: ...`
    pub shape: Option<Remark>,
    /// `# values: ...`
    pub values: Option<Remark>,
}

impl<'a> Preamble<'a> {
    /// Reads as far as the first line of numbers.
    pub(in crate::io) fn read(lines: Lines<'a>) -> Result<Self> {
        let (ahead, titles) = Default::default();
        let mut preamble = Self { lines, ahead, titles, banner: None, shape: None, values: None };
        while preamble.ahead.is_empty() && preamble.advance(true)? {
            preamble.pass_titles()?;
        }
        if preamble.banner.is_none() {
            preamble.titles.iter().try_for_each(titles::check_not_banner)?;
        }
        if let (Some(names), Some(row)) = (preamble.titles.last(), preamble.ahead.front()) {
            titles::check_filled(names, row)?;
        }
        Ok(preamble)
    }

    /// The lines of words that have been passed over.
    pub(in crate::io) fn titles(&self) -> &[Line] {
        &self.titles
    }

    /// The next `count` lines of numbers, or as many as there are.
    pub(in crate::io) fn peek(&mut self, count: usize) -> Result<Vec<Line>> {
        let data = |ahead: &VecDeque<Line>| ahead.iter().filter(|line| line.is_data).count();
        while data(&self.ahead) < count && self.ahead.len() <= MAX_TITLES && self.advance(false)? {}
        Ok(self.ahead.iter().filter(|line| line.is_data).take(count).cloned().collect())
    }

    /// Takes the next line of numbers, which should be `what`.
    pub(in crate::io) fn take(&mut self, what: &str) -> Result<Line> {
        self.peek(1)?;
        self.pass_titles()?;
        self.ahead.pop_front().ok_or_else(|| {
            Error::damaged(format!("the file ends before {what}")).on_line(Some(self.lines.count))
        })
    }

    /// Passes over a first line of numbers that names the columns, unless words do that.
    pub(in crate::io) fn skip_names(&mut self) -> Result<()> {
        if self.titles.is_empty() {
            self.take("the names of the columns")?;
        }
        Ok(())
    }

    /// Passes to the first entry, and gives its line.
    pub(in crate::io) fn first_entry(&mut self) -> Result<Option<Line>> {
        let first = self.peek(1)?.pop();
        self.pass_titles()?;
        self.titles.iter().try_for_each(|title| titles::check(title, first.as_ref()))?;
        if first.is_none() {
            titles::check_not_rows(&self.titles)?;
        }
        Ok(first)
    }

    fn pass_titles(&mut self) -> Result<()> {
        while self.ahead.front().is_some_and(|line| !line.is_data) {
            self.titles.extend(self.ahead.pop_front());
        }
        let is_binary = |line: &&Line| line.text.iter().any(|byte| matches!(byte, 0..=8));
        if let Some(line) = self.titles.iter().find(is_binary) {
            Err(Error::damaged("this is neither text nor an archive").at(&line.place()))
        } else if self.titles.len() > MAX_TITLES {
            let cause = format!("this is not a line of numbers, nor are the next {MAX_TITLES}");
            Err(Error::damaged(cause).at(&self.titles[0].place()))
        } else {
            Ok(())
        }
    }

    /// Reads one more line into `ahead`, if there is one. Only comments at the `top` have a say.
    fn advance(&mut self, top: bool) -> Result<bool> {
        while let Some((number, text)) = self.lines.next_line()? {
            if !fields::content(text).is_empty() {
                self.ahead.push_back(Line::new(number, text));
                return Ok(true);
            }
            let Some(comment) = fields::comment(text).filter(|_| top) else { continue };
            let start = comment.iter().take_while(|byte| b"#%".contains(byte)).count();
            let (words, place) = (words(&comment[start..]), Place::new(number, comment));

            let remark = match words.first().map(String::as_str) {
                Some("matrixmarket") if comment[0] == b'%' => &mut self.banner,
                Some("shape:") => &mut self.shape,
                Some("values:") => &mut self.values,
                _ if number == 1 && comment.starts_with(b"%%") && titles::names_storage(&words) => {
                    return Err(titles::broken_banner(&place));
                }
                _ => continue,
            };
            remark.get_or_insert(Remark { words: words[1..].to_vec(), place });
        }
        Ok(false)
    }
}
