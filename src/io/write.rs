//! From a tensor to a file: the extension or an option tells the format.

use std::io::Write;
use std::path::Path;

use super::bytes::replace;
use super::error::{Error, Remedy, Result};
use super::options::choices::{FileFormat, Symmetry};
use super::options::write::WriteOptions;
use super::source::{Erased, Writable};
use super::values::types::ValueType;
use super::{mtx, tns};

const FORMAT: Remedy =
    Remedy { method: "format", flag: "--format", advice: "with `tns`, `mtx`, `ttx` or `npz`" };

impl WriteOptions {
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

    fn write_file(&self, path: &Path, source: &dyn Erased, ty: ValueType) -> Result<()> {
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

    fn write_stream(&self, out: &mut dyn Write, source: &dyn Erased, ty: ValueType) -> Result<()> {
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
            Some(FileFormat::Npz) => super::npz::write::write(out, source, ty, self),
            #[cfg(not(feature = "npz"))]
            Some(FileFormat::Npz) => {
                Err(Error::unsupported("writing .npz needs the feature `npz` of quesadilla"))
            }
        }?;
        Ok(out.flush()?)
    }
}
