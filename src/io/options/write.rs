//! The options of writing.

use super::choices::{FileFormat, NpzClass, NpzLayout, Symmetry};
use super::progress::Progress;
use crate::io::report::Style;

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
    pub(crate) npz_layout: Option<NpzLayout>,
    pub(crate) npz_class: Option<NpzClass>,
    pub(crate) storage_order: Option<Vec<usize>>,
    pub(crate) zero_based: Option<bool>,
    pub(crate) names: Option<Vec<String>>,
    pub(crate) omit_values: bool,
    /// That of a file that is written again in its own place.
    pub(crate) style: Style,
    pub(crate) progress: Progress,
    /// The most that the budget of the tensor has room for.
    pub(crate) threads: Option<usize>,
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
    /// More than 2^33 elements are refused.
    pub fn dense(self, dense: bool) -> Self {
        Self { dense, ..self }
    }

    /// The SciPy format of an .npz. Unstated, a `Csr` or `Csc` keeps its own and any other is COO.
    pub fn npz_layout(self, layout: NpzLayout) -> Self {
        Self { npz_layout: Some(layout), ..self }
    }

    /// The Python class that an .npz loads as. Unstated, an [`AnyCoo`](crate::io::AnyCoo) keeps that of
    /// its file where the layout allows, and any other tensor is one of SciPy's arrays.
    pub fn npz_class(self, class: NpzClass) -> Self {
        Self { npz_class: Some(class), ..self }
    }

    /// The axes to sort the entries by, outermost first: `[1, 0]` gives a matrix column by column.
    /// It takes a sorted copy, unless the tensor is stored that way.
    pub fn storage_order(self, order: impl AsRef<[usize]>) -> Self {
        Self { storage_order: Some(order.as_ref().to_vec()), ..self }
    }

    /// Whether the coordinates of a table start at 0. A .tns then says so in a comment, unless it
    /// has a 0 on every axis.
    pub fn zero_based(self, zero_based: bool) -> Self {
        Self { zero_based: Some(zero_based), ..self }
    }

    /// The names of a table's columns: one for each axis, and perhaps the value's.
    ///
    /// Unstated, only [`FileFormat::Csv`] has names: those that an [`AnyCoo`](crate::io::AnyCoo) was read
    /// with, or else `i,j,k,value`. An empty list asks for none.
    pub fn names(self, names: impl IntoIterator<Item: ToString>) -> Self {
        Self { names: Some(names.into_iter().map(|name| name.to_string()).collect()), ..self }
    }

    /// Whether to write the coordinates alone: a table without its last column, or the pattern of
    /// Matrix Market. An .npz gets ones.
    pub fn omit_values(self, omit_values: bool) -> Self {
        Self { omit_values, ..self }
    }

    /// The first coordinate of each axis.
    pub(crate) fn first_coord(&self) -> u64 {
        u64::from(self.zero_based != Some(true))
    }

    /// Calls `callback`, on the writing thread, with the work done so far and the work in all.
    pub fn progress(self, callback: impl Fn(u64, Option<u64>) + Send + Sync + 'static) -> Self {
        Self { progress: Progress::new(callback), ..self }
    }
}
