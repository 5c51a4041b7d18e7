//! How a file was read.

use std::fmt;

use crate::{FileFormat, Header, NpzClass, NpzLayout, Remedy, Symmetry};

/// What the reader found in a file, and what it decided.
///
/// The strings are for people, and their wording may change.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The format that the content showed.
    pub format: FileFormat,
    /// The header of a .tns, the banner of Matrix Market, or the kind of array in an .npz.
    pub dialect: String,
    /// Whether the file was compressed with gzip.
    pub gzip: bool,
    /// The innermost compression around the file: gzip, zip, zstd, xz or bzip2.
    pub compression: Option<&'static str>,
    /// The encoding of a text file.
    pub encoding: Option<&'static str>,
    /// What separates the fields of a text file.
    pub separator: Option<&'static str>,
    /// How many lines of words above the entries were passed over.
    pub titles: usize,
    /// The names of a table's columns: the coordinates, and then the value. Empty if it has none.
    pub names: Vec<String>,
    /// The first coordinate of each axis, in the file: 0 or 1.
    pub bases: Vec<usize>,
    /// The symmetry that was expanded.
    pub symmetry: Symmetry,
    /// The layout of an .npz.
    pub npz_layout: Option<NpzLayout>,
    /// The Python class that an .npz loads as.
    pub npz_class: Option<NpzClass>,
    /// The number of entries as they stand in the file.
    pub entries: usize,
    /// How many entries were merged into others with the same coordinates.
    pub duplicates: usize,
    /// What was skipped, merged or assumed. The command prints these on standard error.
    pub notices: Vec<Notice>,
    pub(crate) style: Style,
}

impl Report {
    #[inline(never)]
    pub(crate) fn notify(
        &mut self,
        line: Option<u64>,
        text: impl Into<String>,
        remedy: Option<Remedy>,
    ) {
        self.notices.push(Notice { line, text: text.into(), remedy });
    }
}

/// What it takes to write a file again as it was.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Style {
    /// What stands between the fields of a table.
    pub gap: Option<&'static str>,
    pub header: Option<Header>,
    /// The comments above the entries that mean nothing to us, with their line ends.
    pub comments: Vec<u8>,
    /// Whether a table has no column of values.
    pub pattern: bool,
    /// Something in the file that no writer would give back.
    pub loss: Option<String>,
}

impl Style {
    pub(crate) fn lose(&mut self, what: impl Into<String>) {
        self.loss.get_or_insert_with(|| what.into());
    }
}

/// Something that was skipped, merged or assumed, for a person to check.
///
/// As for an [`Error`](super::Error), `{}` names the method that gives another reading, and `{:#}`
/// the command's flag.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notice {
    line: Option<u64>,
    text: String,
    remedy: Option<Remedy>,
}

impl Notice {
    /// The line of a text file that it is about, counted from 1.
    pub fn line(&self) -> Option<u64> {
        self.line
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(line) = self.line {
            write!(f, "line {line}: ")?;
        }
        f.write_str(&self.text)?;
        self.remedy.map_or(Ok(()), |remedy| remedy.fmt(f))
    }
}
