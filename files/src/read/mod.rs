//! From bytes to a tensor: the first few bytes tell what to do with the rest.

pub(crate) mod any;
pub(crate) mod assemble;
pub mod parts;

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};

use quesadilla_formats::IndexType;
use quesadilla_formats::layouts::{AnyTensor, Types};

use crate::bytes::decompress::Compressor;
use crate::bytes::foreign;
use crate::listing::overflow::Overflow;
use crate::listing::{Listing, Opened};
use crate::options::progress::Metered;
use crate::text::decode::decode;
use crate::text::lines::Lines;
use crate::text::remarks::Keyword;
use crate::text::top::preamble::Preamble;
use crate::{AnyCoo, Error, FileFormat, NpzLayout, ReadOptions, Report, Result};

/// An archive with members, and an empty one.
const ZIP: [&[u8]; 2] = [b"PK\x03\x04", b"PK\x05\x06"];

/// Enough for every signature.
const HEAD: u64 = 1024;

/// Browsers and scripts sometimes compress a file again, but not without end.
const MAX_LAYERS: usize = 4;

/// A file whose header has been read, from [`ReadOptions::open`]. It tells what can be known before
/// the long work starts.
pub struct OpenFile<'a> {
    opened: Opened<'a>,
    options: &'a ReadOptions,
    pub(crate) path: Option<PathBuf>,
}

impl<'a> OpenFile<'a> {
    /// The options that it is read with.
    pub fn options(&self) -> &'a ReadOptions {
        self.options
    }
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

    /// The storage order of Binsparse. No other format declares one.
    pub fn storage_order(&self) -> Option<&[usize]> {
        self.opened.order.as_deref()
    }

    /// The size of the blocks of BSR.
    pub(crate) fn block(&self) -> Option<[usize; 2]> {
        self.opened.block
    }

    /// Reads the entries, with the types that the file and the options call for.
    pub fn read_any(self) -> Result<AnyCoo> {
        let policy = self.options.duplicates;
        self.named(|file| AnyCoo::new(file.list(&mut Overflow::default())?, policy))
    }

    /// Reads the entries as a `Coo` in the natural order, with this `index` type.
    pub fn read_coo(self, index: &'static IndexType) -> Result<AnyTensor<'static>> {
        let policy = self.options.duplicates;
        self.named(|file| {
            let listing = file.list(&mut Overflow::default())?;
            Ok(assemble::assemble(listing, Some(index), policy)?.0)
        })
    }

    /// Reads the entries with these `types`, in the file's [storage order](Self::storage_order) if it
    /// has one that the layout allows.
    pub fn read_as(self, types: Types) -> Result<AnyTensor<'static>> {
        let order = self.opened.order.clone();
        self.named(|file| {
            let tensor = match order {
                Some(_) => file.read_any()?.into_tensor(),
                None => file.read_coo(types.index)?,
            };
            Ok(assemble::arranged(tensor, types, order.as_deref())?)
        })
    }

    /// Has `read` take the file, and puts its path in any error.
    pub(crate) fn named<R>(self, read: impl FnOnce(Self) -> Result<R>) -> Result<R> {
        let path = self.path.clone();
        read(self).map_err(|error| error.in_any_file(path.as_deref()))
    }

    /// [`list`](Self::list), or `None` if the taker of the `overflow` has stopped the reading.
    pub(crate) fn list_unless_stopped(self, mut overflow: Overflow<'_>) -> Result<Option<Listing>> {
        let outcome = self.list(&mut overflow);
        // The reader may find fault with a file of which it has seen only the start.
        if overflow.flow().is_break() { Ok(None) } else { outcome.map(Some) }
    }

    /// The entries that `overflow` leaves.
    pub(crate) fn list(self, overflow: &mut Overflow<'_>) -> Result<Listing> {
        let mut listing = (self.opened.read)(overflow)?;
        listing.cast(self.options.wanted().unwrap_or(listing.ty))?;
        Ok(listing)
    }
}

impl ReadOptions {
    /// Reads the header of the file at `path`, in time that does not follow the entries.
    pub fn open(&self, path: &Path) -> Result<OpenFile<'_>> {
        let named =
            FileFormat::from_path(path).or_else(|| FileFormat::from_path(path.file_stem()?));
        let opened = Unwrapper::new(self, named).file(path);
        let opened =
            opened.map_err(|error| foreign::explain(path).unwrap_or(error).in_file(path))?;
        Ok(OpenFile { opened, options: self, path: Some(path.to_owned()) })
    }

    /// As [`open`](Self::open), from any reader.
    pub fn open_from<'a>(&'a self, reader: Box<dyn Read + 'a>) -> Result<OpenFile<'a>> {
        let opened = Unwrapper::new(self, None).metered(reader, None)?;
        Ok(OpenFile { opened, options: self, path: None })
    }

    /// As [`open`](Self::open), for Binsparse in a caller's own container.
    #[cfg(feature = "npz")]
    pub fn open_group(&self, group: std::sync::Arc<dyn crate::Group>) -> Result<OpenFile<'_>> {
        let opened = crate::npz::binsparse::read::open(group, self, Report::default())?;
        Ok(OpenFile { opened, options: self, path: None })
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
                crate::bytes::archive::Archive::of_file(file, bytes, &self.options.progress)?;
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
                return self.archive(crate::bytes::archive::Archive::of_stream(input, budget)?);
            }
            #[cfg(not(feature = "npz"))]
            return Err(Error::unsupported(
                "reading .npz and .zip needs the feature `npz` of quesadilla",
            ));
        }
        foreign::check(&head)?;
        let (encoding, input) = decode(&head, input);
        let Self { options, named, layers, mut report } = self;
        report.encoding = Some(encoding);
        let lines = Lines::new(input, bytes, options.chunk_len());
        if crate::hb::header::is_announced(&head) {
            return crate::hb::read::open(lines, options, report);
        }
        let preamble = Preamble::read(lines, options)?;
        let mut opened = match preamble.remarks.get(Keyword::Banner).cloned() {
            Some(banner) => crate::mtx::read::open(&banner, preamble, options, report),
            None => crate::tns::read::open(
                preamble,
                options,
                report,
                matches!(named, Some(FileFormat::Mtx | FileFormat::Ttx)),
            ),
        }?;
        // Only then is a line found at the same bytes in the file as in the text.
        opened.is_divisible &= layers == 0 && matches!(encoding, "UTF-8" | "ASCII-compatible");
        Ok(opened)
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
    fn archive(mut self, archive: crate::bytes::archive::Archive) -> Result<Opened<'a>> {
        if archive.array(crate::DESCRIPTOR).is_some() && archive.array("data").is_none() {
            let group = std::sync::Arc::new(archive);
            return crate::npz::binsparse::read::open(group, self.options, self.report);
        } else if archive.has(".npy") {
            return crate::npz::read::open(&archive.into(), self.options, self.report);
        }
        let only = archive.only_member()?;
        self.enter("zip")?;
        self.named = FileFormat::from_path(&only.name);
        self.stream(archive.open(only, true)?, Some(only.len))
    }
}

fn head(input: &mut dyn Read) -> Result<Vec<u8>> {
    let mut head = Vec::new();
    input.take(HEAD).read_to_end(&mut head).map_err(Error::reading)?;
    Ok(head)
}

fn is_zip(head: &[u8]) -> bool {
    ZIP.iter().any(|signature| head.starts_with(signature))
}
