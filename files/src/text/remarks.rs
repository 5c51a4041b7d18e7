//! Comments that say something about their file.

use super::hints::{self, Topics};
use crate::error::Excerpt;
use crate::{Base, Error, Remedy, Result};

/// The word that starts such a comment, or else its topic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Keyword {
    Banner,
    Shape,
    Values,
    Base,
    // These are Octave's.
    Name,
    Type,
    Nnz,
    Rows,
    Columns,
    // These are in free words.
    AboutShape,
    AboutCount,
    AboutBase,
    AboutSymmetry,
    Numbers,
}

#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Remark {
    keyword: Keyword,
    /// What follows the keyword.
    text: Vec<u8>,
    pub place: Excerpt,
}

/// The most that is read of a remark or of a line of words: enough for any shape.
const MAX_WORDS_BYTES: usize = 2 << 10;

impl Remark {
    pub(crate) fn words(&self) -> Vec<String> {
        words(&self.text)
    }

    /// What `# base:` says, as in `0`, `zero` or `0-based`.
    pub(crate) fn base(&self) -> Option<Base> {
        match self.words().first()?.split('-').next()? {
            "0" | "zero" => Some(Base::Zero),
            "1" | "one" => Some(Base::One),
            _ => None,
        }
    }

    /// Whether `# values:` says that they are complex.
    pub(crate) fn is_complex(&self) -> bool {
        self.words().first().is_some_and(|word| word.starts_with("complex"))
    }

    /// The one number that follows the keyword.
    pub(crate) fn number(&self) -> Option<usize> {
        self.words().join(" ").parse().ok()
    }

    /// The whole numbers among its words.
    pub(crate) fn numbers(&self) -> Vec<usize> {
        hints::numbers(&self.text).collect()
    }

    pub(crate) fn topics(&self) -> Topics {
        Topics::of(&self.text)
    }

    /// The lengths in `3 4`, `3 x 4` or `(3, 4) users by items`; `None` if it has no digit and
    /// is not `()`.
    pub(crate) fn shape(&self) -> Result<Option<Vec<usize>>> {
        let words = self.words();
        let parts =
            words.iter().flat_map(|word| word.split(['(', ')', '[', ']', '{', '}', 'x', '×', '*']));
        let mut parts = parts.filter(|part| !part.is_empty() && *part != "by").peekable();
        let shape = Vec::from_iter(std::iter::from_fn(|| {
            parts.next_if(|part| part.parse::<usize>().is_ok())?.parse().ok()
        }));
        let has_rest = parts.peek().is_some();
        if self.text.len() == MAX_WORDS_BYTES || parts.any(|part| part.contains(char::is_numeric)) {
            let error = Error::damaged(
                "this comment seems to give the shape, but holds more than its lengths",
            );
            return Err(error.at(&self.place).remedy(Remedy::shape("to give it")));
        }
        let is_scalar = !has_rest && ["()", "[]"].contains(&&*words.concat());
        Ok((is_scalar || !shape.is_empty()).then_some(shape))
    }
}

/// The first remark with each keyword, and the first few that differ from it.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Remarks(Vec<Remark>);

impl Remarks {
    pub(crate) fn get(&self, keyword: Keyword) -> Option<&Remark> {
        self.all(keyword).next()
    }

    pub(crate) fn all(&self, keyword: Keyword) -> impl Iterator<Item = &Remark> {
        self.0.iter().filter(move |remark| remark.keyword == keyword)
    }

    /// Notes what the `comment` on this `line` says, and gives its keyword if it has one.
    #[inline]
    pub(crate) fn note(&mut self, line: u64, comment: &[u8]) -> Option<Keyword> {
        let found = split_keyword(comment);
        if let Some((keyword, text)) = found {
            self.add(keyword, text, line, comment);
        }
        let keyword = found.map(|(keyword, _)| keyword);
        if !matches!(keyword, Some(Keyword::Banner | Keyword::Shape | Keyword::Base)) {
            self.note_topics(line, comment);
        }
        keyword
    }

    fn note_topics(&mut self, line: u64, comment: &[u8]) {
        let topics = Topics::of(comment);
        for (keyword, applies) in [
            (Keyword::AboutShape, topics.shape),
            (Keyword::AboutCount, topics.count),
            (Keyword::AboutBase, topics.base.is_some()),
            (Keyword::AboutSymmetry, topics.symmetry),
            (Keyword::Numbers, topics.is_numbers),
        ] {
            if applies {
                self.add(keyword, comment, line, comment);
            }
        }
    }

    fn add(&mut self, keyword: Keyword, text: &[u8], line: u64, comment: &[u8]) {
        let text = &text[..text.len().min(MAX_WORDS_BYTES)];
        if self.lacks(keyword, text) {
            let place = Excerpt::new(line, comment);
            self.0.push(Remark { keyword, text: text.to_vec(), place });
        }
    }

    /// Adds those of a part of the file that follows so many `lines`.
    pub(crate) fn merge(&mut self, later: Self, lines: u64) {
        for mut remark in later.0 {
            if self.lacks(remark.keyword, &remark.text) {
                remark.place.line += lines;
                self.0.push(remark);
            }
        }
    }

    fn lacks(&self, keyword: Keyword, text: &[u8]) -> bool {
        self.all(keyword).count() < 4 && self.all(keyword).all(|known| known.text != text)
    }
}

/// The keyword of `comment`, and what follows it and its colon.
#[inline]
fn split_keyword(comment: &[u8]) -> Option<(Keyword, &[u8])> {
    let text = &comment[comment.iter().position(|byte| !b"#% \t\",;|".contains(byte))?..];
    let (name, keyword) = match text[0].to_ascii_lowercase() {
        b'm' if comment[0] == b'%' => ("matrixmarket", Keyword::Banner),
        b's' => ("shape", Keyword::Shape),
        b'v' => ("values", Keyword::Values),
        b'b' => ("base", Keyword::Base),
        b'n' if text.get(1) == Some(&b'a') => ("name", Keyword::Name),
        b'n' => ("nnz", Keyword::Nnz),
        b't' => ("type", Keyword::Type),
        b'r' => ("rows", Keyword::Rows),
        b'c' => ("columns", Keyword::Columns),
        _ => return None,
    };
    let (word, rest) = text.split_at_checked(name.len())?;
    match (keyword, rest.trim_ascii_start()) {
        _ if !word.eq_ignore_ascii_case(name.as_bytes()) => None,
        (Keyword::Banner, _) if !rest.first().is_some_and(u8::is_ascii_graphic) => {
            Some((keyword, rest))
        }
        (Keyword::Banner, [b',' | b';' | b'|' | b'"', ..]) => Some((keyword, rest)),
        (Keyword::Banner, _) => None,
        (_, [b':' | b'=', rest @ ..]) => Some((keyword, rest)),
        (Keyword::Shape, [b'0'..=b'9' | b'(' | b'[', ..]) => Some((keyword, rest)),
        _ => None,
    }
}

/// The first words of `text` in lower case, whatever a spreadsheet has put between them.
pub(crate) fn words(text: &[u8]) -> Vec<String> {
    let text = String::from_utf8_lossy(&text[..text.len().min(MAX_WORDS_BYTES)]).to_lowercase();
    let words = text.split(|c: char| c.is_whitespace() || ",;|\"\u{FFFD}".contains(c));
    words.filter(|word| !word.is_empty()).map(str::to_owned).collect()
}
