//! How a file was read.

use super::options::choices::{FileFormat, NpzLayout, Symmetry};

/// What the reader found in a file, and what it decided. See [`AnyCoo::report`](super::AnyCoo::report).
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
    /// The encoding of a text file.
    pub encoding: Option<&'static str>,
    /// What separates the fields of a text file.
    pub separator: Option<&'static str>,
    /// How many lines of words above the entries were passed over.
    pub titles: usize,
    /// The first coordinate of each axis, in the file: 0 or 1.
    pub bases: Vec<usize>,
    /// The symmetry that was expanded.
    pub symmetry: Symmetry,
    /// The layout of an .npz.
    pub npz_layout: Option<NpzLayout>,
    /// The number of entries as they stand in the file.
    pub entries: usize,
    /// How many entries were merged into others with the same coordinates.
    pub duplicates: usize,
}
