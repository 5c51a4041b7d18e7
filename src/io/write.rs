//! The options of writing.

use std::io::Write;
use std::path::Path;

use quesadilla_files::{self as files, Progress};

use super::{Error, FileFormat, Notice, NpzClass, NpzLayout, Symmetry, Writable};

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
pub struct WriteOptions(pub(crate) files::WriteOptions);

impl WriteOptions {
    /// Options that go by the extension, and write every entry.
    pub fn new() -> Self {
        Self::default()
    }

    /// The format, in place of the one that the extension names.
    pub fn format(mut self, format: FileFormat) -> Self {
        self.0.format = Some(format);
        self
    }

    /// Whether text is compressed with gzip, and the arrays of an .npz with deflate.
    ///
    /// Unstated, text is compressed if its path ends in `.gz`, and SciPy's .npz always, as SciPy does.
    /// Binsparse is not.
    pub fn compress(mut self, compress: bool) -> Self {
        self.0.compress = Some(compress);
        self
    }

    /// Writes only the lower triangle, to Matrix Market. It is an error if the matrix lacks this
    /// symmetry; the check costs a transposition.
    pub fn symmetry(mut self, symmetry: Symmetry) -> Self {
        self.0.symmetry = symmetry;
        self
    }

    /// Whether to write Matrix Market's `array` form: a line for each element, zeros included.
    /// Time then follows the product of the axis lengths, and stored zeros are not told apart.
    /// More than 2^33 elements are refused.
    pub fn dense(mut self, dense: bool) -> Self {
        self.0.dense = dense;
        self
    }

    /// The arrays of an .npz. Unstated, a `Csr` or `Csc` keeps its own, as does a `Csf` in Binsparse,
    /// and any other is COO.
    pub fn npz_layout(mut self, layout: NpzLayout) -> Self {
        self.0.npz_layout = Some(layout);
        self
    }

    /// Writes SciPy's .npz as [BSR](NpzLayout::Bsr), whose `block` has so many rows and columns. It
    /// must divide the shape.
    pub fn block(mut self, block: [usize; 2]) -> Self {
        self.0.block = Some(block);
        self
    }

    /// The Python class that an .npz loads as. Unstated, an [`AnyCoo`](crate::io::AnyCoo) keeps that of
    /// its file where the layout allows, and any other tensor is one of SciPy's arrays.
    pub fn npz_class(mut self, class: NpzClass) -> Self {
        self.0.npz_class = Some(class);
        self
    }

    /// The axes to sort the entries by, outermost first: `[1, 0]` gives a matrix column by column.
    /// It takes a sorted copy, unless the tensor is stored that way.
    pub fn storage_order(mut self, order: impl AsRef<[usize]>) -> Self {
        self.0.storage_order = Some(order.as_ref().to_vec());
        self
    }

    /// Whether the coordinates of a table start at 0. A .tns then says so in a comment, unless it
    /// has a 0 on every axis.
    pub fn zero_based(mut self, zero_based: bool) -> Self {
        self.0.zero_based = Some(zero_based);
        self
    }

    /// The names of a table's columns: one for each axis, and perhaps the value's.
    ///
    /// Unstated, only [`FileFormat::Csv`] has names: those that an [`AnyCoo`](crate::io::AnyCoo) was read
    /// with, or else `i,j,k,value`. An empty list asks for none.
    pub fn names(mut self, names: impl IntoIterator<Item: ToString>) -> Self {
        self.0.names = Some(names.into_iter().map(|name| name.to_string()).collect());
        self
    }

    /// Whether to write the coordinates alone: a table without its last column, or the pattern of
    /// Matrix Market. An .npz gets ones.
    pub fn omit_values(mut self, omit_values: bool) -> Self {
        self.0.omit_values = omit_values;
        self
    }

    /// Calls `callback`, on the writing thread, with the work done so far and the work in all.
    pub fn progress(mut self, callback: impl Fn(u64, Option<u64>) + Send + Sync + 'static) -> Self {
        self.0.progress = Progress::new(callback);
        self
    }

    /// Writes `tensor` to `path`, in time linear in the entries and a few megabytes a thread. A
    /// symmetry, and any form that has another storage order than the tensor, take a copy too.
    ///
    /// The file is written beside `path` and then renamed, so that a failure leaves the old one
    /// whole. Its permissions, its owner where that is allowed, and any symbolic link to it are
    /// kept. Devices and pipes are written directly.
    pub fn write(&self, path: impl AsRef<Path>, tensor: &impl Writable) -> Result<(), Error> {
        self.0.write(path.as_ref(), &tensor.contents())
    }

    /// As [`write`](Self::write), to any writer; it need not be buffered. The format must be set.
    pub fn write_to(&self, mut writer: impl Write, tensor: &impl Writable) -> Result<(), Error> {
        self.0.write_to(&mut writer, &tensor.contents())
    }

    /// Finds out at once what would keep a tensor from being written, as far as its `shape` and
    /// its `path` can tell: a missing folder, options that do not suit the shape, too little room
    /// for a dense form. Either may be unknown. It changes no file.
    pub fn check(&self, path: Option<&Path>, shape: Option<&[usize]>) -> Result<(), Error> {
        self.0.check(path, shape)
    }

    /// These options, made fit to write `tensor` over the file that it was read from.
    ///
    /// Unless they name another format, the file keeps its own, with its compression, comments,
    /// header, separator, names, base and lack of values, so that it is read as it was before.
    ///
    /// # Errors
    /// If the file holds something that the new one would not give back, such as a title, a column
    /// that was left out, or duplicates in a table that were summed by default.
    pub fn in_place_of(self, tensor: &impl Writable) -> Result<Self, Error> {
        // Duplicates are among the things that may be lost, and a count puts them in the report.
        tensor.contents().nnz()?;
        self.0.in_place_of(&tensor.contents()).map(Self)
    }

    /// What a reader of the file would have to be told about `tensor`, in linear time at most. Only
    /// [`FileFormat::Csv`] can leave something out.
    pub fn notices(&self, tensor: &impl Writable) -> Result<Vec<Notice>, Error> {
        self.0.notices(&tensor.contents())
    }
}
