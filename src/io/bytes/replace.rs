//! A file replaced whole, or not at all.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};

use crate::io::error::Result;

/// As many symbolic links as Linux follows.
const MAX_LINKS: usize = 40;

/// Refuses a `path` that [`replace`] would, or whose disk lacks so many `bytes`. It changes nothing.
pub(crate) fn check(path: &Path, bytes: u64) -> Result<()> {
    match fs::metadata(path) {
        // To open a pipe would wake its reader.
        Ok(old) if !old.is_file() && !old.is_dir() || names_descriptor(path) => return Ok(()),
        Ok(_) => drop(OpenOptions::new().append(true).open(path)?),
        Err(_) => {}
    }
    let path = behind_links(path);
    let folder = folder_of(&path);
    if system::create(folder).is_none() {
        temporary_names().make_in(folder, |name| File::create_new(name))?;
    }
    match system::free_bytes(folder) {
        Some(free) if free < bytes => Err(io::Error::new(
            io::ErrorKind::StorageFull,
            format!("the output takes at least {bytes} bytes, but {free} are free"),
        )
        .into()),
        _ => Ok(()),
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."))
}

fn temporary_names() -> tempfile::Builder<'static, 'static> {
    let mut names = tempfile::Builder::new();
    names.prefix(".quesadilla-").suffix(".tmp");
    names
}

/// Has `write` fill a new file, which takes the place of `path` if it succeeds.
pub(crate) fn replace(path: &Path, write: &mut dyn FnMut(&mut File) -> Result<()>) -> Result<()> {
    // Opening the old file also refuses one that is read-only, which a rename would not.
    let old = match OpenOptions::new().append(true).open(path) {
        Ok(mut file) => match file.metadata()? {
            metadata if metadata.is_file() && !names_descriptor(path) => Some(metadata),
            _ => return write(&mut file),
        },
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        Err(error) => return Err(error.into()),
    };

    let path = behind_links(path);
    let (folder, names) = (folder_of(&path), temporary_names());
    let (mut new, name) = match system::create(folder) {
        Some(file) => (file, None),
        None => {
            let (file, name) = names.make_in(folder, |name| File::create_new(name))?.into_parts();
            (file, Some(name))
        }
    };
    if let Some(old) = &old {
        // Only root may give a file away, and others only to their own groups.
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};

            let _ = fchown(&new, Some(old.uid()), Some(old.gid()))
                .or_else(|_| fchown(&new, None, Some(old.gid())));
        }
        new.set_permissions(old.permissions())?;
    }
    write(&mut new)?;
    if old.is_some() {
        // Some file systems report a full disk only now, and the old data has no other copy.
        new.sync_data()?;
    }
    let name = match name {
        Some(name) => name,
        None => names.make_in(folder, |name| system::link(&new, name))?.into_temp_path(),
    };
    Ok(name.persist(&path).map_err(|failure| failure.error)?)
}

/// What Linux adds, chiefly files that get a name only once they are whole, so that a killed process leaves nothing behind.
#[cfg(target_os = "linux")]
mod system {
    use std::fs::File;
    use std::os::fd::AsRawFd;
    use std::path::{Path, PathBuf};

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    /// Such a file in `folder`, if its file system has them.
    pub(crate) fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666)).ok()?);
        handle(&file).exists().then_some(file)
    }

    pub(crate) fn link(file: &File, name: &Path) -> std::io::Result<()> {
        Ok(rustix::fs::linkat(CWD, handle(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }

    pub(crate) fn free_bytes(folder: &Path) -> Option<u64> {
        let disk = rustix::fs::statvfs(folder).ok().filter(|disk| disk.f_blocks > 0)?;
        Some(disk.f_bfree.saturating_mul(disk.f_frsize))
    }

    fn handle(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use std::fs::File;
    use std::path::Path;

    pub(crate) fn create(_: &Path) -> Option<File> {
        None
    }

    pub(crate) fn free_bytes(_: &Path) -> Option<u64> {
        None
    }

    pub(crate) fn link(_: &File, _: &Path) -> std::io::Result<()> {
        Err(std::io::ErrorKind::Unsupported.into())
    }
}

/// Whether `path` stands for a file that the process has open, which must not be swapped.
fn names_descriptor(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|name| path.starts_with(name))
}

/// Where the symbolic links at `path` lead, even if nothing is there yet.
fn behind_links(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else { break };
        path.pop();
        path.push(target);
    }
    path
}
