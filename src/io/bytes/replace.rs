//! A file replaced whole, or not at all.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};

use super::system;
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

/// Fills a file. If that is a new one, in which it may move about, it is told the folder too.
type Fill<'a> = dyn FnMut(&File, Option<&Path>) -> Result<()> + 'a;

type Announce<'a> = dyn Fn(&Path) -> Result<()> + 'a;

/// Has `write` fill a new file, which takes the place of `path` if it succeeds.
pub(crate) fn replace(path: &Path, write: &mut Fill<'_>) -> Result<()> {
    replace_with(path, None, write)
}

/// [`replace`]. If other processes are to write too, the new file has a name to `announce` to them.
pub(crate) fn replace_with(
    path: &Path,
    announce: Option<&Announce<'_>>,
    write: &mut Fill<'_>,
) -> Result<()> {
    // Opening the old file also refuses one that is read-only, which a rename would not.
    let old = match OpenOptions::new().append(true).open(path) {
        Ok(file) => match file.metadata()? {
            metadata if metadata.is_file() && !names_descriptor(path) => Some(metadata),
            _ => return write(&file, None),
        },
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        Err(error) => return Err(error.into()),
    };

    let path = behind_links(path);
    let (folder, names) = (folder_of(&path), temporary_names());
    let (new, name) = match announce.map_or_else(|| system::create(folder), |_| None) {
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
    announce.zip(name.as_deref()).map_or(Ok(()), |(announce, name)| announce(name))?;
    write(&new, Some(folder))?;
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

/// Whether `path` stands for a file that the process has open, which must not be swapped.
pub(crate) fn names_descriptor(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|name| path.starts_with(name))
}

/// Where the symbolic links at `path` lead, even if nothing is there yet.
pub(crate) fn behind_links(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else { break };
        path.pop();
        path.push(target);
    }
    path
}
