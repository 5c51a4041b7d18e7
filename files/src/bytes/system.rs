//! What Linux adds, chiefly files that get a name only once they are whole, so that a killed process
//! leaves nothing behind.

#[cfg(not(target_os = "linux"))]
pub(crate) use self::elsewhere::*;
#[cfg(target_os = "linux")]
pub(crate) use self::linux::*;

#[cfg(target_os = "linux")]
mod linux {
    use std::fs::File;
    use std::os::fd::AsRawFd;
    use std::path::{Path, PathBuf};

    use rustix::fs::{AtFlags, CWD, Mode, OFlags, RenameFlags};

    /// Such a file in `folder`, if its file system has them, and a path by which this process finds it.
    pub(crate) fn create(folder: &Path) -> Option<(File, PathBuf)> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666)).ok()?);
        let handle = handle(&file);
        handle.exists().then_some((file, handle))
    }

    /// Swaps two names in one step.
    pub(crate) fn exchange(first: &Path, second: &Path) -> std::io::Result<()> {
        Ok(rustix::fs::renameat_with(CWD, first, CWD, second, RenameFlags::EXCHANGE)?)
    }

    pub(crate) fn link(file: &File, name: &Path) -> std::io::Result<()> {
        Ok(rustix::fs::linkat(CWD, handle(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }

    pub(crate) fn free_bytes(folder: &Path) -> Option<u64> {
        let disk = rustix::fs::statvfs(folder).ok().filter(|disk| disk.f_blocks > 0)?;
        Some(disk.f_bfree.saturating_mul(disk.f_frsize))
    }

    /// Whether the files in `folder` take memory: those of tmpfs and ramfs do.
    pub(crate) fn is_in_memory(folder: &Path) -> bool {
        let kinds = [0x0102_1994, 0x8584_58F6];
        rustix::fs::statfs(folder).is_ok_and(|system| kinds.contains(&(system.f_type as u32)))
    }

    fn handle(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }
}

#[cfg(not(target_os = "linux"))]
mod elsewhere {
    use std::fs::File;
    use std::path::{Path, PathBuf};

    pub(crate) fn create(_: &Path) -> Option<(File, PathBuf)> {
        None
    }

    pub(crate) fn exchange(_: &Path, _: &Path) -> std::io::Result<()> {
        Err(std::io::ErrorKind::Unsupported.into())
    }

    pub(crate) fn free_bytes(_: &Path) -> Option<u64> {
        None
    }

    pub(crate) fn is_in_memory(_: &Path) -> bool {
        false
    }

    pub(crate) fn link(_: &File, _: &Path) -> std::io::Result<()> {
        Err(std::io::ErrorKind::Unsupported.into())
    }
}
