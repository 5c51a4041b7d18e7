//! A file or folder that is replaced keeps all but its content, or stays as it is.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use quesadilla::io::Replacement;

use crate::command::run;

#[derive(Debug, PartialEq)]
struct Attributes {
    user: u32,
    group: u32,
    mode: u32,
    extended: BTreeMap<OsString, Option<Vec<u8>>>,
}

fn attributes(path: &Path) -> Attributes {
    let metadata = path.metadata().unwrap();
    let names = xattr::list(path).into_iter().flatten();
    let extended = names.map(|name| (name.clone(), xattr::get(path, name).unwrap())).collect();
    Attributes { user: metadata.uid(), group: metadata.gid(), mode: metadata.mode(), extended }
}

/// `user::rwx, user:56:rw-, group::---, mask::rw-, other::---`, as Linux stores it.
fn acl() -> Vec<u8> {
    let entries = [[1, 7, !0], [2, 6, 56], [4, 0, !0], [0x10, 6, !0], [0x20, 0, !0u32]];
    let words = entries.into_iter().flat_map(|[tag, rights, id]| [tag | rights << 16, id]);
    [2].into_iter().chain(words).flat_map(u32::to_le_bytes).collect()
}

/// Sets all that this user and this file system allow.
fn adorn(path: &Path) {
    _ = chown(path, Some(12), Some(34));
    fs::set_permissions(path, Permissions::from_mode(0o2750)).unwrap();
    _ = xattr::set(path, "user.origin", b"run 7");
    _ = xattr::set(path, "user.empty", b"");
    _ = xattr::set(path, "system.posix_acl_access", &acl());
}

fn names(folder: &Path) -> Vec<OsString> {
    let mut names: Vec<_> = folder.read_dir().unwrap().map(|m| m.unwrap().file_name()).collect();
    names.sort();
    names
}

#[test]
fn the_command_keeps_owner_mode_acl_and_attributes() {
    for flags in ["", "--memory 64M"] {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.tns");
        fs::write(&path, "1 2 0.5\n").unwrap();
        adorn(&path);
        let before = attributes(&path);
        assert_eq!(run(&folder, &format!("transpose a.tns a.tns {flags}"), "").0, 0);
        assert!(fs::read_to_string(&path).unwrap().ends_with("2 1 0.5\n"));
        assert_eq!(attributes(&path), before);
    }
}

#[test]
fn the_default_acl_of_the_folder_is_not_gained() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a");
    fs::write(&path, "old").unwrap();
    _ = xattr::set(&folder, "system.posix_acl_default", &acl());
    let before = attributes(&path);
    Replacement::file(&path).unwrap().commit().unwrap();
    assert_eq!(attributes(&path), before);
}

#[test]
fn a_file_changes_at_the_commit_only() {
    for start in
        [|path: &Path| Replacement::file(path), |path: &Path| Replacement::unnamed_file(path)]
    {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a");
        fs::write(&path, "old").unwrap();
        adorn(&path);
        let before = attributes(&path);

        let abandoned = start(&path).unwrap();
        fs::write(abandoned.path(), "half").unwrap();
        drop(abandoned);
        assert_eq!(fs::read(&path).unwrap(), b"old");

        let new = start(&path).unwrap();
        fs::write(new.path(), "new").unwrap();
        new.commit().unwrap();
        assert_eq!(fs::read(&path).unwrap(), b"new");
        assert_eq!(attributes(&path), before);
        assert_eq!(names(folder.path()), ["a"]);
    }
}

#[test]
fn a_folder_is_replaced_with_its_members() {
    let folder = tempfile::tempdir().unwrap();
    let store = folder.path().join("store");
    let first = Replacement::folder(&store).unwrap();
    fs::create_dir(first.path().join("x")).unwrap();
    fs::write(first.path().join("x/kept"), "old").unwrap();
    fs::write(first.path().join("x/gone"), "old").unwrap();
    first.commit().unwrap();
    symlink("store", folder.path().join("link")).unwrap();
    let kept = [store.clone(), store.join("x"), store.join("x/kept")];
    kept.iter().for_each(|path| adorn(path));
    let before = kept.each_ref().map(|path| attributes(path));

    drop(Replacement::folder(&store).unwrap());
    assert!(Replacement::file(&store).is_err());
    assert!(Replacement::folder(store.join("x/kept")).is_err());
    assert_eq!(names(&store.join("x")), ["gone", "kept"]);

    let new = Replacement::folder(folder.path().join("link/")).unwrap();
    fs::create_dir(new.path().join("x")).unwrap();
    fs::write(new.path().join("x/kept"), "new").unwrap();
    fs::write(new.path().join("x/added"), "new").unwrap();
    new.commit().unwrap();
    assert_eq!(names(folder.path()), ["link", "store"]);
    assert_eq!(names(&store.join("x")), ["added", "kept"]);
    assert_eq!(fs::read(store.join("x/kept")).unwrap(), b"new");
    assert_eq!(kept.each_ref().map(|path| attributes(path)), before);
    assert_eq!(attributes(&store.join("x/added")).user, before[0].user);
}

#[test]
#[ignore = "needs root, to act as another user"]
fn a_file_whose_owner_cannot_be_kept_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.tns");
    fs::write(&path, "1 2 0.5\n").unwrap();
    if chown(&path, Some(12), Some(34)).is_err() {
        return eprintln!("Skipped: only root can give a file away.");
    }
    // The other user may be unable to reach the build's folder.
    let command = folder.path().join("quesadilla");
    assert!(
        Command::new("cp")
            .arg(env!("CARGO_BIN_EXE_quesadilla"))
            .arg(&command)
            .status()
            .unwrap()
            .success()
    );
    fs::set_permissions(&folder, Permissions::from_mode(0o777)).unwrap();
    fs::set_permissions(&path, Permissions::from_mode(0o666)).unwrap();
    for (user, lost) in [(56, "its owner"), (12, "its group")] {
        let mut command = Command::new(&command);
        command.args(["transpose", "a.tns", "a.tns"]).current_dir(&folder).uid(user).gid(78);
        let message = String::from_utf8(command.output().unwrap().stderr).unwrap();
        assert!(message.contains(lost) && message.contains("another name"), "{message}");
        assert_eq!(fs::read(&path).unwrap(), b"1 2 0.5\n");
        assert_eq!(names(folder.path()), ["a.tns", "quesadilla"]);
    }
}
