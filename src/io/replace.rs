//! A file replaced whole, or not at all.

use std::fs::{self, File, OpenOptions};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::error::Result;

/// As many symbolic links as Linux follows.
const MAX_LINKS: usize = 40;

/// Has `write` fill a new file, which takes the place of `path` if it succeeds.
pub(super) fn replace(path: &Path, write: impl FnOnce(&mut File) -> Result<()>) -> Result<()> {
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
    let folder = path.parent().unwrap_or(Path::new(""));
    let mut new = (tempfile::Builder::new().prefix(".quesadilla-").suffix(".tmp"))
        .make_in(folder, |path| File::create_new(path))?;
    if let Some(old) = &old {
        new.as_file().set_permissions(old.permissions())?;
    }
    write(new.as_file_mut())?;
    if old.is_some() {
        // Some file systems report a full disk only now, and the old data has no other copy.
        new.as_file().sync_data()?;
    }
    new.persist(path).map_err(|failure| failure.error)?;
    Ok(())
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
