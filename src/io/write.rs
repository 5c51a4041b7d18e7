//! The options of writing.

use std::io::Write;
use std::path::Path;

use super::error::{Error, Remedy, Result};
use super::progress::Progress;
use super::source::Source;
use super::{FileFormat, NpzLayout, Symmetry, ValueType, Writable, mtx, replace, tns};

const FORMAT: Remedy =
    Remedy { method: "format", flag: "--format", advice: "with `tns`, `mtx`, `ttx` or `npz`" };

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
    format: Option<FileFormat>,
    pub(super) compress: Option<bool>,
    pub(super) symmetry: Symmetry,
    pub(super) dense: bool,
    #[cfg_attr(
        not(feature = "npz"),
        expect(dead_code, reason = "only the writer of .npz reads it")
    )]
    pub(super) npz_layout: Option<NpzLayout>,
    pub(super) progress: Progress,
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

    /// Writes `tensor` to `path`, in time linear in the entries and a few megabytes a thread. A
    /// symmetry, the dense form, and an .npz layout in another storage order take a copy too.
    ///
    /// The file is written beside `path` and then renamed, so that a failure leaves the old one
    /// whole. Its permissions and any symbolic link to it are kept. Devices and pipes are written
    /// directly.
    pub fn write(&self, path: impl AsRef<Path>, tensor: &impl Writable) -> Result<()> {
        let (path, (source, ty)) = (path.as_ref(), tensor.source());
        self.write_file(path, source, ty).map_err(|error| error.in_file(path))
    }

    /// As [`write`](Self::write), to any writer; it need not be buffered. The format must be set.
    pub fn write_to(&self, mut writer: impl Write, tensor: &impl Writable) -> Result<()> {
        let (source, ty) = tensor.source();
        self.write_stream(&mut writer, source, ty)
    }

    fn write_file(&self, path: &Path, source: &dyn Source, ty: ValueType) -> Result<()> {
        let mut options = self.clone();
        options.format = self.format.or_else(|| FileFormat::from_path(path));
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz")) {
            if options.format == Some(FileFormat::Npz) {
                return Err(Error::unsupported("an .npz is compressed already: leave out the .gz"));
            }
            options.compress.get_or_insert(true);
        }
        replace::replace(path, |file| options.write_stream(file, source, ty))
    }

    fn write_stream(&self, out: &mut dyn Write, source: &dyn Source, ty: ValueType) -> Result<()> {
        match self.format {
            None => Err(Error::ambiguous("no known extension tells the format to write", FORMAT)),
            Some(format @ (FileFormat::Mtx | FileFormat::Ttx)) => {
                mtx::write(out, source, ty, format, self)
            }
            Some(_) if self.dense || self.symmetry != Symmetry::General => {
                Err(Error::unsupported("only Matrix Market has a dense form and symmetries"))
            }
            Some(FileFormat::Tns) => tns::write(out, source, ty, self),
            #[cfg(feature = "npz")]
            Some(FileFormat::Npz) => super::npz::write(out, source, ty, self),
            #[cfg(not(feature = "npz"))]
            Some(FileFormat::Npz) => {
                Err(Error::unsupported("writing .npz needs the feature `npz` of quesadilla"))
            }
        }?;
        Ok(out.flush()?)
    }
}
