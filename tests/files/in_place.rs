//! Writing over the input keeps its dialect, or is refused.

use std::fs;

use crate::command::run;

/// The status of a transposition in place, and the file afterwards.
fn transposed(name: &str, file: &str, flags: &str) -> (i32, String) {
    let folder = tempfile::tempdir().unwrap();
    let file = file.replace(" / ", "\n") + "\n";
    fs::write(folder.path().join(name), file).unwrap();
    let (status, ..) = run(&folder, &format!("transpose {name} ./{name} {flags}"), "");
    (status, fs::read_to_string(folder.path().join(name)).unwrap().trim_end().replace('\n', " / "))
}

#[test]
fn the_dialect_is_kept() {
    let banner = "%%MatrixMarket matrix coordinate real general / % by A. N. Other";
    for (name, file, flags, expected) in [
        ("a", "0 1 / 0 2 / 1 0", "--pattern", "0 1 / 1 0 / 2 0"),
        ("a.txt", "# From To / 0\t1 / 1\t0", "--pattern", "# From To / 0\t1 / 1\t0"),
        ("a.csv", "user,item,stars / 1,2,0.5 / 3,1,1.5", "", "item,user,stars / 1,3,1.5 / 2,1,0.5"),
        ("a.csv", "1;2;5 / 3;1;6", "", "1;3;6 / 2;1;5"),
        ("a.tns", "4 5 1 / 1 2 7", "--header shape-nnz", "5 4 1 / 2 1 7"),
        ("a.tns", "3 / 5 / 1 / 1 2 7", "", "5 / 3 / 1 / 2 1 7"),
        ("a.tns", "1 2 5 / 1 2 6 / 2 1 7", "--duplicates sum", "1 2 7 / 2 1 11"),
        (
            "a.mtx",
            &format!("{banner} / 2 3 1 / 1 3 0.5"),
            "",
            &format!("{banner} / 3 2 1 / 3 1 0.5"),
        ),
    ] {
        assert_eq!(transposed(name, file, flags), (0, expected.to_owned()), "{file}");
    }
}

#[test]
fn what_would_be_lost_is_refused() {
    for (file, flags) in [
        ("Sales / 1 2 0.5", ""),
        ("i,j,v,time / 1,2,0.5,7", "--columns i,j,v"),
        ("1 2 5 / 1 2 6", ""),
        ("0 1 5 / 1 2 6", "--base per-axis"),
        ("1;2;0,5", ""),
        ("1 2 0.5", "--no-values"),
        ("# a b v / 1 2 0.5", "--columns a,b,v"),
        ("i,j,v / 1,2,0.5", "--format mtx"),
        ("# shape: 9 9 / 1 2 0.5", "--format csv"),
        ("sptensor / 2 / 3 3 / 1 / 1 2 0.5", ""),
        ("%%MatrixMarket matrix coordinate real general / 2 2 1 / 0 1 5", "--base zero"),
    ] {
        assert_eq!(transposed("a", file, flags), (1, file.to_owned()));
    }
}

#[cfg(unix)]
#[test]
fn the_input_is_known_under_another_name() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.tns"), "Sales\n1 2 0.5\n").unwrap();
    std::os::unix::fs::symlink("a.tns", folder.path().join("b.tns")).unwrap();
    let (status, _, err) = run(&folder, "convert a.tns b.tns", "");
    assert!(status == 1 && err.contains("would lose the title on line 1"), "{err}");
}
