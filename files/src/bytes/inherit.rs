//! What a new file takes over from the one that it replaces: all but the content and the times.

use std::path::Path;
use std::{fs, io};

use crate::{Error, Result};

/// Gives `new` the owner, group, extended attributes and mode of `old`.
///
/// Only what differs is set, so a file system that lacks one of them is never asked for it.
pub(super) fn attributes(old: &Path, new: &Path) -> Result<()> {
    owner(old, new)?;
    #[cfg(unix)]
    extended_attributes(old, new)?;
    // The mode comes last, as a change of owner or of ACL changes it too.
    let mode = old.metadata()?.permissions();
    if new.metadata()?.permissions() != mode {
        fs::set_permissions(new, mode).map_err(|error| would_lose("mode", error))?;
    }
    Ok(())
}

/// [`attributes`] for the folder `new` and all in it. A member that `old` lacks gets its folder's owner.
pub(super) fn tree(old: &Path, new: &Path) -> Result<()> {
    for member in fs::read_dir(new)? {
        let member = member?;
        let kind = member.file_type()?;
        let namesake = old.join(member.file_name());
        let has_namesake = namesake.symlink_metadata().is_ok_and(|old| old.file_type() == kind);
        if !has_namesake {
            owner_of_tree(old, &member.path())?;
        } else if kind.is_dir() {
            tree(&namesake, &member.path())?;
        } else if kind.is_symlink() {
            owner(&namesake, &member.path())?;
        } else {
            attributes(&namesake, &member.path())?;
        }
    }
    attributes(old, new)
}

fn owner_of_tree(model: &Path, new: &Path) -> Result<()> {
    if new.symlink_metadata()?.is_dir() {
        for member in fs::read_dir(new)? {
            owner_of_tree(model, &member?.path())?;
        }
    }
    owner(model, new)
}

/// Only root may give a file away, and others only to their own groups.
#[cfg(unix)]
fn owner(old: &Path, new: &Path) -> Result<()> {
    use std::os::unix::fs::{MetadataExt, chown, lchown};

    // A link to an open file stands for that file. Any other link stands for itself.
    let is_handle = super::replace::names_descriptor(new);
    let wanted = old.symlink_metadata()?;
    let found = if is_handle { new.metadata()? } else { new.symlink_metadata()? };
    let user = Some(wanted.uid()).filter(|&user| user != found.uid());
    let group = Some(wanted.gid()).filter(|&group| group != found.gid());
    let what = match (user, group) {
        (None, None) => return Ok(()),
        (None, Some(_)) => "group",
        (Some(_), _) => "owner",
    };
    let changed = if is_handle { chown(new, user, group) } else { lchown(new, user, group) };
    changed.map_err(|error| would_lose(what, error))
}

#[cfg(not(unix))]
fn owner(_: &Path, _: &Path) -> Result<()> {
    Ok(())
}

/// Linux keeps a file's ACL among these.
#[cfg(unix)]
fn extended_attributes(old: &Path, new: &Path) -> Result<()> {
    use std::ffi::{OsStr, OsString};

    /// These vouch for the old content, and the system itself drops or renews them at a write.
    const OF_THE_CONTENT: [&str; 3] = ["security.capability", "security.evm", "security.ima"];
    /// A new file may have got these from its folder.
    const ACLS: [&str; 2] = ["system.posix_acl_access", "system.posix_acl_default"];

    let names: Vec<OsString> = match xattr::list_deref(old) {
        Ok(names) => names.collect(),
        Err(error) if error.kind() == io::ErrorKind::Unsupported => return Ok(()),
        Err(error) => return Err(would_lose("extended attributes", error)),
    };
    let copy = |name: &OsStr| match xattr::get_deref(old, name)? {
        value if value == xattr::get_deref(new, name)? => Ok(()),
        Some(value) => xattr::set_deref(new, name, &value),
        None => xattr::remove_deref(new, name),
    };
    let acls_of_new = xattr::list_deref(new)?.filter(|name| ACLS.iter().any(|acl| name == acl));
    for name in names.into_iter().chain(acls_of_new) {
        if OF_THE_CONTENT.iter().all(|skipped| name != *skipped) {
            copy(&name).map_err(|error| would_lose(&format!("attribute {name:?}"), error))?;
        }
    }
    Ok(())
}

fn would_lose(what: &str, error: io::Error) -> Error {
    let cause = format!("a new file cannot keep its {what}, so write to another name");
    Error::system(&cause, error)
}
