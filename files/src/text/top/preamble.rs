//! The top of a text file: comments, titles, a banner and the first few lines of numbers.

use std::collections::VecDeque;

use super::line::Line;
use super::picks::Picker;
use super::titles;
use crate::error::{Excerpt, excerpt};
use crate::text::fields::{self, Separator};
use crate::text::lines::Lines;
use crate::text::remarks::{self, Keyword, Remarks};
use crate::{Error, Header, ReadOptions, Remedy, Report, Result};

/// The most lines of words that may stand above the entries. More mean some other kind of file.
const MAX_TITLES: usize = 100;

/// The most bytes of comments that are kept, for a file that is written in its own place.
const MAX_COMMENTS: usize = 32 << 10;

/// A text file whose first lines can be looked at before they are taken.
pub(crate) struct Preamble<'a> {
    pub lines: Lines<'a>,
    /// Lines that have been read and not taken.
    pub ahead: VecDeque<Line>,
    /// Lines of words that have been passed over. The first `settled` stand above a header.
    pub titles: Vec<Line>,
    settled: usize,
    /// Which of the titles names the columns, once the first entry is known.
    names: Option<usize>,
    /// A title that has turned out to belong to the header.
    pub keyword_line: Option<u64>,
    pub remarks: Remarks,
    pub picker: Option<Picker<'a>>,
    /// The comments above the first line of numbers that we do not write ourselves, with their
    /// line ends. `None` if they are too many.
    comments: Option<Vec<u8>>,
    options: &'a ReadOptions,
}

impl<'a> Preamble<'a> {
    /// Reads as far as the first line of numbers.
    pub(crate) fn read(lines: Lines<'a>, options: &'a ReadOptions) -> Result<Self> {
        let picker = options.columns.as_deref().map(Picker::new);
        let comments = Some(Vec::new());
        let mut preamble = Self {
            lines,
            ahead: VecDeque::new(),
            titles: Vec::new(),
            settled: 0,
            names: None,
            keyword_line: None,
            remarks: Remarks::default(),
            picker,
            comments,
            options,
        };
        while preamble.ahead.is_empty() && preamble.advance(true)? {
            preamble.pass_titles()?;
        }
        if preamble.remarks.get(Keyword::Banner).is_none() {
            preamble.titles.iter().try_for_each(titles::check_not_banner)?;
        }
        if let Some(names) = preamble.titles.last()
            && let Some(row) = preamble.ahead.front()
            && preamble.picker.is_none()
        {
            titles::check_filled(names, row)?;
        }
        Ok(preamble)
    }

    /// The line that names the columns.
    pub(crate) fn names(&self) -> Option<&Line> {
        self.names.map(|at| &self.titles[at])
    }

    /// The words of the last comment above the entries, which may name the columns.
    pub(crate) fn last_comment(&self) -> Vec<String> {
        let comment =
            self.comments.as_ref().and_then(|text| text.rsplit(|&byte| byte == b'\n').nth(1));
        remarks::words(comment.map_or(&[], uncommented))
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
        let line = self.ahead.pop_front().ok_or_else(|| {
            Error::damaged(format!("the file ends before {what}")).on_line(Some(self.lines.count))
        })?;
        if line.width() > 1 {
            titles::find_names(&self.titles[self.settled..], &line, false)?;
        }
        self.settled = self.titles.len();
        Ok(line)
    }

    /// Passes over a first line of numbers that names the columns, unless words do that.
    pub(crate) fn skip_names(&mut self) -> Result<()> {
        if self.titles.is_empty() {
            let names = self.take("the names of the columns")?;
            self.titles.push(names);
        }
        Ok(())
    }

    /// Passes to the first entry, and gives its line.
    pub(crate) fn first_entry(&mut self) -> Result<Option<Line>> {
        let first = self.peek(1)?.pop();
        self.pass_titles()?;
        let titles = &self.titles[self.settled..];
        let picked = self.picker.as_ref().and_then(|picker| picker.names.as_ref());
        let names = match (&first, picked) {
            (_, Some(names)) => titles.iter().position(|title| title.number == names.number),
            (Some(first), None) => {
                let is_stated = self.options.header == Some(Header::Names);
                if let Some(last) = titles.last().filter(|_| self.picker.is_none() && !is_stated) {
                    titles::check_not_labelled(last, first)?;
                }
                titles::find_names(titles, first, is_stated)?
            }
            (None, None) => titles::check_not_rows(titles).map(|()| None)?,
        };
        self.names = names.map(|at| self.settled + at);
        Ok(first)
    }

    /// Tells `report` what has been passed over.
    pub(crate) fn describe(&self, report: &mut Report) {
        report.titles = self.titles.len();
        let understood = [self.names().map(|names| names.number), self.keyword_line];
        for title in self.titles.iter().filter(|title| !understood.contains(&Some(title.number))) {
            report.notify(
                Some(title.number),
                format!("skipped as a title: `{}`", excerpt(&title.text)),
                None,
            );
            report.style.lose(format!("the title on line {}", title.number));
        }
        match self.comments.clone() {
            Some(comments) => report.style.comments = comments,
            None => report.style.lose("its many comments"),
        }
    }

    fn pass_titles(&mut self) -> Result<()> {
        while self.ahead.front().is_some_and(|line| !line.is_data) {
            self.titles.extend(self.ahead.pop_front());
        }
        let is_binary = |line: &&Line| line.text.iter().any(|byte| matches!(byte, 0..=8));
        if let Some(line) = self.titles.iter().find(is_binary) {
            Err(Error::damaged("this is neither text nor an archive").at(&line.place()))
        } else if self.titles.len() > MAX_TITLES {
            if let Some(picker) = &self.picker {
                picker.finish(None, &self.titles[..1])?;
            }
            let cause = format!("this is not a line of numbers, nor are the next {MAX_TITLES}");
            Err(Error::damaged(cause).at(&self.titles[0].place()).remedy(Remedy::COLUMNS))
        } else {
            Ok(())
        }
    }

    /// Reads one more line into `ahead`, if there is one. At the `top`, no numbers have come yet.
    fn advance(&mut self, top: bool) -> Result<bool> {
        loop {
            self.lines.skip_empty();
            let Some((number, text)) = self.lines.next_line()? else { return Ok(false) };
            let comment = fields::comment(text);
            let positions = self.picker.as_ref().and_then(|picker| picker.positions.as_ref());
            let is_row = |at: &Vec<usize>| {
                Separator::ALL.iter().any(|separator| separator.hides_row(text, at))
            };
            let Some(comment) = comment.filter(|_| !positions.is_some_and(is_row)) else {
                if comment.is_none() && fields::content(text).is_empty() {
                    continue;
                }
                let mut line = Line::new(number, text)?;
                // Under names that commas part, a blank is only a flaw in some cell.
                let has_cells = |names: &Line| {
                    names.separator == Separator::Comma
                        && names.width() == line.fields_by(Separator::Comma).count()
                };
                if self.titles.last().is_some_and(has_cells) {
                    line.separator = Separator::Comma;
                }
                if let Some(picker) = &mut self.picker {
                    picker.classify(&mut line);
                }
                self.ahead.push_back(line);
                return Ok(true);
            };
            let keyword = self.remarks.note(number, comment);
            if !top || matches!(keyword, Some(Keyword::Banner | Keyword::Shape)) {
                continue;
            }
            if number == 1
                && comment.starts_with(b"%%")
                && titles::names_storage(&remarks::words(comment))
            {
                return Err(titles::broken_banner(&Excerpt::new(number, comment)));
            }
            let Some(kept) = &mut self.comments else { continue };
            if let Some(picker) = &mut self.picker {
                picker.find_names(&mut Line::new(number, uncommented(comment))?);
            }
            if kept.len() + text.len() >= MAX_COMMENTS {
                self.comments = None;
            } else if !matches!(keyword, Some(Keyword::Values | Keyword::Base)) {
                kept.extend([fields::trim(text), b"\n"].concat());
            }
        }
    }
}

fn uncommented(comment: &[u8]) -> &[u8] {
    &comment[comment.iter().take_while(|byte| b"#%".contains(byte)).count()..]
}
