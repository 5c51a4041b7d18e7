//! What can go wrong with a file, and where.

use std::fmt::{self, Write};
use std::path::{Path, PathBuf};

use crate::Remedy;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// The class of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system, or the caller's reader or writer, failed in this way.
    Io(std::io::ErrorKind),
    /// The file breaks the rules of its format, or contradicts itself or an option.
    Damaged,
    /// The file can be read in several ways. The message names the option that chooses.
    Ambiguous,
    /// The file, or the output asked for, is of a kind that this library does not handle.
    Unsupported,
    /// A number does not fit its type, or the file is beyond a limit.
    OutOfRange,
    /// Two entries have the same coordinates, and the options forbid that.
    Duplicate,
    /// An allocation was refused. The message gives its size.
    OutOfMemory,
}

/// A failure to read or write a tensor.
///
/// The message gives the file, the line, the cause and the offending text, as far as they are
/// known. Where an option would help, `{}` names the method of `ReadOptions`
/// or `WriteOptions`, and `{:#}` the flag of the `quesadilla` command.
///
/// ```
/// # use quesadilla_files::{ErrorKind, ReadOptions};
/// # let read = |text: &str| ReadOptions::default().open_from(Box::new(text.as_bytes()))?.read_any();
/// let error = read("1 1 0.5\n2 -7 1.5\n").err().unwrap();
/// assert_eq!((error.kind(), error.line()), (ErrorKind::Damaged, Some(2)));
/// assert_eq!(error.to_string(), "line 2: the coordinate `-7` is negative, in `2 -7 1.5`");
/// ```
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    cause: String,
    path: Option<PathBuf>,
    line: Option<u64>,
    text: Option<String>,
    remedy: Option<Remedy>,
    io: Option<std::io::Error>,
}

/// A line of a file, kept for a message that may be needed later.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Excerpt {
    pub line: u64,
    pub text: String,
}

impl Excerpt {
    pub(crate) fn new(line: u64, text: &[u8]) -> Self {
        Self { line, text: excerpt(text) }
    }
}

impl Error {
    /// The class of the failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file, if it was given by its path.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// The offending line of a text file, counted from 1.
    pub fn line(&self) -> Option<u64> {
        self.0.line
    }

    /// What the system, or the caller's reader or writer, reported. Its text is part of this error's.
    pub fn io_error(&self) -> Option<&std::io::Error> {
        self.0.io.as_ref()
    }

    #[cold]
    #[inline(never)]
    pub(crate) fn new(kind: ErrorKind, cause: impl Into<String>) -> Self {
        let cause = cause.into();
        Self(Box::new(Details {
            kind,
            cause,
            path: None,
            line: None,
            text: None,
            remedy: None,
            io: None,
        }))
    }

    pub(crate) fn damaged(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Damaged, cause)
    }

    pub(crate) fn ambiguous(cause: impl Into<String>, remedy: Remedy) -> Self {
        Self::new(ErrorKind::Ambiguous, cause).remedy(remedy)
    }

    pub(crate) fn unsupported(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Unsupported, cause)
    }

    pub(crate) fn out_of_range(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::OutOfRange, cause)
    }

    pub(crate) fn out_of_memory(bytes: u128) -> Self {
        Self::new(ErrorKind::OutOfMemory, format!("out of memory: {bytes} more bytes were needed"))
    }

    /// A failure to read. Decoders report damage through these three kinds.
    pub(crate) fn reading(error: std::io::Error) -> Self {
        use std::io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
        match error.kind() {
            UnexpectedEof => {
                Self::damaged(format!("the file is truncated: {error}")).caused_by(error)
            }
            InvalidData | InvalidInput => {
                Self::damaged(format!("the file is damaged: {error}")).caused_by(error)
            }
            std::io::ErrorKind::OutOfMemory => {
                Self::new(ErrorKind::OutOfMemory, format!("out of memory: {error}"))
            }
            _ => error.into(),
        }
    }

    /// A failure of the system, after words on what it `hindered`.
    pub(crate) fn system(hindered: &str, error: std::io::Error) -> Self {
        Self::new(ErrorKind::Io(error.kind()), format!("{hindered}: {error}")).caused_by(error)
    }

    fn caused_by(mut self, error: std::io::Error) -> Self {
        self.0.io = Some(error);
        self
    }

    #[inline(never)]
    pub(crate) fn at(mut self, place: &Excerpt) -> Self {
        self.0.text = Some(place.text.clone());
        self.on_line(Some(place.line))
    }

    pub(crate) fn on_line(mut self, line: Option<u64>) -> Self {
        self.0.line = line;
        self
    }

    /// The same error, with the file that it is about.
    #[must_use]
    pub fn in_file(mut self, path: &Path) -> Self {
        self.0.path = Some(path.to_owned());
        self
    }

    /// [`in_file`](Self::in_file), if there is a `path`.
    pub(crate) fn in_any_file(self, path: Option<&Path>) -> Self {
        match path {
            Some(path) => self.in_file(path),
            None => self,
        }
    }

    /// Names the option that would get past the error, unless one is named already.
    pub(crate) fn remedy(mut self, remedy: Remedy) -> Self {
        self.0.remedy.get_or_insert(remedy);
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { cause, path, line, text, remedy, .. } = &*self.0;
        match (path, line) {
            (Some(path), Some(line)) => write!(f, "{}, line {line}: ", path.display())?,
            (Some(path), None) => write!(f, "{}: ", path.display())?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        f.write_str(cause)?;
        if let Some(text) = text {
            write!(f, ", in `{text}`")?;
        }
        remedy.map_or(Ok(()), |remedy| remedy.fmt(f))
    }
}

impl std::error::Error for Error {}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        // One of ours may have come through a reader or a writer.
        error.downcast().unwrap_or_else(|error| {
            Self::new(ErrorKind::Io(error.kind()), error.to_string()).caused_by(error)
        })
    }
}

/// Lets `?` follow a call on tensors too. The message stays.
impl From<quesadilla_engine::Error> for Error {
    fn from(error: quesadilla_engine::Error) -> Self {
        use quesadilla_engine::Error::*;
        use quesadilla_formats::Defect;
        let kind = match error {
            Layout(Defect::Allocation { .. }) => ErrorKind::OutOfMemory,
            Layout(Defect::KeyWidth { .. })
            | RankTooHigh { .. }
            | AxisTooLong { .. }
            | TooManyEntries { .. } => ErrorKind::OutOfRange,
            Duplicate { .. } => ErrorKind::Duplicate,
            Layout(_) => ErrorKind::Damaged,
            _ => ErrorKind::Unsupported,
        };
        Self::new(kind, error.to_string())
    }
}

/// Lets `?` pass it on from a function that returns a `std::io::Result`. A failure of the system
/// keeps its kind.
impl From<Error> for std::io::Error {
    fn from(error: Error) -> Self {
        let kind = match error.kind() {
            ErrorKind::Io(kind) => kind,
            ErrorKind::OutOfMemory => std::io::ErrorKind::OutOfMemory,
            ErrorKind::Unsupported => std::io::ErrorKind::Unsupported,
            _ => std::io::ErrorKind::InvalidData,
        };
        Self::new(kind, error)
    }
}

/// The start of `text`, fit to be shown on a terminal.
pub(crate) fn excerpt(text: &[u8]) -> String {
    const CHARS: usize = 80;
    let text = text.trim_ascii();
    let start = String::from_utf8_lossy(&text[..text.len().min(4 * (CHARS + 1))]);
    let mut shown = String::new();
    for (count, c) in start.chars().enumerate() {
        match c {
            _ if count == CHARS => return shown + "...",
            '\t' => shown.push(' '),
            '"' | '\'' | '\\' => shown.push(c),
            _ => shown.extend(c.escape_debug()),
        }
    }
    shown
}

/// `items`, with `separator` between them.
pub(crate) fn joined<T: fmt::Display>(
    items: impl IntoIterator<Item = T>,
    separator: &str,
) -> String {
    let mut text = String::new();
    for (at, item) in items.into_iter().enumerate() {
        _ = write!(text, "{}{item}", if at == 0 { "" } else { separator });
    }
    text
}

/// A refusal by the core, which comes only of a size, as the readers check all else.
pub(crate) fn refused(error: quesadilla_engine::Error) -> Error {
    match error {
        quesadilla_engine::Error::Layout(quesadilla_formats::Defect::Allocation {
            elements,
            element_size,
            ..
        }) => Error::out_of_memory(elements.saturating_mul(element_size as u128)),
        _ => Error::out_of_range(error.to_string()),
    }
}

/// `count` and the `noun`, in the plural if need be.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    match noun.strip_suffix('y') {
        _ if count == 1 => format!("1 {noun}"),
        Some(stem) => format!("{count} {stem}ies"),
        None => format!("{count} {noun}s"),
    }
}

impl From<quesadilla_formats::runtime::Refused> for Error {
    fn from(refusal: quesadilla_formats::runtime::Refused) -> Self {
        refused(refusal.into())
    }
}
