//! A file without a name, which the system frees when it is closed or the process ends.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use crate::bytes::system;
use crate::{Error, Remedy, Result};

/// Any thread can read or write any part of it.
pub(crate) struct TempFile {
    file: File,
    folder: PathBuf,
    /// The bytes that have been set aside, and a guess at their final number.
    len: AtomicU64,
    expected: AtomicU64,
}

impl TempFile {
    pub(crate) fn new_in(folder: &Path) -> Result<Self> {
        let file = tempfile::tempfile_in(folder).map_err(|error| {
            let cause = format!("cannot write in the temporary folder {}", folder.display());
            Error::system(&cause, error).remedy(Remedy::TEMP_DIR)
        })?;
        Ok(Self { file, folder: folder.to_owned(), len: 0.into(), expected: 0.into() })
    }

    /// One in the first of the usual folders that is on a disk.
    pub(crate) fn on_disk() -> Result<Self> {
        let usual = [std::env::temp_dir(), "/var/tmp".into(), ".".into()];
        let mut on_disk = usual.iter().filter(|folder| !system::is_in_memory(folder));
        on_disk.find_map(|folder| Self::new_in(folder).ok()).ok_or_else(|| {
            let [first, ..] = &usual;
            Error::unsupported(format!(
                "the entries do not fit the memory budget, and {}, /var/tmp and the current folder \
                 are all in memory or cannot be written",
                first.display()
            ))
            .remedy(Remedy::TEMP_DIR)
        })
    }

    /// Notes that it will come to about so many `bytes`. If the disk lacks the `least` that it can
    /// come to, it fails now and not later.
    pub(crate) fn expect(&self, bytes: u64, least: u64) -> Result<()> {
        self.expected.store(bytes, Ordering::Relaxed);
        let more = least.saturating_sub(self.len());
        match more > 0 && system::free_bytes(&self.folder).is_some_and(|free| free < more) {
            true => Err(self.unwritten(io::ErrorKind::StorageFull.into())),
            false => Ok(()),
        }
    }

    pub(crate) fn len(&self) -> u64 {
        self.len.load(Ordering::Relaxed)
    }

    /// Sets aside so many `bytes` at the end, and tells where they start.
    pub(crate) fn reserve(&self, bytes: u64) -> u64 {
        self.len.fetch_add(bytes, Ordering::Relaxed)
    }

    pub(crate) fn write_at(&self, bytes: &[u8], start: u64) -> Result<()> {
        write_at(&self.file, bytes, start).map_err(|error| self.unwritten(error))
    }

    pub(crate) fn append(&self, bytes: &[u8]) -> Result<()> {
        self.write_at(bytes, self.reserve(bytes.len() as u64))
    }

    pub(crate) fn read_at(&self, bytes: &mut [u8], start: u64) -> Result<()> {
        read_at(&self.file, bytes, start).map_err(|error| {
            let folder = self.folder.display();
            Error::system(&format!("cannot read back from the temporary folder {folder}"), error)
        })
    }

    #[cfg(feature = "npz")]
    pub(crate) fn into_file(self) -> File {
        self.file
    }

    fn unwritten(&self, error: io::Error) -> Error {
        let len = self.len();
        let expected = self.expected.load(Ordering::Relaxed);
        let cause = format!(
            "the temporary folder {} needs room for {} {} bytes",
            self.folder.display(),
            if expected >= len { "about" } else { "at least" },
            len.max(expected)
        );
        Error::system(&cause, error).remedy(Remedy::TEMP_DIR)
    }
}

impl Write for TempFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(self.append(bytes).map(|()| bytes.len())?)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(unix)]
pub(crate) fn write_at(file: &File, bytes: &[u8], start: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::write_all_at(file, bytes, start)
}

#[cfg(unix)]
fn read_at(file: &File, bytes: &mut [u8], start: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, start)
}

#[cfg(not(unix))]
pub(crate) fn write_at(mut file: &File, bytes: &[u8], start: u64) -> io::Result<()> {
    let _turn = seek(file, start)?;
    file.write_all(bytes)
}

#[cfg(not(unix))]
fn read_at(mut file: &File, bytes: &mut [u8], start: u64) -> io::Result<()> {
    let _turn = seek(file, start)?;
    io::Read::read_exact(&mut file, bytes)
}

/// Threads share a file's position, so they take turns.
#[cfg(not(unix))]
fn seek(mut file: &File, start: u64) -> io::Result<std::sync::MutexGuard<'static, ()>> {
    static TURN: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let turn = TURN.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
    io::Seek::seek(&mut file, io::SeekFrom::Start(start)).map(|_| turn)
}
