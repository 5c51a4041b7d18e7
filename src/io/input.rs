//! From bytes to entries: the first few bytes tell what to do with the rest.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::Path;

use flate2::read::MultiGzDecoder;

use super::error::{Error, Result};
use super::progress::Metered;
use super::raw::Raw;
use super::text::{Lines, Preamble, decode};
use super::{ReadOptions, Report, mtx, tns};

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

pub(super) fn from_path(path: &Path, options: &ReadOptions) -> Result<Raw> {
    let mut file = File::open(path)?;
    let bytes = file.metadata().ok().filter(|metadata| metadata.is_file()).map(|m| m.len());
    if bytes.is_some() {
        let start = file.stream_position()?;
        let head = head(&mut file)?;
        file.seek(io::SeekFrom::Start(start))?;
        if is_zip(&head) {
            let mut file = Metered::new(file, bytes, &options.progress);
            return archive(&mut file, options, Report::default());
        }
    }
    from_reader(&mut file, bytes, options)
}

/// Reads a stream whose length in `bytes` may be known.
pub(super) fn from_reader(
    reader: &mut dyn Read,
    bytes: Option<u64>,
    options: &ReadOptions,
) -> Result<Raw> {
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
            return archive(&mut Cursor::new(whole), options, report);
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
) -> Result<Raw> {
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

/// A reader that can seek.
pub(super) trait Seekable: Read + Seek {}

impl<R: Read + Seek> Seekable for R {}

#[cfg(feature = "npz")]
use super::npz::read as archive;

#[cfg(not(feature = "npz"))]
fn archive(_: &mut dyn Seekable, _: &ReadOptions, _: Report) -> Result<Raw> {
    Err(Error::unsupported("reading .npz needs the feature `npz` of quesadilla"))
}
