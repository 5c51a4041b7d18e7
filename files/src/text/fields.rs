//! A line cut into fields, as programs, people and spreadsheets write them.

use super::number;
use crate::{Error, Result};

/// What stands between the fields of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Separator {
    /// Any run of spaces and tabs.
    Blank = b' ',
    /// One tab, in a table whose cells may be empty or hold spaces.
    Tab = b'\t',
    Comma = b',',
    Semicolon = b';',
    Bar = b'|',
    /// `::`
    Colons = b':',
}

impl Separator {
    /// From the least likely to stand inside a field to the most.
    pub(crate) const ALL: [Self; 6] =
        [Self::Semicolon, Self::Bar, Self::Colons, Self::Tab, Self::Comma, Self::Blank];

    /// The separator of `content`. Where blanks part two fields, commas belong to the numbers.
    pub(crate) fn of(content: &[u8]) -> Self {
        let is_spaced = |field: &[u8]| field.iter().any(is_blank);
        let fits = |&separator: &Self| match separator {
            Self::Tab => false,
            Self::Comma if separator.split(content).any(is_spaced) => false,
            _ => separator.split(content).nth(1).is_some(),
        };
        Self::ALL.into_iter().find(fits).unwrap_or(Self::Blank)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Blank => "blanks",
            Self::Tab => "tabs",
            Self::Comma => "commas",
            Self::Semicolon => "semicolons",
            Self::Bar => "bars",
            Self::Colons => "double colons",
        }
    }

    pub(crate) fn text(self) -> &'static str {
        match self {
            Self::Blank => " ",
            Self::Tab => "\t",
            Self::Comma => ",",
            Self::Semicolon => ";",
            Self::Bar => "|",
            Self::Colons => "::",
        }
    }

    /// The mark that may stand between thousands. Semicolons are chosen as separators where the
    /// comma is the decimal mark.
    pub(crate) fn thousands_mark(self) -> u8 {
        if self == Self::Semicolon { b'.' } else { b',' }
    }

    /// The fields of a whole `line` of a table, whose last ones may be empty or hold a `#`.
    pub(crate) fn cells(self, line: &[u8]) -> Fields<'_> {
        self.split(if self == Self::Blank { content(line) } else { line })
    }

    /// Whether a `line` that starts like a comment is a row all the same: its first cell is not
    /// one of those `picked`, and they hold numbers.
    pub(crate) fn hides_row(self, line: &[u8], picked: &[usize]) -> bool {
        let is_number =
            |&at: &usize| at > 0 && self.split(line).nth(at).is_some_and(number::is_number);
        self != Self::Blank && picked.iter().all(is_number)
    }

    /// The fields of `content`, without their padding and quotes.
    pub(crate) fn split(self, content: &[u8]) -> Fields<'_> {
        Fields { separator: self, rest: (!content.is_empty()).then_some(content) }
    }
}

/// See [`Separator::split`].
#[derive(Clone)]
pub(crate) struct Fields<'a> {
    separator: Separator,
    rest: Option<&'a [u8]>,
}

impl<'a> Iterator for Fields<'a> {
    type Item = &'a [u8];

    // The rules for the top of a file use this in dozens of places, none of them hot.
    #[inline(never)]
    fn next(&mut self) -> Option<&'a [u8]> {
        loop {
            let text = self.rest?;
            let separator = self.separator;
            let mut quoted = false;
            let end = text.iter().enumerate().position(|(at, byte)| {
                quoted ^= *byte == b'"';
                !quoted
                    && match separator {
                        Separator::Blank => is_blank(byte),
                        Separator::Colons => text[at..].starts_with(b"::"),
                        _ => *byte == separator as u8,
                    }
            });
            self.rest = end.map(|end| &text[end + separator.text().len()..]);
            match trim(&text[..end.unwrap_or(text.len())]) {
                [] if separator == Separator::Blank => {}
                [b'"', inside @ .., b'"'] => return Some(trim(inside)),
                field => return Some(field),
            }
        }
    }
}

#[inline]
pub(crate) fn is_blank(byte: &u8) -> bool {
    matches!(byte, b' ' | b'\t')
}

/// What editors leave around a field, unseen: a byte-order mark, no-break and zero-width spaces
/// in UTF-8, the no-break space of the legacy code pages, and the end-of-file mark of DOS.
const INVISIBLE: [&[u8]; 6] =
    [b"\xEF\xBB\xBF", b"\xC2\xA0", b"\xE2\x80\xAF", b"\xE2\x80\x8B", b"\xA0", b"\x1A"];

/// What spreadsheets put in a cell that has no value. These do not start comments.
pub(crate) const FAILED_CELLS: [&[u8]; 7] =
    [b"#N/A", b"#REF!", b"#VALUE!", b"#DIV/0!", b"#NAME?", b"#NUM!", b"#NULL!"];

#[inline]
pub(crate) fn trim(mut text: &[u8]) -> &[u8] {
    loop {
        text = text.trim_ascii();
        if text.first().is_none_or(u8::is_ascii_graphic)
            && text.last().is_none_or(u8::is_ascii_graphic)
        {
            return text;
        }
        let strip = |mark: &&[u8]| text.strip_prefix(*mark).or_else(|| text.strip_suffix(*mark));
        match INVISIBLE.iter().find_map(strip) {
            Some(shorter) => text = shorter,
            None => return text,
        }
    }
}

/// Names the cause of a `line` with too few fields, if that is a cell of several lines.
pub(crate) fn check_quotes(line: &[u8]) -> Result<()> {
    if memchr::memchr_iter(b'"', line).count() % 2 == 1 {
        return Err(Error::damaged(
            "a quote has no partner on its line, and no cell may hold a line end",
        ));
    }
    Ok(())
}

/// The comment that `line` is, from its `#` or `%` on.
pub(crate) fn comment(line: &[u8]) -> Option<&[u8]> {
    let line = trim(line);
    let text = line.strip_prefix(b"\"").unwrap_or(line);
    (text.starts_with(b"%") || starts_remark(text)).then_some(text)
}

fn starts_remark(text: &[u8]) -> bool {
    text.starts_with(b"#") && !FAILED_CELLS.iter().any(|cell| text.starts_with(cell))
}

/// `line` without its comment and its trailing empty fields. It is empty if it holds no data.
pub(crate) fn content(line: &[u8]) -> &[u8] {
    if comment(line).is_some() {
        return &[];
    }
    let remark = memchr::memchr_iter(b'#', line)
        .find(|&at| line[..at].last().is_some_and(is_blank) && starts_remark(&line[at..]));
    let mut text = &line[..remark.unwrap_or(line.len())];
    loop {
        match trim(text) {
            [rest @ .., b',' | b';' | b'|'] | [rest @ .., b'"', b'"'] | [rest @ .., b':', b':'] => {
                text = rest
            }
            content => return content,
        }
    }
}
