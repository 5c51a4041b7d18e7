//! The options of writing.

use super::choices::{FileFormat, NpzLayout, Symmetry};
use super::progress::Progress;

/// How to write a file.
///
/// Entries are written in the tensor's storage order. Floats take the fewest digits that give back
/// the same bits, and integers stay integers.
///
/// ```
/// use quesadilla::Coo;
/// use quesadilla::io::{FileFormat, Symmetry, WriteOptions};
///
/// let matrix = Coo::<f64>::from_entries(&[2, 2], vec![vec![0, 1], vec![1, 0]], vec![0.1, 0.1])?;
/// let mut text = Vec::new();
/// let options = WriteOptions::new().format(FileFormat::Mtx).symmetry(Symmetry::Symmetric);
/// options.write_to(&mut text, &matrix)?;
/// assert_eq!(text, b"%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 0.1\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct WriteOptions {
    pub(crate) format: Option<FileFormat>,
    pub(crate) compress: Option<bool>,
    pub(crate) symmetry: Symmetry,
    pub(crate) dense: bool,
    #[cfg_attr(
        not(feature = "npz"),
        expect(dead_code, reason = "only the writer of .npz reads it")
    )]
    pub(crate) npz_layout: Option<NpzLayout>,
    pub(crate) progress: Progress,
}

impl WriteOptions {
    /// Options that go by the extension, and write every entry.
    pub fn new() -> Self {
        Self::default()
    }

    /// The format, in place of the one that the extension names.
    pub fn format(self, format: FileFormat) -> Self {
        Self { format: Some(format), ..self }
    }

    /// Whether text is compressed with gzip, and the arrays of an .npz with deflate.
    ///
    /// Unstated, text is compressed if its path ends in `.gz`, and an .npz always, as SciPy does.
    pub fn compress(self, compress: bool) -> Self {
        Self { compress: Some(compress), ..self }
    }

    /// Writes only the lower triangle, to Matrix Market. It is an error if the matrix lacks this
    /// symmetry; the check costs a transposition.
    pub fn symmetry(self, symmetry: Symmetry) -> Self {
        Self { symmetry, ..self }
    }

    /// Whether to write Matrix Market's `array` form: a line for each element, zeros included.
    /// Time then follows the product of the axis lengths, and stored zeros are not told apart.
    pub fn dense(self, dense: bool) -> Self {
        Self { dense, ..self }
    }

    /// The SciPy format of an .npz. Unstated, a `Csr` or `Csc` keeps its own and any other is COO.
    pub fn npz_layout(self, layout: NpzLayout) -> Self {
        Self { npz_layout: Some(layout), ..self }
    }

    /// Calls `callback`, on the writing thread, with the work done so far and the work in all.
    pub fn progress(self, callback: impl Fn(u64, Option<u64>) + Send + Sync + 'static) -> Self {
        Self { progress: Progress::new(callback), ..self }
    }
}
