//! The members of a zip archive, which can be read side by side.

use std::io::{self, BufReader, Read};
use std::sync::Arc;

use flate2::CrcReader;
use rawzip::{
    CompressionMethod, RangeReader, ReaderAt, ZipArchive, ZipArchiveEntryWayfinder, ZipLocator,
};

use crate::io::error::{Error, Result, excerpt};
use crate::io::memory;
use crate::io::options::progress::{Metered, Progress};
use crate::io::tuning::INFLATE_BYTES;

/// No sparse array has nearly as many members.
const MAX_MEMBERS: usize = 512;

/// The most that deflate can expand.
const MAX_RATIO: u64 = 1032;

pub(crate) struct Archive {
    zip: ZipArchive<Arc<dyn ReaderAt + Send + Sync>>,
    /// The length of the whole.
    len: u64,
    /// The files, without folders and what macOS adds.
    pub members: Vec<ZipMember>,
}

pub(crate) struct ZipMember {
    pub name: String,
    /// The bytes that it holds, by the directory.
    pub len: u64,
    method: CompressionMethod,
    is_encrypted: bool,
    crc: u32,
    place: ZipArchiveEntryWayfinder,
}

impl Archive {
    /// Reads the directory of the `len` bytes of `input`.
    pub(crate) fn new(input: Arc<dyn ReaderAt + Send + Sync>, len: u64) -> Result<Self> {
        let mut buffer = Vec::new();
        memory::resize(&mut buffer, rawzip::RECOMMENDED_BUFFER_SIZE)?;
        let zip = ZipLocator::new()
            .locate_in_reader(input, &mut buffer, len)
            .map_err(|(_, error)| zip_error(error))?;
        let (mut entries, mut members) = (zip.entries(&mut buffer), Vec::new());
        while let Some(entry) = entries.next_entry().map_err(zip_error)? {
            let name = excerpt(entry.file_path().as_ref());
            if members.len() == MAX_MEMBERS {
                return Err(Error::unsupported(format!(
                    "the archive holds over {MAX_MEMBERS} files: unpack it first"
                )));
            } else if !entry.is_dir()
                && !name.starts_with("__MACOSX/")
                && !name.ends_with(".DS_Store")
            {
                members.push(ZipMember {
                    name,
                    len: entry.uncompressed_size_hint(),
                    method: entry.compression_method(),
                    is_encrypted: entry.flags().is_encrypted(),
                    crc: entry.crc32(),
                    place: entry.wayfinder(),
                });
            }
        }
        Ok(Self { zip, len, members })
    }

    /// What `member` holds, which is checked when a read meets its end. `progress` hears of it as
    /// if it were the whole archive.
    pub(crate) fn open(
        &self,
        member: &ZipMember,
        progress: &Progress,
    ) -> Result<Box<dyn Read + Send>> {
        let ZipMember { name, method, .. } = member;
        let ratio = match *method {
            _ if member.is_encrypted => {
                return Err(Error::unsupported(format!("`{name}` is encrypted")));
            }
            CompressionMethod::STORE => 1,
            CompressionMethod::DEFLATE => MAX_RATIO,
            _ => {
                return Err(Error::unsupported(format!(
                    "`{name}` is compressed by the method {method}: unpack the archive first"
                )));
            }
        };
        let (start, end) =
            self.zip.get_entry(member.place).map_err(zip_error)?.compressed_data_range();
        if end > self.len || member.len / ratio > end - start {
            return Err(Error::damaged(format!(
                "the archive is truncated or damaged: `{name}` cannot hold its {} bytes",
                member.len
            )));
        }
        let stored = RangeReader::new(self.zip.get_ref().clone(), start..end);
        let stored = Metered::new(stored, Some(self.len), progress).standing_for(end - start);
        let input: Box<dyn Read + Send> = match ratio {
            1 => Box::new(stored),
            _ => Box::new(flate2::bufread::DeflateDecoder::new(BufReader::with_capacity(
                INFLATE_BYTES,
                stored,
            ))),
        };
        Ok(Box::new(Checked { input: CrcReader::new(input), left: member.len, crc: member.crc }))
    }
}

struct Checked {
    input: CrcReader<Box<dyn Read + Send>>,
    left: u64,
    crc: u32,
}

impl Read for Checked {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(out)?;
        let is_sound = count as u64 <= self.left
            && (count > 0
                || out.is_empty()
                || (self.left, self.input.crc().sum()) == (0, self.crc));
        self.left = self.left.saturating_sub(count as u64);
        if is_sound {
            Ok(count)
        } else {
            Err(io::Error::new(
                io::ErrorKind::InvalidData,
                "a member of the archive has a wrong length or checksum",
            ))
        }
    }
}

pub(crate) fn zip_error(error: rawzip::Error) -> Error {
    let cause = format!("the archive is truncated or damaged: {error}");
    match error.into_kind() {
        rawzip::ErrorKind::IO(error) => Error::reading(error),
        _ => Error::damaged(cause),
    }
}
