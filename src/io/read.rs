//! From bytes to a tensor: the first few bytes tell what to do with the rest.

use std::fmt;
use std::fs::File;
use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};

use super::any::AnyCoo;
use super::assemble;
use super::bytes::decompress::Compressor;
use super::bytes::foreign;
use super::error::{Error, Result};
use super::listing::overflow::Overflow;
use super::listing::{Listing, Opened};
use super::options::choices::{FileFormat, NpzLayout, OnDuplicate};
use super::options::progress::Metered;
use super::options::read::ReadOptions;
use super::report::Report;
use super::text::decode::decode;
use super::text::lines::Lines;
use super::text::remarks::Keyword;
use super::text::top::preamble::Preamble;
use super::values::scalar::Scalar;
use super::values::types::ValueType;
use crate::{Coo, Index, Layout, Tensor};

/// An archive with members, and an empty one.
const ZIP: [&[u8]; 2] = [b"PK\x03\x04", b"PK\x05\x06"];

/// Enough for every signature.
const HEAD: u64 = 1024;

/// Browsers and scripts sometimes compress a file again, but not without end.
const MAX_LAYERS: usize = 4;

/// A file whose header has been read, from [`ReadOptions::open`]. It tells what can be known before
/// the long work starts.
///
/// ```
/// let options = quesadilla::io::ReadOptions::new();
/// let file = options.open_from("# shape: 3 4\n1 2 0.5\n".as_bytes())?;
/// assert_eq!(file.shape(), Some(&[3, 4][..]));
/// assert_eq!(file.read_any()?.nnz(), 1);
/// # Ok::<(), quesadilla::io::Error>(())
/// ```
pub struct OpenFile<'a> {
    opened: Opened<'a>,
    pub(crate) options: &'a ReadOptions,
    pub(crate) path: Option<PathBuf>,
}

impl OpenFile<'_> {
    /// The format that the content shows.
    pub fn format(&self) -> FileFormat {
        self.opened.format
    }

    /// The number of axes.
    pub fn rank(&self) -> usize {
        self.opened.rank
    }

    /// The shape, unless it follows from the entries.
    pub fn shape(&self) -> Option<&[usize]> {
        self.opened.shape.as_deref()
    }

    /// The layout of an .npz.
    pub fn npz_layout(&self) -> Option<NpzLayout> {
        self.opened.npz_layout
    }

    /// Reads the entries, as [`ReadOptions::read_any`] does.
    pub fn read_any(self) -> Result<AnyCoo> {
        self.finish(AnyCoo::new)
    }

    fn read<T: Scalar, I: Index>(self) -> Result<Coo<T, I>> {
        self.finish(assemble::into_coo)
    }

    fn finish<R>(self, build: fn(Listing, Option<OnDuplicate>) -> Result<R>) -> Result<R> {
        let (path, policy) = (self.path.clone(), self.options.duplicates);
        let result = self.list(&mut Overflow::default()).and_then(|all| build(all, policy));
        result.map_err(|error| path.iter().fold(error, |error, path| error.in_file(path)))
    }

    /// The entries that `overflow` leaves.
    pub(crate) fn list(self, overflow: &mut Overflow<'_>) -> Result<Listing> {
        let mut listing = (self.opened.read)(overflow)?;
        listing.cast(self.options.wanted.unwrap_or(listing.values.ty)).map(|()| listing)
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

impl ReadOptions {
    /// Reads the file at `path`, in time linear in the file and memory linear in the entries.
    ///
    /// A float type `T` takes the nearest value, and `()` drops the values. For any other type,
    /// and for `I`, a number that does not fit exactly is an error.
    pub fn read<T: Scalar, I: Index>(&self, path: impl AsRef<Path>) -> Result<Coo<T, I>> {
        self.wanting(T::TYPE).open(path)?.read()
    }

    /// As [`read`](Self::read), into any format that can hold the file's shape.
    pub fn read_as<L: Layout, T: Scalar>(&self, path: impl AsRef<Path>) -> Result<Tensor<L, T>> {
        let coo: Coo<T, L::Index> = self.read(&path)?;
        coo.into_format().map_err(|error| Error::from(error).in_file(path.as_ref()))
    }

    /// As [`read`](Self::read), from any reader; it need not be buffered. An archive is held whole.
    pub fn read_from<T: Scalar, I: Index>(&self, reader: impl Read) -> Result<Coo<T, I>> {
        self.wanting(T::TYPE).open_from(reader)?.read()
    }

    /// As [`read`](Self::read), with the types that the file calls for.
    pub fn read_any(&self, path: impl AsRef<Path>) -> Result<AnyCoo> {
        self.open(path)?.read_any()
    }

    /// As [`read_from`](Self::read_from), with the types that the file calls for.
    pub fn read_any_from(&self, reader: impl Read) -> Result<AnyCoo> {
        self.open_from(reader)?.read_any()
    }

    /// Reads the header of the file at `path`, in time that does not follow the entries.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<OpenFile<'_>> {
        let path = path.as_ref();
        let named =
            FileFormat::from_path(path).or_else(|| FileFormat::from_path(path.file_stem()?));
        let opened = Unwrapper::new(self, named).file(path);
        let opened =
            opened.map_err(|error| foreign::explain(path).unwrap_or(error).in_file(path))?;
        Ok(OpenFile { opened, options: self, path: Some(path.to_owned()) })
    }

    /// As [`open`](Self::open), from any reader.
    pub fn open_from<'a>(&'a self, reader: impl Read + 'a) -> Result<OpenFile<'a>> {
        let opened = Unwrapper::new(self, None).metered(Box::new(reader), None)?;
        Ok(OpenFile { opened, options: self, path: None })
    }

    fn wanting(&self, ty: ValueType) -> Self {
        Self { wanted: Some(ty), ..self.clone() }
    }
}

/// Takes off one layer of compression after another, and hands the rest to its format.
struct Unwrapper<'a> {
    options: &'a ReadOptions,
    /// The format that the file's name suggests.
    named: Option<FileFormat>,
    layers: usize,
    report: Report,
}

impl<'a> Unwrapper<'a> {
    fn new(options: &'a ReadOptions, named: Option<FileFormat>) -> Self {
        Self { options, named, layers: 0, report: Report::default() }
    }

    fn file(self, path: &Path) -> Result<Opened<'a>> {
        let mut file = File::open(path)?;
        let bytes = file.metadata().ok().filter(|metadata| metadata.is_file()).map(|m| m.len());
        let head = head(&mut file)?;
        #[cfg(feature = "npz")]
        if let Some(bytes) = bytes.filter(|_| is_zip(&head)) {
            let archive =
                super::bytes::archive::Archive::of_file(file, bytes, &self.options.progress)?;
            return self.archive(archive);
        }
        self.metered(Box::new(Cursor::new(head).chain(file)), bytes)
    }

    fn metered(self, input: Box<dyn Read + 'a>, bytes: Option<u64>) -> Result<Opened<'a>> {
        let input = Metered::new(input, bytes, &self.options.progress);
        self.stream(Box::new(input), bytes)
    }

    /// Opens a stream whose length in `bytes` may be known.
    fn stream(mut self, mut input: Box<dyn Read + 'a>, bytes: Option<u64>) -> Result<Opened<'a>> {
        let head = head(&mut input)?;
        let input = Box::new(Cursor::new(head.clone()).chain(input));
        if let Some(compressor) = Compressor::of(&head) {
            self.enter(compressor.name())?;
            return self.stream(compressor.decode(input)?, None);
        } else if is_zip(&head) {
            #[cfg(feature = "npz")]
            {
                let budget = self.options.budget.as_ref();
                return self.archive(super::bytes::archive::Archive::of_stream(input, budget)?);
            }
            #[cfg(not(feature = "npz"))]
            return Err(Error::unsupported(
                "reading .npz and .zip needs the feature `npz` of quesadilla",
            ));
        }
        foreign::check(&head)?;
        let (encoding, input) = decode(&head, input);
        let Self { options, named, mut report, .. } = self;
        report.encoding = Some(encoding);
        let lines = Lines::new(input, bytes, options.chunk_bytes);
        if super::hb::read::is_announced(&head) {
            return super::hb::read::open(lines, options, report);
        }
        let preamble = Preamble::read(lines, options)?;
        match preamble.remarks.get(Keyword::Banner).cloned() {
            Some(banner) => super::mtx::read::open(&banner, preamble, options, report),
            None => super::tns::read::open(
                preamble,
                options,
                report,
                matches!(named, Some(FileFormat::Mtx | FileFormat::Ttx)),
            ),
        }
    }

    fn enter(&mut self, compression: &'static str) -> Result<()> {
        self.layers += 1;
        self.report.compression = Some(compression);
        if compression == "gzip" {
            self.report.gzip = true;
        } else {
            self.report.style.lose(format!("its compression, as {compression} is only read"));
        }
        if self.layers > MAX_LAYERS {
            return Err(Error::out_of_range(format!(
                "the file is compressed more than {MAX_LAYERS} times over"
            )));
        }
        Ok(())
    }

    #[cfg(feature = "npz")]
    fn archive(mut self, archive: super::bytes::archive::Archive) -> Result<Opened<'a>> {
        if archive.has(".npy") {
            return super::npz::read::open(&archive.into(), self.options, self.report);
        }
        let only = archive.only_member()?;
        self.enter("zip")?;
        self.named = FileFormat::from_path(&only.name);
        self.stream(archive.open(only, true)?, Some(only.len))
    }
}

pub(crate) fn head(input: &mut dyn Read) -> Result<Vec<u8>> {
    let mut head = Vec::new();
    input.take(HEAD).read_to_end(&mut head).map_err(Error::reading)?;
    Ok(head)
}

pub(crate) fn is_zip(head: &[u8]) -> bool {
    ZIP.iter().any(|signature| head.starts_with(signature))
}
