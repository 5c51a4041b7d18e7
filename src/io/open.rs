//! A file whose header has been read.

use std::fmt;

use quesadilla_files as files;

use super::{AnyCoo, Error, FileFormat, NpzLayout};

/// A file whose header has been read, from [`ReadOptions::open`](super::ReadOptions::open). It tells
/// what can be known before the long work starts.
///
/// ```
/// let options = quesadilla::io::ReadOptions::new();
/// let file = options.open_from("# shape: 3 4\n1 2 0.5\n".as_bytes())?;
/// assert_eq!(file.shape(), Some(&[3, 4][..]));
/// assert_eq!(file.read_any()?.nnz(), 1);
/// # Ok::<(), quesadilla::io::Error>(())
/// ```
pub struct OpenFile<'a>(pub(crate) files::OpenFile<'a>);

impl OpenFile<'_> {
    /// The format that the content shows.
    pub fn format(&self) -> FileFormat {
        self.0.format()
    }

    /// The number of axes.
    pub fn rank(&self) -> usize {
        self.0.rank()
    }

    /// The shape, unless it follows from the entries.
    pub fn shape(&self) -> Option<&[usize]> {
        self.0.shape()
    }

    /// The layout of an .npz.
    pub fn npz_layout(&self) -> Option<NpzLayout> {
        self.0.npz_layout()
    }

    /// Reads the entries, as [`ReadOptions::read_any`](super::ReadOptions::read_any) does.
    pub fn read_any(self) -> Result<AnyCoo, Error> {
        self.0.read_any().map(AnyCoo)
    }
}

impl fmt::Debug for OpenFile<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OpenFile")
            .field("format", &self.format())
            .field("shape", &self.shape())
            .finish_non_exhaustive()
    }
}
