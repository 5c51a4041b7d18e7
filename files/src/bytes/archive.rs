//! The members of a zip archive, which can be read side by side.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::sync::Arc;

use flate2::CrcReader;
use quesadilla_formats::runtime::memory;
use rawzip::{
    CompressionMethod, FileReader, RangeReader, ReaderAt, ZipArchive, ZipArchiveEntryWayfinder,
    ZipLocator,
};

use crate::error::{counted, excerpt};
use crate::options::progress::Metered;
use crate::tuning::{ARCHIVE_PERCENT, INFLATE_BYTES};
use crate::{Budget, Error, Progress, Result};

/// No sparse array has nearly as many members.
const MAX_MEMBERS: usize = 512;

/// The most that deflate can expand.
const MAX_RATIO: u64 = 1032;

pub(crate) struct Archive {
    zip: ZipArchive<Arc<dyn ReaderAt + Send + Sync>>,
    /// The length of the whole.
    len: u64,
    progress: Progress,
    /// The files, without folders and what macOS adds.
    pub members: Vec<ZipMember>,
}

#[derive(Clone)]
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
    /// The archive in a `file` of `len` bytes.
    pub(crate) fn of_file(file: File, len: u64, progress: &Progress) -> Result<Self> {
        Self::new(Arc::new(FileReader::from(file)), len, progress.clone())
    }

    /// The directory is at the end, so a stream has to be held whole: on disk, if it is too long
    /// for a `budget`.
    pub(crate) fn of_stream(
        mut input: Box<dyn Read + '_>,
        budget: Option<&Budget>,
    ) -> Result<Self> {
        let mut held = Vec::new();
        let mut file = None;
        loop {
            memory::reserve(&mut held, INFLATE_BYTES)?;
            // With a byte to spare, reading never grows the vector by itself.
            let room = (held.capacity() - held.len() - 1) as u64;
            let count = input.by_ref().take(room).read_to_end(&mut held).map_err(Error::reading)?;
            let is_over = |budget: &&Budget| held.len() > budget.share(ARCHIVE_PERCENT) / 2;
            if file.is_none()
                && let Some(budget) = budget.filter(is_over)
            {
                file = Some(budget.temp_file()?);
            }
            if let Some(file) = &file {
                file.append(&held)?;
                held.clear();
            }
            if count == 0 {
                break;
            }
        }
        let Some(file) = file else {
            let len = held.len() as u64;
            return Self::new(Arc::new(held), len, Progress::default());
        };
        let len = file.len();
        Self::of_file(file.into_file(), len, &Progress::default())
    }

    fn new(input: Arc<dyn ReaderAt + Send + Sync>, len: u64, progress: Progress) -> Result<Self> {
        let mut buffer = memory::filled(rawzip::RECOMMENDED_BUFFER_SIZE, 0)?;
        let zip = ZipLocator::new()
            .locate_in_reader(input, &mut buffer, len)
            .map_err(|(_, error)| zip_error(error))?;
        let mut entries = zip.entries(&mut buffer);
        let mut members = Vec::new();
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
        Ok(Self { zip, len, progress, members })
    }

    /// Whether the name of some member has this `end`.
    pub(crate) fn has(&self, end: &str) -> bool {
        self.members.iter().any(|member| member.name.ends_with(end))
    }

    /// The member that holds NumPy's array of this `name`.
    pub(crate) fn array(&self, name: &str) -> Option<&ZipMember> {
        self.members.iter().rfind(|member| member.name.strip_suffix(".npy") == Some(name))
    }

    pub(crate) fn only_member(&self) -> Result<&ZipMember> {
        let what = match &self.members[..] {
            [only] => return Ok(only),
            _ if self.has("/workbook.xml") || self.has("content.xml") => {
                "a workbook: save it as CSV".to_owned()
            }
            _ if self.has("/data.pkl") => {
                "in PyTorch's format: save it with scipy.sparse.save_npz".to_owned()
            }
            members => {
                format!("an archive of {}: unpack the one to read", counted(members.len(), "file"))
            }
        };
        Err(Error::unsupported(format!("the file is {what}")))
    }

    /// What `member` holds, which is checked when a read meets its end. If it `is_main`, its
    /// progress stands for that of the whole archive.
    pub(crate) fn open(&self, member: &ZipMember, is_main: bool) -> Result<Box<dyn Read + Send>> {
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
        let progress = if is_main { &self.progress } else { &Progress::default() };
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

fn zip_error(error: rawzip::Error) -> Error {
    let cause = format!("the archive is truncated or damaged: {error}");
    match error.into_kind() {
        rawzip::ErrorKind::IO(error) => Error::reading(error),
        _ => Error::damaged(cause),
    }
}
