//! A file replaced whole, or not at all.

use std::fs::{self, File, OpenOptions};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use crate::io::error::Result;

/// As many symbolic links as Linux follows.
const MAX_LINKS: usize = 40;

/// Has `write` fill a new file, which takes the place of `path` if it succeeds.
pub(crate) fn replace(path: &Path, write: impl FnOnce(&mut File) -> Result<()>) -> Result<()> {
    // Opening the old file also refuses one that is read-only, which a rename would not.
    let old = match OpenOptions::new().append(true).open(path) {
        Ok(mut file) => match file.metadata()? {
            metadata if metadata.is_file() && !names_descriptor(path) => Some(metadata),
            _ => return write(&mut file),
        },
        Err(error) if error.kind() == ErrorKind::NotFound => None,
        Err(error) => return Err(error.into()),
    };

    let path = behind_links(path);
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let mut names = tempfile::Builder::new();
    names.prefix(".quesadilla-").suffix(".tmp");
    let (mut new, name) = match nameless::create(folder) {
        Some(file) => (file, None),
        None => {
            let (file, name) = names.make_in(folder, |name| File::create_new(name))?.into_parts();
            (file, Some(name))
        }
    };
    if let Some(old) = &old {
        new.set_permissions(old.permissions())?;
    }
    write(&mut new)?;
    if old.is_some() {
        // Some file systems report a full disk only now, and the old data has no other copy.
        new.sync_data()?;
    }
    let name = match name {
        Some(name) => name,
        None => names.make_in(folder, |name| nameless::link(&new, name))?.into_temp_path(),
    };
    Ok(name.persist(path).map_err(|failure| failure.error)?)
}

/// Files that get a name only once they are whole, so that a killed process leaves nothing behind.
#[cfg(target_os = "linux")]
mod nameless {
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

    fn handle(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use std::fs::File;
    use std::path::Path;

    pub(crate) fn create(_: &Path) -> Option<File> {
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
