//! The top of a text file: comments, titles, a banner and the first few lines of numbers.

use std::collections::VecDeque;

use super::line::{self, Line};
use super::titles;
use crate::io::error::{Error, Excerpt, Result};
use crate::io::text::fields;
use crate::io::text::lines::Lines;

/// The most lines of words that may stand above the entries. More mean some other kind of file.
const MAX_TITLES: usize = 100;

/// A comment that says something about the file.
#[derive(Clone, Debug)]
pub(crate) struct Remark {
    /// What follows its keyword, in lower case.
    pub words: Vec<String>,
    pub place: Excerpt,
}

/// A text file whose first lines can be looked at before they are taken.
pub(crate) struct Preamble<'a> {
    pub(crate) lines: Lines<'a>,
    /// Lines that have been read and not taken.
    pub(crate) ahead: VecDeque<Line>,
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
    pub(crate) fn read(lines: Lines<'a>) -> Result<Self> {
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
    pub(crate) fn titles(&self) -> &[Line] {
        &self.titles
    }

    /// The next `count` lines of numbers, or as many as there are.
    pub(crate) fn peek(&mut self, count: usize) -> Result<Vec<Line>> {
        let data = |ahead: &VecDeque<Line>| ahead.iter().filter(|line| line.is_data).count();
        while data(&self.ahead) < count && self.ahead.len() <= MAX_TITLES && self.advance(false)? {}
        Ok(self.ahead.iter().filter(|line| line.is_data).take(count).cloned().collect())
    }

    /// Takes the next line of numbers, which should be `what`.
    pub(crate) fn take(&mut self, what: &str) -> Result<Line> {
        self.peek(1)?;
        self.pass_titles()?;
        self.ahead.pop_front().ok_or_else(|| {
            Error::damaged(format!("the file ends before {what}")).on_line(Some(self.lines.count))
        })
    }

    /// Passes over a first line of numbers that names the columns, unless words do that.
    pub(crate) fn skip_names(&mut self) -> Result<()> {
        if self.titles.is_empty() {
            self.take("the names of the columns")?;
        }
        Ok(())
    }

    /// Passes to the first entry, and gives its line.
    pub(crate) fn first_entry(&mut self) -> Result<Option<Line>> {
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
            let (words, place) = (line::words(&comment[start..]), Excerpt::new(number, comment));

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
