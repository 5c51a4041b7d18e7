//! A file's tensor, in memory if it fits a budget and otherwise not.

use std::fmt;

use quesadilla_files as files;

use crate::io::{Error, OpenFile, Report, ValueType, WriteOptions};

/// An [`AnyCoo`](crate::io::AnyCoo) that may be larger than memory, from [`OpenFile::read_large`]. It can be counted and
/// written, each in a pass over its entries, and the file has the same bytes at any budget.
///
/// If the entries are in order of the first axis to be written, a pass reads the input again, which must not change meanwhile.
///
/// ```
/// use quesadilla::disk::Budget;
/// use quesadilla::io::{FileFormat, ReadOptions, WriteOptions};
///
/// let reading = ReadOptions::new().budget(Budget::new(256 << 20));
/// let writing = WriteOptions::new().format(FileFormat::Tns);
/// let file = reading.open_from("1 2 3 7\n2 1 1 8\n".as_bytes())?;
/// let tensor = file.read_large([2, 0, 1], &writing)?;
///
/// let mut text = Vec::new();
/// writing.write_to(&mut text, &tensor)?;
/// assert_eq!(text, b"1 2 1 8\n3 1 2 7\n");
/// # Ok::<(), quesadilla::io::Error>(())
/// ```
pub struct LargeCoo(pub(crate) files::disk::LargeCoo);

impl OpenFile<'_> {
    /// Reads the entries within the [`budget`](crate::io::ReadOptions::budget), transposed so that axis
    /// `k` is the file's `axes[k]`, and sorted as `writing` will need them.
    ///
    /// Faults that only sorting can find, such as duplicates that are refused, may come to light in
    /// the first pass over the result and not here.
    pub fn read_large(
        self,
        axes: impl AsRef<[usize]>,
        writing: &WriteOptions,
    ) -> Result<LargeCoo, Error> {
        self.0.read_large(axes.as_ref(), &writing.0).map(LargeCoo)
    }
}

impl LargeCoo {
    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        self.0.contents().shape()
    }

    /// The type of the values.
    pub fn value_type(&self) -> ValueType {
        self.0.contents().value_type()
    }

    /// The bytes of a coordinate in a `Coo` of the file's entries: 4 for `u32` or 8 for `u64`.
    pub fn index_size(&self) -> usize {
        self.0.index_size()
    }

    /// The number of entries. It takes a pass, unless the file was sorted or there has been one.
    pub fn nnz(&self) -> Result<usize, Error> {
        self.0.contents().nnz()
    }

    /// The number of nodes at each level of the tensor as a [`Csf`](crate::Csf), in a pass.
    pub fn nodes(&self) -> Result<Vec<usize>, Error> {
        self.0.contents().nodes()
    }

    /// How the file was read, in its own axes. Duplicates are in it once [`nnz`](Self::nnz) is known.
    pub fn report(&self) -> &Report {
        self.0.report()
    }
}

impl fmt::Debug for LargeCoo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LargeCoo")
            .field("shape", &self.shape())
            .field("value_type", &self.value_type())
            .finish_non_exhaustive()
    }
}
