//! A file or a folder replaced whole, or not at all.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::{TempDir, TempPath};

use super::{inherit, system};
use crate::{Error, Result};

/// As many symbolic links as Linux follows.
const MAX_LINKS: usize = 40;

/// A new file or folder, which takes the place of an old one once it is whole.
///
/// Fill it by its [`path`](Self::path), with any library, and [`commit`](Self::commit) it. If it is
/// dropped instead, it is removed and the old one stays. There need not be an old one.
///
/// On Unix the new one gets the owner, group, mode and extended attributes of the old one, which on
/// Linux include its ACL. If it cannot, or the old one is read-only, that is an error from the start.
/// A symbolic link is followed. Other hard links keep the old content.
///
/// ```
/// # use quesadilla_files::Replacement;
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("notes.txt");
/// std::fs::write(&path, "old")?;
/// let new = Replacement::file(&path)?;
/// std::fs::write(new.path(), "new")?;
/// assert_eq!(std::fs::read(&path)?, b"old");
/// new.commit()?;
/// assert_eq!(std::fs::read(&path)?, b"new");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Replacement {
    target: PathBuf,
    draft: Draft,
}

#[derive(Debug)]
enum Draft {
    File { file: File, name: TempPath },
    Unnamed { file: File, handle: PathBuf },
    Folder(TempDir),
}

impl Replacement {
    /// An empty file, with a hidden name beside `target`. Write into it, and do not swap it.
    pub fn file(target: impl AsRef<Path>) -> Result<Self> {
        let target = target.as_ref();
        Self::start_file(target, named_draft).map_err(|error| error.in_file(target))
    }

    /// [`file`](Self::file), but on Linux it has no name yet, so that a killed process leaves nothing
    /// behind. Its path is then valid in this process only, and cannot be made canonical.
    pub fn unnamed_file(target: impl AsRef<Path>) -> Result<Self> {
        let target = target.as_ref();
        Self::start_file(target, unnamed_draft).map_err(|error| error.in_file(target))
    }

    /// An empty folder, with a hidden name beside `target`. The commit removes **all** that the old one
    /// holds. Each new member inherits from the old member of its name, or else gets the folder's owner.
    pub fn folder(target: impl AsRef<Path>) -> Result<Self> {
        let target = target.as_ref();
        Self::start_folder(target).map_err(|error| error.in_file(target))
    }

    /// Where to write until the commit.
    pub fn path(&self) -> &Path {
        match &self.draft {
            Draft::File { name, .. } => name,
            Draft::Unnamed { handle, .. } => handle,
            Draft::Folder(folder) => folder.path(),
        }
    }

    /// Puts it in the old one's place. Close what writes to it first. If there is an old one, this waits
    /// until the new data is on the disk.
    pub fn commit(self) -> Result<()> {
        let target = &self.target;
        let committed = match self.draft {
            Draft::File { file, name } => commit_file(&file, Some(name), target),
            Draft::Unnamed { file, .. } => commit_file(&file, None, target),
            Draft::Folder(folder) => commit_folder(folder, target),
        };
        committed.map_err(|error| error.in_file(target))
    }

    fn start_file(target: &Path, draft_in: fn(&Path) -> io::Result<Draft>) -> Result<Self> {
        if is_stream(target) {
            return Err(Error::unsupported("a device or a pipe cannot be replaced"));
        }
        // Opening the old file refuses one that is read-only, which a rename would not.
        let has_old = was_found(OpenOptions::new().append(true).open(target))?;
        let target = std::path::absolute(behind_links(target))?;
        let new = Self { draft: draft_in(folder_of(&target))?, target };
        if has_old {
            inherit::attributes(&new.target, new.path())?;
        }
        Ok(new)
    }

    fn start_folder(target: &Path) -> Result<Self> {
        // A final slash would hide that the name is a link.
        let target = behind_links(&target.components().collect::<PathBuf>());
        let target = target.canonicalize().or_else(|_| std::path::absolute(&target))?;
        // Making a file in the old folder refuses one that is read-only, or is no folder.
        let has_old = target.exists() && was_found(tempfile::tempfile_in(&target))?;
        let folder = temporary_names().tempdir_in(folder_of(&target))?;
        if has_old {
            inherit::attributes(&target, folder.path())?;
        }
        Ok(Self { target, draft: Draft::Folder(folder) })
    }

    /// The folder that it lies in.
    pub(crate) fn parent(&self) -> &Path {
        folder_of(&self.target)
    }

    /// Opens the new file for writing.
    pub(crate) fn open(&self) -> io::Result<File> {
        match &self.draft {
            Draft::File { file, .. } | Draft::Unnamed { file, .. } => file.try_clone(),
            Draft::Folder(_) => Err(io::ErrorKind::IsADirectory.into()),
        }
    }
}

fn named_draft(folder: &Path) -> io::Result<Draft> {
    let new = temporary_names().make_in(folder, |name| File::create_new(name))?;
    let (file, name) = new.into_parts();
    Ok(Draft::File { file, name })
}

fn unnamed_draft(folder: &Path) -> io::Result<Draft> {
    match system::create(folder) {
        Some((file, handle)) => Ok(Draft::Unnamed { file, handle }),
        None => named_draft(folder),
    }
}

fn commit_file(file: &File, name: Option<TempPath>, target: &Path) -> Result<()> {
    let has_old = target.exists();
    if has_old {
        // Some file systems report a full disk only now, and the old data has no other copy.
        file.sync_data()?;
    }
    let link = || temporary_names().make_in(folder_of(target), |name| system::link(file, name));
    let name = match name {
        Some(name) => name,
        None => link()?.into_temp_path(),
    };
    if has_old {
        // Once more: writing clears some bits of the mode, and the old file's may have changed.
        inherit::attributes(target, &name)?;
    }
    Ok(name.persist(target).map_err(|failure| failure.error)?)
}

fn commit_folder(new: TempDir, target: &Path) -> Result<()> {
    if !target.exists() {
        fs::rename(new.path(), target)?;
        _ = new.keep();
        return Ok(());
    }
    sync_files(new.path())?;
    inherit::tree(target, new.path())?;
    let old = match system::exchange(new.path(), target) {
        Ok(()) => new.keep(),
        Err(_) => exchange_in_two_steps(new, target)?,
    };
    fs::remove_dir_all(&old).map_err(|error| {
        Error::system(&format!("it is replaced, but {} is left over", old.display()), error)
    })
}

/// Moves `target` aside and `new` to its place, and tells where the old one is.
fn exchange_in_two_steps(new: TempDir, target: &Path) -> Result<PathBuf> {
    let aside = new.path().with_extension("old");
    fs::rename(target, &aside)?;
    if let Err(error) = fs::rename(new.path(), target) {
        let stranded = |error| Error::system(&format!("it is now {}", aside.display()), error);
        fs::rename(&aside, target).map_err(stranded)?;
        return Err(error.into());
    }
    _ = new.keep();
    Ok(aside)
}

fn sync_files(folder: &Path) -> io::Result<()> {
    for member in fs::read_dir(folder)? {
        let member = member?;
        let kind = member.file_type()?;
        if kind.is_dir() {
            sync_files(&member.path())?;
        } else if kind.is_file() {
            // Windows flushes only what is open for writing.
            OpenOptions::new().read(true).write(cfg!(windows)).open(member.path())?.sync_data()?;
        }
    }
    Ok(())
}

fn was_found(opened: io::Result<File>) -> io::Result<bool> {
    match opened {
        Ok(_) => Ok(true),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(false),
        Err(error) => Err(error),
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

fn temporary_names() -> tempfile::Builder<'static, 'static> {
    let mut names = tempfile::Builder::new();
    names.prefix(".quesadilla-").suffix(".tmp");
    names
}

/// Refuses a `path` that [`replace`] would, or whose disk lacks so many `bytes`. It changes nothing.
pub(crate) fn check(path: &Path, bytes: u64) -> Result<()> {
    // To open a pipe would wake its reader.
    if is_stream(path) {
        return Ok(());
    }
    match system::free_bytes(Replacement::unnamed_file(path)?.parent()) {
        Some(free) if free < bytes => Err(io::Error::new(
            io::ErrorKind::StorageFull,
            format!("the output takes at least {bytes} bytes, but {free} are free"),
        )
        .into()),
        _ => Ok(()),
    }
}

/// A file that nobody else sees yet, so that a writer may move about in it, and its folder.
#[derive(Clone, Copy)]
#[cfg_attr(
    not(feature = "npz"),
    allow(dead_code, reason = "only an archive has use for the folder")
)]
pub(crate) struct NewFile<'a> {
    pub file: &'a File,
    pub folder: &'a Path,
}

/// Writes to a file, which may be a new one.
type Fill<'a> = dyn FnMut(&File, Option<NewFile<'_>>) -> Result<()> + 'a;

/// Has `write` fill a new file, which takes the place of `path` if it succeeds. A device or a pipe
/// is written to as it is.
pub(crate) fn replace(path: &Path, write: &mut Fill<'_>) -> Result<()> {
    if is_stream(path) {
        return write(&OpenOptions::new().append(true).open(path)?, None);
    }
    let new = Replacement::unnamed_file(path)?;
    let file = new.open()?;
    write(&file, Some(NewFile { file: &file, folder: new.parent() }))?;
    new.commit()
}

/// Whether `path` is a device, a pipe or an open file, none of which may be swapped.
pub fn is_stream(path: &Path) -> bool {
    names_descriptor(path) || path.metadata().is_ok_and(|old| !old.is_file() && !old.is_dir())
}

/// Whether `path` stands for a file that the process has open.
pub(crate) fn names_descriptor(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|name| path.starts_with(name))
}

/// Where the symbolic links at `path` lead, even if nothing is there yet.
pub fn behind_links(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else { break };
        path.pop();
        path.push(target);
    }
    path
}
