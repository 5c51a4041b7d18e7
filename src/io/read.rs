//! From bytes to entries: the first few bytes tell what to do with the rest.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::Path;

use flate2::read::MultiGzDecoder;

use super::any::AnyCoo;
use super::bytes::seekable::Seekable;
use super::error::{Error, Result};
use super::listing::Listing;
use super::options::progress::Metered;
use super::options::read::ReadOptions;
use super::report::Report;
use super::text::decode::decode;
use super::text::lines::Lines;
use super::text::top::preamble::Preamble;
use super::values::scalar::Scalar;
use super::{mtx, tns};
use crate::{Coo, Index};

const GZIP: &[u8] = b"\x1F\x8B";
/// An archive with members, and an empty one.
const ZIP: [&[u8]; 2] = [b"PK\x03\x04", b"PK\x05\x06"];

/// Files that people take for ours: where their signature is, and what to tell them.
const FOREIGN: [(usize, &[u8], &str); 7] = [
    (0, b"\xFD7zXZ\0", "compressed with xz: decompress it first"),
    (0, b"\x28\xB5\x2F\xFD", "compressed with zstd: decompress it first"),
    (257, b"ustar\0", "a tar archive: unpack it first"),
    (257, b"ustar  \0", "a tar archive: unpack it first"),
    (0, b"\x93NUMPY", "a dense NumPy array: save it with scipy.sparse.save_npz"),
    (0, b"\x89HDF", "in HDF5: export it as Matrix Market"),
    (0, b"MATLAB 5.0 MAT", "in MATLAB's format: export it as Matrix Market"),
];

/// Enough for every signature.
const HEAD: u64 = 512;

/// Browsers and scripts sometimes compress a .gz again, but not without end.
const MAX_LAYERS: usize = 4;

impl ReadOptions {
    /// Reads the file at `path`, in time linear in the file and memory linear in the entries.
    ///
    /// A float type `T` takes the nearest value, and `()` drops the values. For any other type,
    /// and for `I`, a number that does not fit exactly is an error.
    pub fn read<T: Scalar, I: Index>(&self, path: impl AsRef<Path>) -> Result<Coo<T, I>> {
        let path = path.as_ref();
        self.typed(|options| from_path(path, options)).map_err(|error| error.in_file(path))
    }

    /// As [`read`](Self::read), from any reader; it need not be buffered. An .npz is held whole.
    pub fn read_from<T: Scalar, I: Index>(&self, mut reader: impl Read) -> Result<Coo<T, I>> {
        self.typed(|options| from_reader(&mut reader, None, options))
    }

    /// As [`read`](Self::read), with the types that the file calls for.
    pub fn read_any(&self, path: impl AsRef<Path>) -> Result<AnyCoo> {
        let path = path.as_ref();
        self.untyped(|options| from_path(path, options)).map_err(|error| error.in_file(path))
    }

    /// As [`read_from`](Self::read_from), with the types that the file calls for.
    pub fn read_any_from(&self, mut reader: impl Read) -> Result<AnyCoo> {
        self.untyped(|options| from_reader(&mut reader, None, options))
    }

    fn typed<T: Scalar, I: Index>(
        &self,
        read: impl FnOnce(&Self) -> Result<Listing>,
    ) -> Result<Coo<T, I>> {
        let mut listing = read(&self.clone().value_type(T::TYPE))?;
        listing.cast(T::TYPE)?;
        Ok(listing.into_coo(self.duplicates)?.0)
    }

    fn untyped(&self, read: impl FnOnce(&Self) -> Result<Listing>) -> Result<AnyCoo> {
        let mut listing = read(self)?;
        listing.cast(self.value_type.unwrap_or(listing.values.ty))?;
        AnyCoo::new(listing, self.duplicates)
    }
}

fn from_path(path: &Path, options: &ReadOptions) -> Result<Listing> {
    let mut file = File::open(path)?;
    let bytes = file.metadata().ok().filter(|metadata| metadata.is_file()).map(|m| m.len());
    if bytes.is_some() {
        let start = file.stream_position()?;
        let head = head(&mut file)?;
        file.seek(io::SeekFrom::Start(start))?;
        if is_zip(&head) {
            let mut file = Metered::new(file, bytes, &options.progress);
            return read_archive(&mut file, options, Report::default());
        }
    }
    from_reader(&mut file, bytes, options)
}

/// Reads a stream whose length in `bytes` may be known.
fn from_reader(
    reader: &mut dyn Read,
    bytes: Option<u64>,
    options: &ReadOptions,
) -> Result<Listing> {
    let mut input: Box<dyn Read + '_> = Box::new(Metered::new(reader, bytes, &options.progress));
    let mut report = Report::default();
    for _ in 0..=MAX_LAYERS {
        let head = head(&mut input)?;
        input = Box::new(Cursor::new(head.clone()).chain(input));
        if head.starts_with(GZIP) {
            input = Box::new(MultiGzDecoder::new(input));
            report.gzip = true;
        } else if is_zip(&head) {
            // An archive's directory is at its end, so a stream has to be held whole.
            let mut whole = Vec::new();
            input.read_to_end(&mut whole).map_err(Error::reading)?;
            return read_archive(&mut Cursor::new(whole), options, report);
        } else {
            return text(&head, input, bytes.filter(|_| !report.gzip), options, report);
        }
    }
    Err(Error::out_of_range(format!("the file is compressed more than {MAX_LAYERS} times over")))
}

fn head(input: &mut dyn Read) -> Result<Vec<u8>> {
    let mut head = Vec::new();
    input.take(HEAD).read_to_end(&mut head).map_err(Error::reading)?;
    Ok(head)
}

fn is_zip(head: &[u8]) -> bool {
    ZIP.iter().any(|signature| head.starts_with(signature))
}

/// What to say of a file that starts with `head`, if it is of a kind that we know and cannot read.
fn foreign(head: &[u8]) -> Option<&'static str> {
    if let [b'B', b'Z', b'h', b'1'..=b'9', block @ ..] = head
        && block.starts_with(b"1AY&SY")
    {
        return Some("compressed with bzip2: decompress it first");
    }
    let has = |at: usize, signature| head.get(at..).is_some_and(|rest| rest.starts_with(signature));
    FOREIGN.into_iter().find(|&(at, signature, _)| has(at, signature)).map(|(.., what)| what)
}

fn text(
    head: &[u8],
    input: Box<dyn Read + '_>,
    bytes: Option<u64>,
    options: &ReadOptions,
    mut report: Report,
) -> Result<Listing> {
    if let Some(what) = foreign(head) {
        return Err(Error::unsupported(format!("the file is {what}")));
    }
    let (encoding, input) = decode(head, input);
    report.encoding = Some(encoding);
    let mut preamble = Preamble::read(Lines::new(input, bytes, options.chunk_bytes))?;
    match preamble.banner.take() {
        Some(banner) => mtx::read(&banner, preamble, options, report),
        None => tns::read(preamble, options, report),
    }
}

#[cfg_attr(not(feature = "npz"), expect(unused_variables))]
fn read_archive(
    input: &mut dyn Seekable,
    options: &ReadOptions,
    report: Report,
) -> Result<Listing> {
    #[cfg(feature = "npz")]
    return super::npz::read::read(input, options, report);
    #[cfg(not(feature = "npz"))]
    Err(Error::unsupported("reading .npz needs the feature `npz` of quesadilla"))
}
